import type { Cell } from '../../../db/dialects/schema';
import { associationsOf, type ParentKey } from '../../../db/sequelize/associations';
import { type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import { cellToken, type Token, tupleToken } from '../../cells/keys';
import type { Context } from '../../plan/context';
import { keysOfRules } from '../../references/declared';
import type { Adviser, Finding } from '../adviser';
import { type Copied, isSettled, type Place } from '../copied';
import { graphOf } from '../dependents';
import { TABLE_ROWS } from '../sampling';
import { copiedOf } from '../study';
import { distinct, type Survey, type Values } from '../survey';
import { choicesFor } from './other-parent';

const MAX_PARENTS = 1000;

/** A key that copied rows keep, and a key of a replaced parent to the same model. */
interface Suspect {
  place: Place;
  kept: ReadonlySet<Token>;
  parent: ModelClass;
  ownerKey: ParentKey;
}

const isSameTable = (a: ModelClass, b: ModelClass) => tableKey(a) === tableKey(b);
const haveOneTarget = (a: ParentKey, b: ParentKey) =>
  a.when.length + b.when.length === 0 && isSameTable(a.to.model, b.to.model) && a.to.key === b.to.key;

function keysOf(context: Context, model: ModelClass, rules = context.request.book.rulesFor(model, [])): ParentKey[] {
  const ofRules = keysOfRules([rules]).filter(({ path }) => path.length === 0);
  return graphOf(context).parentKeysOf(model, ofRules);
}

function suspectsOf(copied: Copied): Suspect[] {
  const { context, model, rules, ids } = copied;
  const { plan, request } = context;
  if (plan.parents.isEmpty || context.crossesDatabases) return [];
  const ownerKeys = Object.values(request.models)
    .filter((parent) => plan.parents.of(parent) && parent.primaryKeyAttributes.length === 1)
    .flatMap((parent) => keysOf(context, parent).map((ownerKey) => ({ parent, ownerKey })));
  return keysOf(context, model, rules).flatMap((key) => {
    const { attribute } = key;
    const place = copied.place(attribute);
    const alike = ownerKeys.filter(({ ownerKey }) => haveOneTarget(key, ownerKey));
    if (!place || alike.length === 0 || rules.mentions.kept.has(attribute) || rules.values.has(attribute)) return [];
    // A hook may set the key, whereas a `references` rule only declares it.
    if (!rules.mentions.attributes.has(attribute) && isSettled(context, rules, attribute)) return [];
    const { field } = place;
    const cells = ids.flatMap((row) => (field.edits[row] || field.linkAt(row) ? [] : (field.cells[row] ?? [])));
    const kept = new Set(cells.map(cellToken));
    return kept.size > 0 ? alike.map((each) => ({ place, kept, ...each })) : [];
  });
}

/** The rows whose attribute has one of these values, by that value. */
async function rowsBy(survey: Survey, { model, key }: ParentKey['to'], cells: Cell[], names: string[]) {
  const query = { model, among: [key, cells] as [string, Cell[]], withDeleted: true };
  const rows = cells.length > 0 ? await survey.rows(query, [...new Set([key, ...names])], cells.length) : [];
  return new Map(rows.map((values) => [cellToken(values[key]), values]));
}

/** Whether a kept key leads to an old parent's owner, while the new parent has another. */
async function changesOwner({ plan }: Context, survey: Survey, { parent, ownerKey, kept }: Suspect): Promise<boolean> {
  const pairs = [...plan.parents.of(parent)!.values()].slice(0, MAX_PARENTS);
  const cells = [...new Set(pairs.flatMap(({ source, copy }) => [source[0], copy[0]]))];
  const end = { model: parent, key: parent.primaryKeyAttributes[0] };
  const rows = await rowsBy(survey, end, cells, [ownerKey.attribute]);
  return pairs.some(({ source, copy }) => {
    const [before, after] = [source, copy].map(([cell]) => rows.get(cellToken(cell))?.[ownerKey.attribute]);
    return before != null && after != null && kept.has(cellToken(before)) && cellToken(before) !== cellToken(after);
  });
}

/** The shortest chain of keys from the copied rows up to the parent, through copied rows and replaced parents. */
function chainTo({ context, model, rules }: Copied, { place, parent }: Suspect): ParentKey[] | undefined {
  const { plan } = context;
  const chains = keysOf(context, model, rules).flatMap((key) => (key.attribute === place.name ? [] : [[key]]));
  const seen = new Set([tableKey(model)]);
  for (const chain of chains) {
    const last = chain.at(-1)!.to.model;
    if (isSameTable(last, parent)) return chain;
    if (seen.has(tableKey(last)) || !(plan.findRows(last)?.size || plan.parents.of(last))) continue;
    seen.add(tableKey(last));
    chains.push(...keysOf(context, last).map((key) => [...chain, key]));
  }
  return undefined;
}

/** Whether the table's rows often have another value than their parent, as two `createdBy` columns do. */
async function oftenDiffer(copied: Copied, survey: Survey, suspect: Suspect): Promise<boolean> {
  const { place, ownerKey } = suspect;
  const chain = chainTo(copied, suspect);
  if (!chain) return false;
  const namesOf = ({ attribute, when }: ParentKey) => [attribute, ...when.map((type) => type.attribute)];
  const sample = await survey.rows({ model: copied.model }, [place.name, ...namesOf(chain[0])], TABLE_ROWS);
  let reached: { own: Cell; at: Values }[] = sample.map((at) => ({ own: at[place.name], at }));
  for (const [step, { attribute, to, when }] of chain.entries()) {
    const holders = reached.filter(({ at }) =>
      when.every((type) => type.values.map(String).includes(String(at[type.attribute]))),
    );
    const cells = distinct(
      holders.map(({ at }) => at),
      attribute,
    );
    const next = await rowsBy(survey, to, cells, namesOf(chain[step + 1] ?? ownerKey));
    reached = holders.flatMap(({ own, at }) => {
      const above = at[attribute] === null ? undefined : next.get(cellToken(at[attribute]));
      return above ? { own, at: above } : [];
    });
  }
  const compared = reached.filter(({ own, at }) => own !== null && at[ownerKey.attribute] !== null);
  const differing = compared.filter(({ own, at }) => cellToken(own) !== cellToken(at[ownerKey.attribute]));
  // A value counts once for each parent, so that the many rows of one earlier wrong copy don't silence the advice.
  const { key } = chain.at(-1)!.to;
  const cases = (rows: typeof compared) => new Set(rows.map(({ own, at }) => tupleToken([at[key], own]))).size;
  return differing.length >= 3 && cases(differing) >= Math.max(2, cases(compared) / 4);
}

function findingOf(copied: Copied, { place, parent, ownerKey }: Suspect): Finding {
  const { context, model } = copied;
  const owner = ownerKey.to.model;
  const rootKeys = context.plan.receiver ? [] : keysOf(context, context.request.roots[0].model);
  const alike = rootKeys.filter((key) => haveOneTarget(key, ownerKey));
  const under = (alike.find(({ attribute }) => attribute === place.name) ?? alike.at(0))?.names[0];
  const relation = [...associationsOf(owner).values()].find(
    ({ kind, target }) =>
      kind.startsWith('has') && target.key === ownerKey.attribute && isSameTable(target.model, parent),
  )?.name;
  const about = { ...copied.about(place.name), other: { model: owner.name } };
  return {
    model,
    facts: { code: 'other_parent', ...about, owned: { parent: parent.name, under, relation } },
    choices: choicesFor(place),
  };
}

/** Whether the schema and the plan give `otherOwner` a reason to read any data. */
export function mayKeepOtherOwner(context: Context): boolean {
  return !context.plan.parents.isEmpty && copiedOf(context).some((copied) => suspectsOf(copied).length > 0);
}

/** Finds a key that still references the old parent's owner, although `under` or `into` names a parent of another. */
export const otherOwner: Adviser = {
  async fromData(copied, survey) {
    const findings: Finding[] = [];
    for (const suspect of suspectsOf(copied)) {
      if ((await changesOwner(copied.context, survey, suspect)) && !(await oftenDiffer(copied, survey, suspect)))
        findings.push(findingOf(copied, suspect));
    }
    return findings;
  },
};
