const { AsyncLocalStorage } = require('node:async_hooks');
const express = require('express');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { openCloner, serve } = require('./site');

/** Every text of a tenant, its people's and files' names included, holds its mark. */
const MARKS = { 1: 'ALPHA', 2: 'BRAVO' };
const WAYS = ['scope', 'authorize', 'a default scope', 'hooks'];

/** A key of each kind leads to a teacher, a course or a lesson. Tags are shared. */
function defineTenants(sequelize) {
  const define = (model, attributes) =>
    sequelize.define(model, {
      name: DataTypes.STRING,
      tenantId: { type: DataTypes.INTEGER, allowNull: false },
      ...attributes,
    });
  const toTeacher = (onDelete) => ({ type: DataTypes.INTEGER, references: { model: 'Teachers', key: 'id' }, onDelete });
  // An import finds a teacher or a tag by its code.
  const code = () => ({ type: DataTypes.STRING, unique: true });
  const Teacher = define('Teacher', { code: code() });
  const Course = define('Course', {
    cover: DataTypes.STRING,
    nextId: DataTypes.INTEGER,
    menu: DataTypes.JSON,
    mentorId: DataTypes.INTEGER,
    examinerId: toTeacher('SET NULL'),
  });
  const Lesson = define('Lesson', { handout: DataTypes.STRING, authorId: toTeacher('CASCADE') });
  const Comment = define('Comment', { subjectType: DataTypes.STRING, subjectId: DataTypes.STRING });
  const CourseTag = define('CourseTag');
  const Tag = sequelize.define('Tag', { name: DataTypes.STRING, code: code() });

  Course.belongsTo(Teacher, { as: 'teacher', foreignKey: 'teacherId' });
  Course.hasMany(Lesson, { as: 'lessons', foreignKey: 'courseId', onDelete: 'CASCADE' });
  Course.belongsToMany(Tag, { as: 'tags', through: CourseTag, foreignKey: 'courseId', otherKey: 'tagId' });
  for (const Subject of [Course, Lesson]) {
    const scope = { subjectType: Subject.name.toLowerCase() };
    Subject.hasMany(Comment, { as: 'comments', foreignKey: 'subjectId', constraints: false, scope });
  }
  const references = { nextId: Course, 'menu[].lessonId': Lesson };
  cloneable(Course, { relations: ['lessons', 'tags'], files: ['cover'], references });
  cloneable(Lesson, { files: ['handout'] });
  cloneable(Comment, {});
  return { Teacher, Course, Lesson, Comment, Tag, CourseTag };
}

/** Divides the models as the docs advise, and gives the admin's options for it. */
function divide(way, models, current) {
  const isDivided = (model) => 'tenantId' in model.getAttributes();
  if (way === 'scope') return { scope: async ({ tenantId }, model) => (isDivided(model) ? { tenantId } : undefined) };
  const divided = Object.values(models).filter(isDivided);
  for (const model of divided) {
    model.beforeValidate((record) => void (record.tenantId ??= current.getStore()));
    if (way === 'a default scope') {
      const where = Object.defineProperty({}, 'tenantId', {
        enumerable: true,
        get: () => current.getStore() ?? [1, 2],
      });
      model.addScope('defaultScope', { where }, { override: true });
    }
    for (const hook of way === 'hooks' ? ['beforeFind', 'beforeCount'] : []) {
      model.addHook(hook, (options) => {
        if (current.getStore()) options.where = { ...options.where, tenantId: current.getStore() };
      });
    }
  }
  const listed = Object.values(models).map((model) => (isDivided(model) ? { model, readOnly: ['tenantId'] } : model));
  const authorize = (actor, _action, _model, record) => !record?.tenantId || record.tenantId === actor.tenantId;
  return { models: listed, ...(way === 'authorize' && { authorize }) };
}

/** An admin for two tenants. The user "1a" belongs to tenant 1, and so does "1b". With `equalIds`, "1a" and "2a" have one id. */
async function openTenants(db, way, { queue, equalIds = false, ...options } = {}) {
  const models = defineTenants(db.sequelize);
  const cloner = await openCloner(db.sequelize, { queue });
  // From here on, only the database knows these two keys, and only the model this third one.
  delete models.Course.getAttributes().examinerId.references;
  delete models.Lesson.getAttributes().authorId.references;
  models.Course.getAttributes().mentorId.references = { model: 'Teachers', key: 'id' };

  const current = new AsyncLocalStorage();
  const tenantOf = (req) => Number(req.headers['x-user']?.[0]);
  const idOf = (user) => (equalIds ? user.slice(1) : user);
  const authenticate = (req) => {
    const tenantId = tenantOf(req);
    return { id: idOf(req.headers['x-user']), name: `${MARKS[tenantId]} editor`, tenantId };
  };
  let app;
  const mount = (admin) =>
    express().use('/admin', (req, _res, next) => current.run(tenantOf(req), next), (app = admin));
  const settings = { models: Object.values(models), ...divide(way, models, current), authenticate, mount, ...options };
  const site = await serve(cloner, settings);
  return { ...models, ...site, models, app, idOf, scope: settings.scope, one: site.as('1a'), two: site.as('2a') };
}

/** Gives each tenant one row of each model, whose key is the tenant's own number. */
async function seedTenants({ Teacher, Course, Lesson, Comment, Tag, CourseTag, storage }) {
  await Tag.create({ name: 'Shared', code: 'shared' });
  for (const tenantId of [1, 2]) {
    const mark = MARKS[tenantId];
    const [cover, handout] = [`${mark}-cover.txt`, `${mark}-handout.txt`];
    for (const key of [cover, handout]) await storage.write(key, mark);
    await Teacher.create({ tenantId, name: `${mark} teacher`, code: `no. ${tenantId}` });
    await Course.create({ tenantId, name: `${mark} course`, cover, teacherId: tenantId });
    await Lesson.create({ tenantId, name: `${mark} lesson`, handout, courseId: tenantId });
    await Comment.create({ tenantId, name: `${mark} comment`, subjectType: 'course', subjectId: `${tenantId}` });
    await CourseTag.create({ tenantId, courseId: tenantId, tagId: 1 });
  }
}

async function openSeededTenants(db, way, options) {
  const site = await openTenants(db, way, options);
  await seedTenants(site);
  return site;
}

/** Sends the form of a deletion, also where its page offers no button. */
async function sendDelete(client, path) {
  return (await client.form(`${path}/delete`)).send();
}

module.exports = { MARKS, WAYS, openSeededTenants, openTenants, seedTenants, sendDelete };
