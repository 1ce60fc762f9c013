import type { Cell } from '../../../db/dialects/schema';
import { associationsOf } from '../../../db/sequelize/associations';
import { attributeOf, type ModelClass, storedAttributes, tableKey, tableNameOf } from '../../../db/sequelize/metadata';
import { declaredRules } from '../../../rules/declare';
import { entry } from '../../../support/collections';
import { ReferenceGraph } from '../../references';
import { columnOf } from '../../references/declared';
import type { ReferenceEdge } from '../../references/types';
import type { Adviser, Finding } from '../adviser';
import { copiedBy, type Dependents, dependentsOf } from '../dependents';
import { firstRows } from '../first-rows';
import { nounsOf } from '../names';
import { isHistoryName } from '../ownership/nouns';
import type { Cohort, Study } from '../study';
import { distinct, keyIn, type Survey } from '../survey';

const KEYS_SOUGHT = 200;

/** Rows that reference the copied ones, by an association or by a key that has none. */
interface Children extends Omit<Dependents, 'association'>, Partial<Pick<Dependents, 'association'>> {
  ownerKey: string;
  /** The database or Sequelize deletes them with their parent. */
  cascades: boolean;
}

const graphs = new WeakMap<Study, ReferenceGraph>();

function edgesTo(model: ModelClass, study: Study): Promise<ReferenceEdge[]> {
  const graph = entry(graphs, study, () => {
    const { models, book } = study.records[0].request;
    const made = new ReferenceGraph(study.survey.session, Object.values(models), book.byKey);
    made.expectTo(study.cohorts.map((cohort) => tableNameOf(cohort.model)));
    return made;
  });
  return graph.to(tableNameOf(model));
}

const attributeAt = (model: ModelClass, column: string) =>
  storedAttributes(model).find(({ field }) => field.toLowerCase() === column.toLowerCase())?.fieldName;

async function childrenOf({ model }: Cohort, study: Study): Promise<Children[]> {
  const cascading = (await edgesTo(model, study)).flatMap(({ from, to, onDelete, cascadesByHooks }) => {
    const child = from.model;
    const [key, ownerKey] = [child && attributeAt(child, from.columns[0]), attributeAt(model, to.columns[0])];
    if (!child || !key || !ownerKey || from.columns.length > 1) return [];
    const saysCascade = [...associationsOf(child).values()].some(
      ({ kind, source, onDelete: action = '' }) =>
        kind === 'belongsTo' && source.key === key && /^cascade$/i.test(action),
    );
    const cascades = onDelete === 'cascade' || cascadesByHooks || saysCascade;
    return cascades ? { model: child, key, ownerKey, cascades, where: [] } : [];
  });
  const declared = dependentsOf(model).map((each) => ({
    ...each,
    ownerKey: each.association.source.key,
    cascades: cascading.some((other) => isSameKey(each, other)),
  }));
  return [...declared, ...cascading.filter((each) => !declared.some((other) => isSameKey(each, other)))];
}

function isSameKey(a: Pick<Children, 'model' | 'key'>, b: Pick<Children, 'model' | 'key'>): boolean {
  return tableKey(a.model) === tableKey(b.model) && columnOf(a) === columnOf(b);
}

/** Whether rows belong so clearly that a `relations` rule has probably overlooked them. */
function isOverlooked({ rules, groups }: Cohort, children: Children, all: readonly Children[]): boolean {
  const { model, key, cascades } = children;
  const isNamed = ({ association }: Children) =>
    rules.relations.some((it) => it.association.name === association?.name);
  const isRequired = (name: string) => attributeOf(model, name)?.allowNull === false;
  const hasOtherOwner = storedAttributes(model).some(
    ({ fieldName, references }) => fieldName !== key && references && isRequired(fieldName),
  );
  return (
    cascades &&
    isRequired(key) &&
    !hasOtherOwner &&
    !nounsOf(model).some(isHistoryName) &&
    declaredRules(model).cloneable !== false &&
    !all.some((other) => isSameKey(children, other) && isNamed(other)) &&
    !groups.some(({ context }) => context.plan.findRows(model)?.size)
  );
}

/** Some of the copied rows' values of an attribute. The plan has those of primary keys, whatever their type. */
async function keysOf({ groups }: Cohort, attribute: string, survey: Survey): Promise<Cell[]> {
  const keys: Cell[] = [];
  for (const copied of groups) {
    const known = copied.ids.slice(0, KEYS_SOUGHT).map((row) => copied.place(attribute)?.field.cells[row]);
    const sampled = known.includes(undefined) ? (await survey.sample(copied)).map(({ values }) => values) : [];
    keys.push(...known.filter((cell) => cell !== undefined && cell !== null), ...distinct(sampled, attribute));
  }
  return [...new Set(keys)];
}

/** Finds children of a copied row when no `relations` rule says whether to copy them. */
export const leftBehind: Adviser = {
  async fromStudy(whole, study) {
    const groups = whole.groups.filter(({ context, rows }) => rows !== context.plan.receiver?.sources);
    const cohort = { ...whole, groups };
    const { model, rules } = cohort;
    const hasRule = rules.mentions.rules.has('relations');
    // `relations: []` and `kinds` have decided about the relations that they don't name.
    if (hasRule && (rules.relations.length === 0 || rules.mentions.rules.has('kinds'))) return [];

    const all = await childrenOf(cohort, study);
    const open = all.filter((children) => {
      const { association } = children;
      // A hasOne with the same key as a hasMany selects the same rows.
      const repeats =
        association?.kind === 'hasOne' &&
        all.some((other) => isSameKey(children, other) && other.association?.kind === 'hasMany');
      if (repeats || tableKey(children.model) === tableKey(model)) return false;
      const isCopied = groups.some((copied) => copiedBy(copied, children, children.ownerKey).some(Boolean));
      return !isCopied && (!hasRule || isOverlooked(cohort, children, all));
    });
    const queries = [];
    for (const { model: child, key, ownerKey, where } of open) {
      const among: [string, Cell[]] = [key, await keysOf(cohort, ownerKey, study.survey)];
      queries.push({ model: child, where, among });
    }
    const found = await firstRows(study.survey, queries);

    return open.flatMap(({ association, model: child }, at): Finding | [] => {
      const left = found[at];
      if (!left) return [];
      const other = association?.through
        ? { model: association.target.model.name }
        : { model: child.name, key: keyIn(child, left) };
      const facts = { model: model.name, other, relation: association?.name, ...(hasRule && { hasRule }) };
      return { model, facts: { code: 'left_behind', ...facts } };
    });
  },
};
