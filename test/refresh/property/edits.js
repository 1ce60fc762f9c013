// What an application does to a course. It keeps its own lists, counters, references and files in order.
const fc = require('fast-check');
const { TAGS, relatedOf, rowsOf } = require('./schema');

const pickOf = (list, at) => list[at % list.length];

class Editor {
  constructor(world, courseId, side) {
    Object.assign(this, { world, courseId, side, serial: 0 });
  }

  /** A text that no other edit uses. */
  fresh() {
    return `${this.side}${++this.serial}`;
  }

  async apply({ kind, a, b }) {
    this.rows = await rowsOf(this.world, this.courseId);
    // A row that a refresh has soft-deleted may still hold its position in the unique index.
    const { Section, Lesson } = this.world;
    for (const row of Object.values(this.rows.trash).flat()) {
      if (row.position !== null) await this.set(row.sectionId ? Lesson : Section, row, { position: null });
    }
    await this[kind](a, b);
  }

  /** Sets the counters, which only has to happen before a refresh looks. */
  async recount() {
    const { Course, Section, Tag, Link } = this.world;
    const { course, sections, lessons, trash } = await rowsOf(this.world, this.courseId);
    const set = (model, row, size) => row.size === size || this.set(model, row, { size });
    await set(Course, course, sections.length);
    for (const section of [...sections, ...trash.sections]) {
      await set(Section, section, lessons.filter(({ sectionId }) => sectionId === section.id).length);
    }
    const links = await Link.findAll({ raw: true });
    for (const tag of await Tag.findAll({ raw: true })) {
      await set(Tag, tag, links.filter(({ tagId }) => tagId === tag.id).length);
    }
  }

  set(model, { id }, values) {
    return model.update(values, { where: { id }, paranoid: false });
  }

  anyRow(at) {
    const { Course, Section, Lesson } = this.world;
    const { course, sections, lessons } = this.rows;
    const of = (model, rows) => rows.map((row) => [model, row]);
    return pickOf([[Course, course], ...of(Section, sections), ...of(Lesson, lessons)], at);
  }

  lessonsOf(sectionId) {
    return this.rows.lessons.filter((lesson) => lesson.sectionId === sectionId);
  }

  /** Numbers the rows from 1, after it has freed their positions. */
  async arrange(model, rows) {
    const moved = rows.filter(({ position }, at) => position !== at + 1);
    if (moved.length > 0) await this.set(model, { id: moved.map(({ id }) => id) }, { position: null });
    for (const row of moved) await this.set(model, row, { position: rows.indexOf(row) + 1 });
  }

  insert(model, list, row, at) {
    const others = list.filter(({ id }) => id !== row.id);
    others.splice(at % (others.length + 1), 0, row);
    return this.arrange(model, others);
  }

  async newFile(key = `${this.fresh()}.txt`) {
    await this.world.storage.write(key, this.fresh().padEnd(this.serial + 10, '.'));
    return key;
  }

  value(a, b) {
    return this.set(...this.anyRow(a), { [pickOf(['title', 'note'], b)]: b % 5 === 0 ? null : this.fresh() });
  }

  /** Both sides may arrive at the same value. */
  commonValue(a) {
    return this.set(...this.anyRow(a), { title: 'common' });
  }

  /** No timestamp shows this edit. */
  rawValue(a) {
    const [model, { id }] = this.anyRow(a);
    const table = this.world.sequelize.getQueryInterface().quoteIdentifier(model.tableName);
    return this.world.sequelize.query(`UPDATE ${table} SET note = '${this.fresh()}' WHERE id = ${id}`);
  }

  slug() {
    return this.set(this.world.Course, this.rows.course, { slug: `slug-${this.courseId}-${this.fresh()}` });
  }

  async file(a, b) {
    const [model, row] = this.anyRow(a);
    if (row.file && b % 3 === 0) return this.world.storage.delete([row.file]).then(() => this.newFile(row.file));
    await this.set(model, row, { file: row.file && b % 3 === 1 ? null : await this.newFile() });
    if (row.file) await this.world.storage.delete([row.file]);
  }

  async swapCodes(a, b) {
    const first = pickOf(this.rows.lessons, a);
    const second = first && pickOf(this.lessonsOf(first.sectionId), b);
    if (first === second) return;
    const { Lesson } = this.world;
    await this.set(Lesson, first, { code: null });
    await this.set(Lesson, second, { code: first.code });
    await this.set(Lesson, first, { code: second.code });
  }

  async reference(a, b) {
    const [lesson, other] = [a, b].map((at) => pickOf(this.rows.lessons, at));
    if (lesson) await this.set(this.world.Lesson, lesson, { prerequisiteId: other === lesson ? null : other.id });
  }

  async mention(a, b) {
    const [lesson, other] = [a, b].map((at) => pickOf(this.rows.lessons, at));
    if (!lesson) return;
    await this.set(this.world.Lesson, lesson, { layout: { related: [other.id, ...relatedOf(lesson).slice(0, 1)] } });
  }

