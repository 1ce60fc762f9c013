import { type Cell, columnsIn } from '../../../db/dialects/schema';
import { writesOfTriggers } from '../../../db/dialects/triggers';
import type { Association } from '../../../db/sequelize/associations';
import { hasHooks, managedAttributes, type ModelClass } from '../../../db/sequelize/metadata';
import type { Choice } from '../../../rules/advice';
import { groupBy } from '../../../support/collections';
import { isCloneError } from '../../../support/errors';
import type { Context } from '../../plan/context';
import type { Adviser, Finding } from '../adviser';
import { type Copied, isSettled } from '../copied';
import { copiedDependents, type Dependents, dependentsOf, ownersOf, toDependents } from '../dependents';
import { best, explain, type Explanation, OWNERS } from '../derived/explain';
import { dataColumnsOf, isNumeric, isTime, type Named } from '../derived/measures';
import { isFilled, mayBeTrace } from '../derived/presence';
import { isConvincing, remainderAfter, undeclaredDependents } from '../derived/undeclared';
import { isNullable, resetOf, rulesOf } from '../state/start';
import type { Cohort } from '../study';
import { keyIn, type Survey, type Values } from '../survey';

/** A derived attribute that the copy would make wrong, with a row in which it would be. */
interface Stale extends Explanation {
  dependents: Dependents;
  values: Values;
  on: 'copy' | 'parent';
  /** The copy gets none of the rows, so its value should be a new record's. */
  reset?: Choice;
  /** No association or rule defines the relation, so `counters` can't name it. */
  isGuessed?: boolean;
}

const isPlainCount = ({ measure, of, isGuessed }: Stale) => measure === 'count' && of.length === 0 && !isGuessed;

function isCountable({ association }: Dependents): boolean {
  return association.kind !== 'hasOne' && !association.targetNarrowed;
}

/** Nearly every table has times and texts, so only a check spends queries on them. */
function mayBeDerived(survey: Survey, model: ModelClass, { name, column }: Named): boolean {
  if (Object.values(managedAttributes(model)).includes(name)) return false;
  const isRecord = isTime(column) || (column.kind === 'text' && mayBeTrace({ name, column }));
  return isNumeric(column) || (isRecord && survey.depth === 'check');
}

/** Whether an insert trigger of the dependents sets the owner's column. */
function isKeptByTrigger({ plan }: Context, dependents: Dependents, table: string, { column }: Named): boolean {
  const theirs = plan.findRows(dependents.model)?.target.table;
  return (theirs ? writesOfTriggers(theirs) : []).some(
    (write) => write.table.toLowerCase() === table.toLowerCase() && columnsIn(write.sets, [column]).length > 0,
  );
}

/** The model's associations, and the relations that only this call defines by key. */
function relationsOf({ model, rules }: Copied): Dependents[] {
  const declared = dependentsOf(model);
  const isNew = ({ name, kind }: Association) =>
    kind !== 'belongsTo' && !declared.some(({ association }) => association.name === name);
  return [
    ...declared,
    ...rules.relations
      .map(({ association }) => association)
      .filter(isNew)
      .map(toDependents),
  ];
}

function isCopiedWhole({ rules }: Copied, { association }: Dependents): boolean {
  const relation = rules.relations.find((each) => each.association.name === association.name);
  if (!relation || relation.action === 'skip') return false;
  return !(relation.where ?? relation.pivotWhere ?? relation.filter ?? relation.if);
}

/** Values on the copy: it keeps the source's but gets fewer rows, or a trigger adds its rows again. */
async function onCopies(cohort: Cohort, survey: Survey): Promise<Stale[]> {
  const { model, groups } = cohort;
  const [first] = groups;
  const places = first.open.filter((place) => mayBeDerived(survey, model, place));
  const found: Stale[] = [];
  const known = places.length > 0 ? relationsOf(first) : [];
  const mayGuess = survey.depth === 'check' && places.some(({ column }) => isNumeric(column));
  const guessed = mayGuess ? await undeclaredDependents(cohort, survey, known) : [];
  for (const dependents of [...known.filter(isCountable), ...guessed]) {
    const isGuessed = guessed.includes(dependents);
    const rows: { values: Values; copies: number }[] = [];
    for (const copied of groups) {
      const copies = copiedDependents(copied, dependents);
      for (const { row, values } of await survey.sample(copied)) rows.push({ values, copies: copies[row] });
    }
    const isDoubled = (place: Named) =>
      groups.some(({ context }) => isKeptByTrigger(context, dependents, first.rows.table.name, place));
    const holding = (place: Named) => rows.filter(({ values }) => isFilled(place, values[place.name]));
    const isWhole = isCopiedWhole(first, dependents);
    const suspects = places.filter((place) => holding(place).length > 0 && (!isWhole || isDoubled(place)));
    if (suspects.length === 0) continue;

    const own = [...suspects.map((place) => holding(place)[0]), ...rows].map(({ values }) => values);
    const { explanations, sizeOf } = await explain(survey, dependents, suspects, own);
    const accepted = isGuessed ? explanations.filter(isConvincing) : explanations;
    for (const explanation of accepted) {
      const { name, measure } = explanation;
      const place = suspects.find((each) => each.name === name)!;
      const stale = holding(place).find(({ values, copies }) => {
        if (isDoubled(place)) return measure === 'count' || measure === 'sum';
        if (measure === 'count') return Number(values[name]) > copies;
        return copies === 0 || ((measure === 'sum' || measure === 'average') && copies < sizeOf(values));
      });
      if (!stale) continue;
      const startsEmpty = isDoubled(place) || rows.every(({ copies }) => copies === 0);
      const isAmount = measure === 'presence' && isNumeric(place.column) && !isNullable(place);
      const empty = measure === 'count' || measure === 'sum' || isAmount ? 0 : null;
      const reset = startsEmpty && (await resetOf(first, place, empty));
      // An amount that is reset itself is no remainder to compute.
      const lasting = first.open.filter((each) => !accepted.some((other) => other.name === each.name));
      const left = measure === 'sum' && remainderAfter(place, lasting, own);
      const label = `as in a record without such rows${left ? `; also make ${left.rest} equal ${left.whole}, in onCloning` : ''}`;
      const choice = reset ? { label, rules: rulesOf([reset]) } : undefined;
      found.push({ ...explanation, dependents, values: stale.values, on: 'copy', reset: choice, isGuessed });
    }
  }
  return found;
}

