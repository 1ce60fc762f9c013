const { Sequelize } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { exported } = require('../../archive/zip');
const { defineSchool, seedSchool } = require('./school');
const { openCloner, openSchool, temporaryStorage } = require('./site');

const RULES = { relations: { sections: true, tags: { match: ['name'] } } };

/** A school with Export and Import, which knows its tags and teachers by their names. */
async function openArchiveSchool(db, { admin, cloner } = {}) {
  const options = (models) => ({ archives: true, ...(typeof admin === 'function' ? admin(models) : admin) });
  const site = await openSchool(db, { rules: RULES, cloner, admin: options });
  cloneable(site.Teacher, { match: ['name'] });
  return site;
}

/**
 * An archive from another school, whose course 1 is "Glazing". Its teacher 1 is "Teacher two", and its tags 1 and 2
 * are "Online" and "Craft". `choose` may change that school, and gives what to export.
 */
async function archiveFromElsewhere(choose = ({ Course }) => Course.findByPk(1)) {
  const sequelize = new Sequelize({ dialect: 'sqlite', logging: false });
  const models = defineSchool(sequelize, RULES);
  cloneable(models.Teacher, { match: ['name'] });
  const cloner = await openCloner(sequelize, { audit: false, storage: temporaryStorage() });
  await seedSchool(models, cloner.storage);
  const changes = [
    [models.Course, 1, { title: 'Glazing', seats: 24 }],
    [models.Section, 1, { title: 'Colours' }],
    [models.Lesson, 1, { title: 'Oxides' }],
    [models.Teacher, 1, { name: 'Teacher two' }],
    [models.Tag, 1, { name: 'Online' }],
    [models.Tag, 2, { name: 'Craft' }],
  ];
  for (const [model, id, values] of changes) await model.update(values, { where: { id } });
  try {
    return await exported(cloner, await choose(models));
  } finally {
    await sequelize.close();
  }
}

async function uploadForm(client, bytes, model = 'Course') {
  return (await client.form(`/models/${model}/import`)).attach('archive', 'records.zip', bytes);
}

/** Gives the preview that an upload leads to. */
async function upload(client, bytes, model) {
  return (await uploadForm(client, bytes, model)).submit();
}

/** The names of the inputs in which an editor chooses what stands in for a row. */
function pickersOn({ $ }) {
  return $('#outside select')
    .toArray()
    .map((select) => $(select).attr('name'));
}

module.exports = { RULES, archiveFromElsewhere, openArchiveSchool, pickersOn, upload, uploadForm };