  async addSection(a) {
    const { Section } = this.world;
    const row = await Section.create({ label: this.fresh(), title: this.fresh(), courseId: this.courseId });
    await this.insert(Section, this.rows.sections, row, a);
  }

  async addLesson(a, b) {
    const { Lesson } = this.world;
    const section = pickOf(this.rows.sections, a);
    if (!section) return;
    const file = b % 2 === 0 ? await this.newFile() : null;
    const [label, title, code] = [this.fresh(), this.fresh(), this.fresh()];
    const row = await Lesson.create({ label, title, code, file, sectionId: section.id });
    await this.insert(Lesson, this.lessonsOf(section.id), row, b);
  }

  async remove(model, rows, siblings) {
    const { Lesson, storage, paranoid } = this.world;
    const ids = rows.map(({ id }) => id);
    for (const lesson of model === Lesson ? [...this.rows.lessons, ...this.rows.trash.lessons] : []) {
      if (ids.includes(lesson.prerequisiteId)) await this.set(Lesson, lesson, { prerequisiteId: null });
      const related = relatedOf(lesson).filter((id) => !ids.includes(id));
      if (related.length < relatedOf(lesson).length) await this.set(Lesson, lesson, { layout: { related } });
    }
    if (paranoid) await this.set(model, { id: ids }, { position: null });
    else await storage.delete(rows.flatMap(({ file }) => file ?? []));
    await model.destroy({ where: { id: ids } });
    const others = siblings.filter(({ id }) => !ids.includes(id));
    await this.arrange(model, others);
  }

  async deleteLesson(a) {
    const lesson = pickOf(this.rows.lessons, a);
    if (lesson) await this.remove(this.world.Lesson, [lesson], this.lessonsOf(lesson.sectionId));
  }

  async deleteSection(a) {
    const section = pickOf(this.rows.sections, a);
    if (!section) return;
    await this.remove(this.world.Lesson, this.lessonsOf(section.id), []);
    await this.remove(this.world.Section, [section], this.rows.sections);
  }

  async restore(a, b) {
    const { Section, Lesson } = this.world;
    const { sections, trash } = this.rows;
    const lessons = trash.lessons.filter(({ sectionId }) => sections.some(({ id }) => id === sectionId));
    const row = pickOf([...lessons, ...trash.sections], a);
    if (!row) return;
    const model = row.sectionId ? Lesson : Section;
    await this.set(model, row, { position: null, deletedAt: null });
    await this.insert(model, row.sectionId ? this.lessonsOf(row.sectionId) : sections, { id: row.id }, b);
  }

  async move(a, b) {
    const { Lesson } = this.world;
    const [lesson, section] = [pickOf(this.rows.lessons, a), pickOf(this.rows.sections, b)];
    if (!lesson || lesson.sectionId === section.id) return;
    const isTaken = await Lesson.count({ where: { sectionId: section.id, code: lesson.code }, paranoid: false });
    if (isTaken) return;
    await this.set(Lesson, lesson, { sectionId: section.id, position: null });
    const others = this.lessonsOf(lesson.sectionId).filter((each) => each !== lesson);
    await this.arrange(Lesson, others);
    await this.insert(Lesson, this.lessonsOf(section.id), { id: lesson.id }, a + b);
  }

  async reorder(a, b) {
    const [model, row] = this.anyRow(a);
    const list = row.sectionId ? this.lessonsOf(row.sectionId) : this.rows.sections;
    if (model !== this.world.Course) await this.insert(model, list, row, b);
  }

  async link(a, b) {
    const { Link } = this.world;
    const where = { courseId: this.courseId, tagId: pickOf(TAGS, a) };
    if (!this.rows.links.some(({ tagId }) => tagId === where.tagId)) await Link.create(where);
    else if (b % 2 === 0) await Link.destroy({ where });
    else await Link.update({ note: this.fresh() }, { where });
  }

  async bookmark(a) {
    const lesson = pickOf(this.rows.lessons, a);
    if (lesson) await this.world.Bookmark.create({ lessonId: lesson.id });
  }
}

const KINDS = [
  ...['value', 'commonValue', 'rawValue', 'slug', 'file', 'file', 'swapCodes', 'reference', 'mention', 'link', 'link'],
  ...['addSection', 'addLesson', 'deleteLesson', 'deleteLesson', 'deleteSection', 'restore', 'move', 'move'],
  ...['reorder', 'reorder', 'bookmark'],
];
const edit = fc.record({ kind: fc.constantFrom(...KINDS), a: fc.nat(11), b: fc.nat(11) });

const step = (kind, a, b = 0) => ({ kind, a, b });
/** Two sections with five lessons, some files and references, and two links. */
const START = [
  ...[0, 1].map((at) => step('addSection', at)),
  ...[0, 1, 2, 3, 4].map((at) => step('addLesson', at, at)),
  ...[
    step('file', 0),
    step('file', 1),
    step('reference', 1, 0),
    step('mention', 2, 3),
    step('link', 0),
    step('link', 1),
  ],
];

module.exports = { Editor, START, edit };
