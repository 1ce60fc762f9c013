// archive-1.zip is an archive of version 1, as it was released. It is never regenerated: a new version gets a file of its own.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { DataTypes } = require('sequelize');
const { COUNTS, useSchools } = require('../archive/school');
const { exported, unzip } = require('../archive/zip');
const { storedRows } = require('../engine/support/stored');
const { stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { textOf } = require('../support/stores');

const { BIGINT, BLOB, BOOLEAN, DATE, DATEONLY, DECIMAL, DOUBLE } = DataTypes;

/** The sample is the school's course with these attributes and values, exported from PostgreSQL. */
const SHAPE = {
  attributes: {
    Course: {
      views: BIGINT,
      price: DECIMAL(8, 2),
      rating: DOUBLE,
      isOpen: BOOLEAN,
      icon: BLOB,
      startsOn: DATEONLY,
      openedAt: DATE(3),
    },
  },
};

const VALUES = {
  views: '9007199254740993',
  price: '19.90',
  rating: 0.1,
  isOpen: true,
  icon: Buffer.from([0, 255]),
  startsOn: '2027-01-04',
  openedAt: new Date('2027-01-04T09:00:00.123Z'),
};

const SAMPLE = readFileSync(join(__dirname, 'archive-1.zip'));
/** As a durable queue stores an import with `set: { title: 'Later' }`. */
const JOB = { version: 3, options: ['object', ['set', ['object', ['title', 'Later']]], ['actor', ['undefined']]] };

const { staging, production } = useSchools();

eachDialect((db) => {
  test('an archive of version 1 is imported with its values, links and files', async () => {
    const here = await production(db.sequelize, SHAPE);
    await here.Course.update(VALUES, { where: { id: 1 } });
    const { clone, counts, warnings } = await here.takes(SAMPLE);
    expect([counts, warnings]).toEqual([COUNTS, []]);
    const [own, imported] = await storedRows(here.Course);
    expect(imported).toEqual({
      ...own,
      id: '2',
      title: 'Algebra',
      slug: 'algebra',
      teacherId: '2',
      cover: clone.cover,
    });
    expect(await stored(here.Lesson, ['body', 'layout'], { title: 'Sums' })).toEqual([
      ['One\nand “two” 🙂', { columns: 2 }],
    ]);
    expect([await stored(here.Tagging, 'tagId'), await textOf(here.storage, clone.cover)]).toEqual([
      [1, 3],
      'the cover',
    ]);
  });
});

eachDialect((db) => {
  test('the same data still gives the same row files', async () => {
    const from = await staging(db.sequelize, SHAPE);
    await from.course.update(VALUES);
    const linesIn = async (archive) =>
      Object.entries(await unzip(archive)).flatMap(([name, bytes]) =>
        name.endsWith('.ndjson') ? [[name, String(bytes)]] : [],
      );
    expect(await linesIn(await exported(from.cloner, from.course))).toEqual(await linesIn(SAMPLE));
  });
}, 'postgres');

test('a job of version 3 imports the archive that waits under its name', async () => {
  const queue = handQueue();
  const { cloner, storage, Course } = await production(undefined, { ...SHAPE, cloner: { audit: true, queue } });
  const { id } = await cloner.enqueueImport(SAMPLE);
  expect(await storage.stat(`.sequelize-cloner/archives/${id}.zip`)).toMatchObject({ size: SAMPLE.length });
  await cloner.work();
  await queue.deliver({ id, data: JOB });
  expect(await stored(Course, 'title')).toEqual(['Painting', 'Later']);
});
