import { isPlainObject } from '../../../db/sequelize/where';
import { groupBy } from '../../../support/collections';
import { keyText, literal, oneLine } from '../../../support/code-text';

/** Some rules, or a part of them, with the comment that explains them. */
export interface Entry {
  value: unknown;
  note: string;
  /** It is written as a comment, which works when it is uncommented. */
  isOff?: boolean;
  /** It is another rule for a relation, and takes the place of the relation's current rule. */
  replaces?: boolean;
}

const LISTS = ['except', 'keep', 'dates'];
const MAPS = ['relations', 'set', 'unique', 'references', 'counters', 'files', 'transform', 'where'];

/** `rules` is a model's or a relation's rules, and `map` a rule that has a value for each attribute. */
type Level = 'rules' | 'relations' | 'map';

function lineOf(start: string, { value, note, isOff }: Entry, indent: string): string {
  return `${indent}${isOff ? '// ' : ''}${start}${literal(value)},${note && ` // ${oneLine(note)}`}`;
}

/** The active entry comes first, so that an uncommented line after it overrides it. */
const activeFirst = (entries: Entry[]) => entries.toSorted((a, b) => Number(a.isOff ?? 0) - Number(b.isOff ?? 0));

function propertyLines(name: string, entries: Entry[], level: Level, indent: string): string[] {
  const [start, inner] = [`${keyText(name)}: `, `${indent}  `];
  const plain = (some: Entry[]) => activeFirst(some).map((entry) => lineOf(start, entry, indent));

  if (level === 'relations') {
    const parts = entries.filter(({ replaces }) => !replaces);
    const objects = parts.filter(({ value }) => isPlainObject(value));
    const base = parts.find(({ isOff }) => !isOff);
    if (parts.length < 2 || objects.length === 0 || !(base?.value ?? true)) return plain(entries);
    const block = objects.map((entry) => (entry === base ? { ...entry, note: '' } : entry));
    return [
      `${indent}${start}{${base?.note ? ` // ${oneLine(base.note)}` : ''}`,
      ...layOut(block, inner),
      `${indent}},`,
      ...plain(entries.filter((entry) => entry !== base && !objects.includes(entry))),
    ];
  }
  if (level === 'map' || entries.length === 1) return plain(entries);
  if (LISTS.includes(name)) {
    const items = entries.flatMap((entry) => (entry.value as unknown[]).map((value) => ({ ...entry, value })));
    return [`${indent}${start}[`, ...items.map((item) => lineOf('', item, inner)), `${indent}],`];
  }
  if (!MAPS.includes(name) || !entries.every(({ value }) => isPlainObject(value))) return plain(entries);
  return [`${indent}${start}{`, ...layOut(entries, inner, name === 'relations' ? name : 'map'), `${indent}},`];
}

/**
 * The lines inside an object literal. A rule that several entries share is written once, with a line for each entry
 * inside it. Uncommenting a line therefore never repeats a rule's key, which would silently drop the earlier rule.
 */
export function layOut(entries: readonly Entry[], indent: string, level: Level = 'rules'): string[] {
  const properties = entries.flatMap((entry) =>
    Object.entries(entry.value as object).map(([name, value]) => ({ name, entry: { ...entry, value } })),
  );
  return [...groupBy(properties, ({ name }) => name)].flatMap(([name, group]) =>
    propertyLines(
      name,
      group.map(({ entry }) => entry),
      level,
      indent,
    ),
  );
}
