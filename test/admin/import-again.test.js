const { cloneable } = require('sequelize-cloner');
const { exported, unzip } = require('../archive/zip');
const { archiveFromElsewhere, openArchiveSchool, pickersOn, upload } = require('./support/archives');
const { onEachDialect, onSqlite, openSchool, serve } = require('./support/site');

onEachDialect((db) => {
  test('an archive that was imported says when and by whom, to those who may see that run, until it is undone', async () => {
    const authorize = (actor, _action, _model, record) => !(actor.id === 'guest' && record?.title === 'Glazing');
    const { client, as, cloner, errors } = await openArchiveSchool(db, { admin: { authorize } });
    const archive = await archiveFromElsewhere();
    const hint = async (user, bytes = archive) => (await upload(as(user), bytes)).texts('#imported-before');
    const first = await upload(client, archive);
    expect(first.texts('#imported-before')).toEqual([]);
    await client.formOn(first).submit();
    const [run] = await cloner.history();

    const again = await upload(as('ann'), archive);
    expect(again.texts('#imported-before')).toEqual([
      expect.stringMatching(/imported on \d+ \w+ \d{4}, .* by User ed\./),
    ]);
    expect(again.link('See that import')).toBe(`/admin/clones/${run.id}`);
    expect(await hint('ed')).toEqual([expect.stringContaining('by you.')]);
    expect(await hint('guest')).toEqual([]);
    const other = await archiveFromElsewhere(async ({ Course }) => (await Course.findByPk(1)).update({ seats: 1 }));
    expect(await hint('ed', other)).toEqual([]);
    await cloner.undo(run.id);
    expect([await hint('ed'), errors]).toEqual([[], []]);
  });

  test('one stand-in for two linked records makes one link, in the admin, an import and a copy', async () => {
    const { client, cloner, Course, CourseTag, Tag } = await openArchiveSchool(db);
    const archive = await archiveFromElsewhere(async ({ Course, Tag }) => {
      for (const id of [1, 2]) await Tag.update({ name: `Unknown ${id}` }, { where: { id } });
      return Course.findByPk(1);
    });
    const tagsOf = async (courseId) => (await CourseTag.findAll({ where: { courseId } })).map(({ tagId }) => tagId);
    const preview = await upload(client, archive);
    const form = client.formOn(preview);
    for (const picker of pickersOn(preview).slice(-2)) form.set(picker, 3);
    const chosen = await form.refresh();
    expect(chosen.texts('#outside :checked').slice(-2)).toEqual(['Online', 'Online']);
    expect(chosen.texts('#notes li')).toEqual(['Left out, because the same records are linked already: 1 link.']);
    await client.formOn(chosen).submit();
    expect(await tagsOf(3)).toEqual([3]);

    const options = () => ({ dictionary: new Map([['Tag', new Map([1, 2].map((id) => [id, 3]))]]) });
    const { outside } = await cloner.previewImport(archive, options());
    expect(outside.filter(({ model }) => model === 'Tag').map(({ key, foundKey }) => [key, foundKey])).toEqual([
      [1, 3],
      [2, 3],
    ]);
    const [imported] = await cloner.import(archive, options());
    const copied = await cloner.duplicate(await Course.findByPk(1), options());
    expect([await tagsOf(imported.clone.id), await tagsOf(copied.clone.id), await Tag.count()]).toEqual([[3], [3], 3]);
  });
});

onSqlite((db) => {
  test('the admin’s export names an outside record, unless its name is hidden, holds a credential or a rule touches it', async () => {
    const { client, cloner, Course, Teacher } = await openSchool(db, { admin: { archives: true } });
    const download = async (from) => (await from.bytes('/admin/models/Course/1/export')).body;
    const teacherIn = async (bytes) => JSON.parse((await unzip(bytes))['outside/Teacher.ndjson']);

    const named = await download(client);
    expect(await teacherIn(named)).toEqual({ id: 1, name: 'Teacher one' });
    const preview = await upload(client, named);
    expect(preview.texts('#outside label')).toContain('Teacher “Teacher one”');
    expect(await teacherIn(await exported(cloner, await Course.findByPk(1)))).toEqual({ id: 1 });

    const hiding = await serve(cloner, { archives: true, models: [Course, { model: Teacher, hidden: ['name'] }] });
    expect(await teacherIn(await download(hiding.client))).toEqual({ id: 1 });
    await Teacher.update({ name: 'https://ada:secret@example.com' }, { where: { id: 1 } });
    expect(await teacherIn(await download(client))).toEqual({ id: 1 });
    await Teacher.update({ name: 'Teacher one' }, { where: { id: 1 } });
    cloneable(Teacher, { except: ['name'] });
    expect(await teacherIn(await download(client))).toEqual({ id: 1 });
  });
});