/** The attributes that no rule or hook handles. The model need not be part of the plan. */
async function openColumns(survey: Survey, context: Context, model: ModelClass): Promise<Named[]> {
  try {
    const rules = [
      context.request.book.adding([]).rulesFor(model, []),
      ...(context.plan.findRows(model)?.everyRules ?? []),
    ];
    return (await dataColumnsOf(survey, model)).filter(
      (named) => mayBeDerived(survey, model, named) && !rules.some((each) => isSettled(context, each, named.name)),
    );
  } catch (error) {
    // Invalid rules are reported when a copy needs them, and not by advice.
    if (isCloneError(error)) return [];
    throw error;
  }
}

/** The keys of the existing owners that the copies join. */
async function joinedKeys(groups: readonly Copied[], survey: Survey, dependents: Dependents): Promise<Cell[]> {
  const keys: Cell[] = [];
  for (const copied of groups) {
    const { field } = copied.place(dependents.key)!;
    const joining = (await survey.sample(copied)).filter(({ row }) => !field.linkAt(row));
    for (const { row, values } of await survey.meeting(copied, joining, dependents.where))
      keys.push((field.edits[row] ? field.value(row) : values[dependents.key]) ?? null);
  }
  return [...new Set(keys)].filter((key) => key !== null).slice(0, OWNERS[survey.depth]);
}

/** Values on an existing parent that gains rows without being updated. */
async function onParents({ groups, rules }: Cohort, survey: Survey): Promise<Stale[]> {
  const [first] = groups;
  const { context } = first;
  // Assume that the model's afterCreate hook maintains the value.
  if (context.crossesDatabases || (context.request.options.hooks && hasHooks(first.model, ['afterCreate']))) return [];
  const isEdited = (name: string) => groups.some((copied) => copied.place(name)?.field.hasEdit(() => true));
  const found: Stale[] = [];
  for (const dependents of ownersOf(first).filter(isCountable)) {
    const { model, key } = dependents.association.source;
    if (groups.every((copied) => copied.place(dependents.key)?.field.isLinked(copied.ids) ?? true)) continue;
    const table = (await survey.tableOf(model))?.name ?? '';
    const suspects = (await openColumns(survey, context, model)).filter(
      (each) =>
        each.name !== key &&
        !isSettled(context, rules, each.name) &&
        !isKeptByTrigger(context, dependents, table, each),
    );
    const keys = suspects.length > 0 ? await joinedKeys(groups, survey, dependents) : [];
    if (keys.length === 0) continue;
    const attributes = [...new Set([...model.primaryKeyAttributes, key, ...suspects.map(({ name }) => name)])];
    const parents = await survey.rows({ model, among: [key, keys] }, attributes, keys.length);
    if (parents.length === 0) continue;
    for (const explanation of (await explain(survey, dependents, suspects, parents)).explanations) {
      if (explanation.measure === 'presence') continue;
      // A second row with the same value, under the same parent, doesn't change a maximum.
      const isExtreme = explanation.measure === 'maximum' || explanation.measure === 'latest';
      if (isExtreme && ![dependents.key, ...explanation.of].some(isEdited)) continue;
      found.push({ ...explanation, dependents, values: parents[0], on: 'parent' });
    }
  }
  return found;
}

function findingOf(stale: Stale, model: ModelClass): Finding {
  const { name: attribute, measure, of, evidence, on, values, reset } = stale;
  const { name: relation, target } = stale.dependents.association;
  const about = { model: model.name, attribute, key: keyIn(model, values), other: { model: target.model.name } };
  const facts = {
    code: 'stale_counter',
    ...about,
    relation,
    on,
    measure,
    of,
    evidence,
    canCount: isPlainCount(stale),
  } as const;
  const counted = { label: 'counted again', rules: { counters: { [attribute]: relation } } };
  if (isPlainCount(stale) && stale.isCertain) return { model, facts, rules: counted.rules };
  const kept = { label: 'unchanged', rules: { keep: [attribute] } };
  return { model, facts, choices: isPlainCount(stale) ? [kept, counted] : [...(reset ? [reset] : []), kept] };
}

/** A stored count, sum, average or maximum of related rows that the copy would make wrong. */
export const staleCounter: Adviser = {
  async fromStudy(cohort, { survey }) {
    const all = [...(await onCopies(cohort, survey)), ...(await onParents(cohort, survey))];
    const ownerOf = ({ on, dependents }: Stale) => (on === 'copy' ? cohort.model : dependents.association.source.model);
    // Where several relations explain an attribute, a plain count wins a tie, because a rule can maintain it.
    const ranked = all.toSorted((a, b) => Number(isPlainCount(b)) - Number(isPlainCount(a)));
    return [...groupBy(ranked, (stale) => JSON.stringify([ownerOf(stale).name, stale.name])).values()]
      .map((rivals) => best(rivals)!)
      .map((stale) => findingOf(stale, ownerOf(stale)));
  },
};
