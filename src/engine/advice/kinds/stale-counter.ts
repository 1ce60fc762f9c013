import { type Cell, columnsIn } from '../../../db/dialects/schema';
import { writesOfTriggers } from '../../../db/dialects/triggers';
import { hasHooks, managedAttributes, storedAttributes, typeKey } from '../../../db/sequelize/metadata';
import type { ModelClass } from '../../../db/sequelize/metadata';
import { isCloneError } from '../../../support/errors';
import { cellToken } from '../../cells/keys';
import type { Context } from '../../plan/context';
import type { Adviser, Finding } from '../adviser';
import { type Copied, isSettled } from '../copied';
import { copiedDependents, type Dependents, dependentsOf, ownersOf } from '../dependents';
import { endsWithNoun, nounsOf, phraseOf } from '../names';
import { distinct, keyIn, type Survey, type Values } from '../survey';

const OWNERS = 30;
const MAX_COUNTED = 250_000;
const COUNTING = /(^| )(count|counter|cnt|total|num|number|nb|nr|n|of|cache|cached)(?= |$)/g;
const LIMITING = /(^| )(max|maximum|min|minimum|limit|capacity|quota|required|per|id)( |$)/;

type Naming = 'names the rows' | 'counts' | 'other';

function namingOf(attribute: string, { association }: Dependents): Naming {
  const phrase = phraseOf(attribute);
  const rest = phrase.replace(COUNTING, '').trim();
  const nouns = [phraseOf(association.name), ...nounsOf(association.target.model)];
  // `lessonNumber` is a position, and `orderTotal` a sum of money.
  if (/ (number|total|nr)$/.test(phrase)) return 'other';
  if (endsWithNoun(rest, nouns) || nouns.some((noun) => endsWithNoun(noun, [rest]))) return 'names the rows';
  return rest === phrase ? 'other' : 'counts';
}

/** The vaguer the name, the more rows and distinct counts must agree. Rows where both numbers are 0 are ignored. */
function isCounter(naming: Naming, pairs: readonly (readonly [held: number, counted: number])[]): boolean {
  const telling = pairs.filter(([held, counted]) => held > 0 || counted > 0);
  const agreeing = telling.filter(([held, counted]) => held === counted);
  const numbers = new Set(agreeing.map(([held]) => held)).size;
  if (naming === 'names the rows') return numbers > 0 && agreeing.length >= telling.length / 2;
  if (agreeing.length < telling.length * 0.9) return false;
  return naming === 'counts' ? numbers >= 2 : numbers >= 3 && agreeing.length >= 5;
}

/** The attributes that match the number of dependents, judged on the `own` rows and a sample of the table. */
async function countersOf(
  survey: Survey,
  dependents: Dependents,
  attributes: readonly string[],
  own: readonly Values[],
) {
  const { source } = dependents.association;
  const all = [...own.slice(0, OWNERS), ...(await survey.usual(source.model)).slice(0, OWNERS)];
  const owners = [...new Map(all.map((values) => [values[source.key], values])).values()].filter(
    (values) => values[source.key] != null,
  );
  const held = (name: string) => owners.map((values) => Number(values[name] ?? 0));
  const sumOf = (name: string) => held(name).reduce((sum, count) => sum + count, 0);
  // Skip the query for attributes that wouldn't qualify even if every count matched.
  const hopeful = attributes.filter(
    (name) =>
      sumOf(name) <= MAX_COUNTED &&
      isCounter(
        namingOf(name, dependents),
        held(name).map((count) => [count, count]),
      ),
  );
  if (hopeful.length === 0) return [];

  const most = Math.min(Math.max(...hopeful.map(sumOf)) * 2 + 1000, MAX_COUNTED);
  const counts = await survey.count({ ...dependents, among: [dependents.key, distinct(owners, source.key)] }, most);
  const counted = owners.map((values) => counts?.get(cellToken(values[source.key])) ?? 0);
  return hopeful.filter((name) =>
    isCounter(
      namingOf(name, dependents),
      held(name).map((count, at) => [count, counted[at]]),
    ),
  );
}

function isCountable({ association }: Dependents): boolean {
  return association.kind !== 'hasOne' && !association.targetNarrowed;
}

function mayCount(model: ModelClass, name: string): boolean {
  return name !== managedAttributes(model).version && !LIMITING.test(phraseOf(name));
}

