import type { Cell } from '../../../db/dialects/schema';
import { managedAttributes, type ModelClass, scopeOf } from '../../../db/sequelize/metadata';
import { conditionsOf, fixedValues } from '../../../db/sequelize/where';
import type { ResolvedRelation } from '../../../rules/resolved';
import type { Rules } from '../../../rules/types';
import { groupBy } from '../../../support/collections';
import { conditions } from '../../plan/rows/search';
import type { Adviser, Finding } from '../adviser';
import type { Copied, Place } from '../copied';
import { isTime } from '../derived/measures';
import { type Drawn, drawnFrom, withUsual } from '../derived/rows';
import { phraseOf } from '../names';
import { flagValue, isBoolean, isNullable } from '../state/start';
import { DELETION } from '../state/words';
import type { Survey, Values } from '../survey';

/** An attribute that marks rows as hidden. */
interface Mark {
  place: Place;
  isScoped: boolean;
  hidden: Drawn[];
  /** The value of the other rows, where plain data can state it. */
  live?: { value: unknown };
  /** The default scope hides the rows, the attribute says that they are deleted, and `live` is the scope's own value. */
  isProven: boolean;
}

const isDeletion = (name: unknown) => typeof name === 'string' && DELETION.test(phraseOf(name));
const isMarked = (cell: Cell | undefined) => cell != null && Number(cell) !== 0;

function scopeOn(model: ModelClass, { name, attribute }: Place): Record<string, unknown> | undefined {
  const found = conditionsOf(scopeOf(model).where).find(([key]) => key === name || key === attribute.field);
  return found && { [name]: found[1] };
}

/** The one value that all unmarked rows have. A plain `where` can't match both null and false. */
function unmarkedValue(place: Place, rows: readonly Values[]): Mark['live'] {
  const cells = new Set(rows.map((values) => values[place.name]).filter((cell) => !isMarked(cell)));
  if (cells.size > 1) return undefined;
  if (cells.has(null) || (isTime(place.column) && isNullable(place))) return { value: null };
  return isTime(place.column) ? undefined : { value: flagValue(place, false) };
}

async function markOf(survey: Survey, place: Place, drawn: readonly Drawn[]): Promise<Mark | undefined> {
  const { name, column, attribute } = place;
  const { model } = drawn[0].copied;
  const scope = scopeOn(model, place);
  const own = drawn.map(({ values }) => values);
  if (!scope) {
    const rows = await withUsual(survey, model, own);
    const hidden = drawn.filter(({ values }) => isMarked(values[name]));
    const marked = rows.filter((values) => isMarked(values[name])).length;
    // If every row has a value, the attribute is data, such as a number of deleted lines.
    const isEvident = marked < rows.length && (hidden.length > 0 || (survey.depth === 'check' && marked > 0));
    return isEvident
      ? { place, isScoped: false, hidden, live: unmarkedValue(place, rows), isProven: false }
      : undefined;
  }

  const hidden: Drawn[] = [];
  for (const [copied, sampled] of groupBy(drawn, (each) => each.copied)) {
    const shown = new Set(await survey.meeting(copied, sampled, conditions(scope)));
    hidden.push(...sampled.filter((each) => !shown.has(each)));
  }
  const fixed = fixedValues(model, scope);
  const isProven = isDeletion(name) && fixed.has(name);
  if (hidden.length === 0 && !(isProven && survey.depth === 'check')) return undefined;
  const mark = { place, isScoped: true, hidden, isProven };
  if (fixed.has(name)) return { ...mark, live: { value: fixed.get(name) } };
  // The scope uses an operator, which rules as plain data can't hold.
  const cells = hidden.map(({ values }) => values[name]);
  if (attribute.values && cells.every(isDeletion))
    return { ...mark, live: { value: attribute.values.filter((value) => !cells.includes(value)) } };
  const isFlagged = (isBoolean(place) || column.kind === 'integer') && cells.every((cell) => cell === 1);
  return { ...mark, live: isFlagged ? unmarkedValue(place, await withUsual(survey, model, own)) : undefined };
}

/** The owner's rules that give the relation these settings; `undefined` if the call or a profile would override them. */
function onRelation({ context }: Copied, relation: ResolvedRelation, isPivot: boolean, settings: object) {
  const { name, source } = relation.association;
  const { book, options } = context.request;
  const rule = isPivot ? { through: settings } : settings;
  const plain: Rules = { relations: { [name]: rule } };
  const rules = options.profile === undefined ? plain : { profiles: { [options.profile]: plain } };
  if (relation.nested) return undefined;
  const { relations } = book.adding([[source.model, rules]]).rulesFor(source.model, []);
  return relations.some(({ layers }) => layers.includes(rule)) ? rules : undefined;
}

function findingOf(relation: ResolvedRelation, drawn: readonly Drawn[], mark: Mark): Finding {
  const { place, hidden, live, isScoped, isProven } = mark;
  const { copied, row } = hidden.at(0) ?? drawn[0];
  const { name, source } = relation.association;
  const facts = {
    code: 'hidden_rows',
    model: source.model.name,
    other: { model: copied.model.name, key: copied.rows.sourceKey(row) },
    mark: place.name,
    relation: name,
    isScoped,
    ...(hidden.length > 0 && { evidence: { hits: hidden.length, total: drawn.length, unit: 'row' as const } }),
  } as const;
  const ruling = (settings: object) => onRelation(copied, relation, copied.rows.visits[row].isPivot, settings);
  const [all, filtered] = [ruling({ keep: [place.name] }), live && ruling({ where: { [place.name]: live.value } })];
  if (!all) return { model: source.model, facts };
  if (filtered && isProven) return { model: source.model, facts, rules: filtered };
  const choices = [
    { label: 'copy them too', rules: all },
    ...(filtered ? [{ label: 'leave them out', rules: filtered }] : []),
  ];
  return { model: source.model, facts, choices };
}

/** The relation that led to the row, unless a rule already says which of its rows are copied. */
function unfilteredRelation({ copied, row }: Drawn): ResolvedRelation | undefined {
  const { branch, isPivot } = copied.rows.visits[row];
  const { relation } = branch;
  if (!relation || relation.association.kind === 'belongsTo') return undefined;
  return (isPivot ? relation.pivotWhere : (relation.where ?? relation.filter)) ? undefined : relation;
}

/** Finds children that are marked as deleted, or that the default scope hides, and that would be copied. */
export const hiddenRows: Adviser = {
  async fromStudy({ model, groups }, { survey }) {
    const places = groups[0].open.filter((place) => {
      const { name, column } = place;
      if (model.options.paranoid && name === managedAttributes(model).deletedAt) return false;
      const isFlagOrTime = isBoolean(place) || column.kind === 'integer' || isTime(column);
      return scopeOn(model, place)
        ? isFlagOrTime || ['enum', 'text'].includes(column.kind)
        : isFlagOrTime && isDeletion(name);
    });
    if (places.length === 0) return [];
    const findings: Finding[] = [];
    for (const [relation, drawn] of groupBy(await drawnFrom(survey, groups), unfilteredRelation)) {
      if (!relation) continue;
      const marks: Mark[] = [];
      for (const place of places)
        marks.push(...[await markOf(survey, place, drawn)].filter((mark) => mark !== undefined));
      // A relation has one `where`, so it gets one piece of advice.
      const mark = marks.find(({ isProven }) => isProven) ?? marks.at(0);
      if (mark) findings.push(findingOf(relation, drawn, mark));
    }
    return findings;
  },
};
