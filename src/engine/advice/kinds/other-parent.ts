import type { Cell } from '../../../db/dialects/schema';
import { type Association, associationsOf, type ParentKey } from '../../../db/sequelize/associations';
import { attributeOf, type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import { liveWhere } from '../../../db/sequelize/where';
import type { Choice } from '../../../rules/advice';
import type { SkippedParent } from '../../../support/notices/advice';
import { cellToken } from '../../cells/keys';
import { RowFinder } from '../../plan/keys/row-finder';
import { keysOfRules } from '../../references/declared';
import type { Adviser, Finding } from '../adviser';
import type { Copied, Place } from '../copied';
import { graphOf } from '../dependents';
import { distinct, keyIn, type Sampled, type Survey, type Values } from '../survey';

/** Rows that the copy parts from: the source's own rows, or the parent that `set` replaces. */
interface Former {
  of: 'source' | 'set';
  /** The attribute by which the referenced row may belong to them. */
  attribute: string;
  /** Whether that attribute's value names one of them, for a copied row with these values. */
  has(cell: Cell, holder: Values): boolean;
}

/** Whether the key makes a row its parent's, unlike a key such as a user's last visited board. */
function isOwning(model: ModelClass, { attribute, to, when }: ParentKey): boolean {
  const isListed = [...associationsOf(to.model).values()].some(
    ({ kind, target }) => kind === 'hasMany' && target.key === attribute && tableKey(target.model) === tableKey(model),
  );
  const isOther = tableKey(to.model) !== tableKey(model);
  return when.length === 0 && isOther && (isListed || attributeOf(model, attribute)?.allowNull === false);
}

function formerOwners(copied: Copied, own: readonly ParentKey[], target: ModelClass): Former[] {
  const { context, ids, rows: holder } = copied;
  const keys = graphOf(context).parentKeysOf(target);
  return keys
    .filter((key) => isOwning(target, key))
    .flatMap(({ attribute, to }): Former | [] => {
      const rows = context.plan.findRows(to.model);
      const field = rows?.findField(to.model, to.key);
      if (rows?.size && field && rows !== context.plan.receiver?.sources) {
        const finder = new RowFinder(rows, [field]);
        return { of: 'source', attribute, has: (cell) => finder.findKey([cell]) >= 0 };
      }
      const moved = own.find((key) => tableKey(key.to.model) === tableKey(to.model) && key.to.key === to.key);
      const parent = moved && holder.findField(copied.model, moved.attribute);
      const given = ids.flatMap((row) => (parent?.edits[row]?.origin === 'set' ? (parent.edits[row].cell ?? []) : []));
      const news = new Set(given.map(cellToken));
      const has = (cell: Cell, values: Values) =>
        !news.has(cellToken(cell)) && cellToken(cell) === cellToken(values[moved!.attribute]);
      return news.size > 0 ? { of: 'set', attribute, has } : [];
    });
}

const isRequired = ({ column, attribute }: Place) => !column.nullable || attribute.allowNull === false;

/** For a required key, the usual fix is a rule of another model. A choice can't hold one, so the message gives it. */
export function choicesFor(place: Place): Choice[] {
  const keep = { keep: [place.name] };
  if (isRequired(place)) return [{ label: 'the same row, only if the copy is meant to share it', rules: keep }];
  return [
    { label: 'none', rules: { set: { [place.name]: null } } },
    { label: 'the same row', rules: keep },
  ];
}

/** Why a relation that the copy follows has skipped the referenced row, and which relation leads on from that row. */
function skippedParent(
  { context, model }: Copied,
  { attribute, to }: Pick<ParentKey, 'attribute' | 'to'>,
  former: Former,
): SkippedParent | undefined {
  const leadsTo =
    (child: ModelClass, key: string) =>
    ({ kind, target }: Association) =>
      (kind === 'hasMany' || kind === 'hasOne') && target.key === key && tableKey(target.model) === tableKey(child);
  const followed = [...context.plan.tree.descendants()]
    .flatMap(({ relation }) => (relation?.action === 'copy' ? relation : []))
    .filter(({ association }) => leadsTo(to.model, former.attribute)(association));
  const isFiltered = followed.some(({ where, filter }) => where || filter);
  const isParanoid = followed.length > 0 && liveWhere(to.model) !== undefined;
  if (former.of !== 'source' || !(isFiltered || isParanoid)) return undefined;
  return {
    cause: isFiltered && isParanoid ? 'either' : isFiltered ? 'filtered' : 'deleted',
    relation: [...associationsOf(to.model).values()].find(leadsTo(model, attribute))?.name,
  };
}

/** The keys that the copy keeps although they lead to rows that belong to what it parts from. */
async function keptKeys(copied: Copied, survey: Survey): Promise<Finding[]> {
  const { context, model, rules, ids } = copied;
  const own = graphOf(context).parentKeysOf(
    model,
    keysOfRules([rules]).filter(({ path }) => path.length === 0),
  );
  const findings: Finding[] = [];
  for (const { attribute, to, when } of own) {
    const place = copied.place(attribute);
    if (!place || rules.mentions.kept.has(attribute) || rules.values.has(attribute)) continue;
    const { field } = place;
    const isKept = (row: number) => !field.edits[row] && !field.linkAt(row) && field.cells[row] !== null;
    const formers = ids.some(isKept) ? formerOwners(copied, own, to.model) : [];
    if (formers.length === 0) continue;

    const applies = ({ row, values }: Sampled) =>
      isKept(row) && when.every((type) => type.values.map(String).includes(String(values[type.attribute])));
    const sampled = (await survey.sample(copied)).filter(applies);
    const cells = distinct(
      sampled.map(({ values }) => values),
      attribute,
    );
    if (cells.length === 0) continue;
    const names = [...new Set([to.key, ...to.model.primaryKeyAttributes, ...formers.map((it) => it.attribute)])];
    const targets = await survey.rows(
      { model: to.model, among: [to.key, cells], withDeleted: true },
      names,
      cells.length,
    );
    for (const former of formers) {
      const isFormer = ({ [former.attribute]: owner, [to.key]: key }: Values) =>
        owner !== null &&
        sampled.some(({ values }) => cellToken(values[attribute]) === cellToken(key) && former.has(owner, values));
      const target = targets.find(isFormer);
      if (!target) continue;
      const other = { model: to.model.name, key: keyIn(to.model, target) };
      const skipped = isRequired(place) ? skippedParent(copied, { attribute, to }, former) : undefined;
      const facts = { code: 'other_parent', ...copied.about(attribute), other, of: former.of } as const;
      findings.push({ model, facts: { ...facts, ...(skipped && { skipped }) }, choices: choicesFor(place) });
    }
  }
  return findings;
}

/**
 * Finds a foreign key that still references a row of the old parent, or an uncopied row of the source. With `under`, the
 * planner records the former while it matches rows. A `references` rule only declares that the attribute is a key, so
 * it doesn't silence this advice.
 */
export const otherParent: Adviser = {
  async fromData(copied, survey) {
    const { context, model, rows, rules } = copied;
    const ofOldParent = context.plan.keysToOldParents
      .filter((key) => key.model === rows.model.name && copied.place(key.attribute))
      .filter(({ attribute }) => !rules.mentions.kept.has(attribute))
      .map(({ attribute, target }): Finding => ({
        model,
        facts: { code: 'other_parent', ...copied.about(attribute), other: { model: target } },
      }));
    return [...ofOldParent, ...(context.crossesDatabases ? [] : await keptKeys(copied, survey))];
  },
};