/** Whether an insert trigger of the dependents sets the attribute. */
async function isKeptByTrigger(
  survey: Survey,
  context: Context,
  dependents: Dependents,
  attribute: string,
): Promise<boolean> {
  const { model } = dependents.association.source;
  const [table, theirs] = [await survey.tableOf(model), context.plan.findRows(dependents.model)?.target.table];
  const column = table && survey.columnOf(table, model, attribute);
  if (!column || !theirs) return false;
  return writesOfTriggers(theirs).some(
    (write) => write.table.toLowerCase() === table.name.toLowerCase() && columnsIn(write.sets, [column]).length > 0,
  );
}

function findingOf(
  { association }: Dependents,
  model: ModelClass,
  attribute: string,
  on: 'copy' | 'parent',
  values: Values,
): Finding {
  const { name: relation, target } = association;
  const about = { model: model.name, attribute, key: keyIn(model, values), other: { model: target.model.name } };
  return {
    model,
    facts: { code: 'stale_counter', ...about, relation, on },
    rules: { counters: { [attribute]: relation } },
  };
}

/** Counters on the copy: it keeps the source's count but gets fewer rows, or a trigger counts its rows again. */
async function onCopies(copied: Copied, survey: Survey): Promise<Finding[]> {
  const { context, model } = copied;
  const names = copied.open.flatMap(({ name, column }) =>
    column.kind === 'integer' && mayCount(model, name) ? name : [],
  );
  const findings: Finding[] = [];
  for (const dependents of names.length > 0 ? dependentsOf(model).filter(isCountable) : []) {
    const sample = await survey.sample(copied);
    const copies = copiedDependents(copied, dependents);
    const wrong = new Map<string, Values>();
    for (const name of names) {
      const isDoubled = await isKeptByTrigger(survey, context, dependents, name);
      const stale = sample.find(({ row, values }) => Number(values[name]) > (isDoubled ? 0 : copies[row]));
      if (stale) wrong.set(name, stale.values);
    }
    if (wrong.size === 0) continue;
    for (const name of await countersOf(
      survey,
      dependents,
      [...wrong.keys()],
      [...wrong.values(), ...sample.map(({ values }) => values)],
    )) {
      findings.push(findingOf(dependents, model, name, 'copy', wrong.get(name) ?? {}));
    }
  }
  return findings;
}

/** The integer attributes that no rule or hook handles. The model need not be part of the plan. */
function openIntegers(context: Context, model: ModelClass): string[] {
  try {
    const rules = [
      context.request.book.adding([]).rulesFor(model, []),
      ...(context.plan.findRows(model)?.everyRules ?? []),
    ];
    return storedAttributes(model)
      .filter((attribute) => /INT/.test(typeKey(attribute) ?? '') && !attribute.primaryKey && !attribute.references)
      .map(({ fieldName }) => fieldName)
      .filter((name) => mayCount(model, name) && !rules.some((each) => isSettled(context, each, name)));
  } catch (error) {
    // Invalid rules are reported when a copy needs them, and not by advice.
    if (isCloneError(error)) return [];
    throw error;
  }
}

/** Counters on an existing parent that gains rows without being updated. */
async function onParents(copied: Copied, survey: Survey): Promise<Finding[]> {
  const { context } = copied;
  // Assume that the model's afterCreate hook maintains the counter.
  if (context.crossesDatabases || (context.request.options.hooks && hasHooks(copied.model, ['afterCreate']))) return [];
  const findings: Finding[] = [];
  for (const dependents of ownersOf(copied).filter(isCountable)) {
    const { model, key } = dependents.association.source;
    const field = copied.place(dependents.key)?.field;
    const names = openIntegers(context, model).filter(
      (name) => name !== key && !isSettled(context, copied.rules, name),
    );
    if (!field || names.length === 0 || field.isLinked(copied.ids)) continue;

    const joining = (await survey.sample(copied)).filter(({ row }) => !field.linkAt(row));
    const keys = (await survey.meeting(copied, joining, dependents.where)).flatMap(
      ({ row, values }): Cell | [] => (field.edits[row] ? field.value(row) : values[dependents.key]) ?? [],
    );
    const attributes = [...new Set([...model.primaryKeyAttributes, key, ...names])];
    const parents =
      keys.length > 0 ? await survey.rows({ model, among: [key, keys.slice(0, OWNERS)] }, attributes, OWNERS) : [];
    for (const name of parents.length > 0 ? await countersOf(survey, dependents, names, parents) : []) {
      if (!(await isKeptByTrigger(survey, context, dependents, name)))
        findings.push(findingOf(dependents, model, name, 'parent', parents[0]));
    }
  }
  return findings;
}

/** A stored number of related rows that the copy would make wrong. */
export const staleCounter: Adviser = {
  fromData: async (copied, survey) => [...(await onCopies(copied, survey)), ...(await onParents(copied, survey))],
};
