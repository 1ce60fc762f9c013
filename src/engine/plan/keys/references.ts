import type { End, TypeCondition } from '../../../db/sequelize/associations';
import { type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import { contains } from '../../../rules/paths';
import type { ResolvedRules } from '../../../rules/resolved';
import { entry } from '../../../support/collections';
import type { ListOf } from '../../../support/key-lists';
import { cellToken } from '../../cells/keys';
import { keysOfRules } from '../../references/declared';
import { ModelGraph } from '../../references/model-graph';
import type { DeclaredEdge } from '../../references/types';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import type { Request } from '../request';
import type { TypeTest } from '../source/contract';

/** An edge of the graph of references, bound to the fields of a row set. */
export interface BoundReference {
  fields: Field[];
  /** A model, or for a constraint that only the database knows, a table's id. */
  target: ModelClass | string;
  /** Attributes of a model, or columns of a table; empty for its primary key. */
  targetKeys: string[];
  when: TypeTest;
  /** The column references one of several tables, and nothing says which one a given row means. */
  ambiguous?: boolean;
  /** If set, the reference applies only to rows with these rules. */
  rules?: ResolvedRules;
  path?: readonly string[];
  conditional?: boolean;
  listOf?: ListOf;
}

/** The path to the items of a list in text. It is recognised by identity. */
export const TEXT_ITEMS: readonly string[] = ['[]'];

/** A column that may hold one key or a list has a reference for each. */
function withList(reference: BoundReference): BoundReference[] {
  return reference.listOf && !reference.path?.length ? [reference, { ...reference, path: TEXT_ITEMS }] : [reference];
}

export function typeTest(rows: RowSet, model: ModelClass, conditions: readonly TypeCondition[] = []): TypeTest {
  return conditions.map(({ attribute, values }) => [rows.field(model, attribute), new Set(values.map(cellToken))]);
}

export function holds(when: TypeTest, row: number): boolean {
  return when.every(([field, values]) => values.has(cellToken(field.cells[row]!)));
}

/** Whether the field is a generated primary key that neither a constraint nor the walk shows to be a foreign key. */
function isOwnKey(rows: RowSet, field: Field): boolean {
  if (rows.keyFields.length > 1 || rows.keyFields[0] !== field) return false;
  const isMade =
    field.source.serial || field.source.defaultSql || rows.attributesFor(rows.model).get(field)?.defaultValue;
  return Boolean(isMade) && !isConstrained(rows, field) && !field.links.some(({ walked }) => walked);
}

function isConstrained(rows: RowSet, field: Field): boolean {
  return rows.table.foreignKeys.some(({ from }) => from.columns.some((name) => rows.column(name) === field));
}

/** Whether `except` or `set` replaces the whole place in a JSON value, so that no key of the source is left in it. */
function isReplaced({ paths }: ResolvedRules, { from: { key: attribute }, path }: DeclaredEdge): boolean {
  const own = paths.filter((rule) => rule.attribute === attribute);
  const sinceKeep = own.slice(own.findLastIndex(({ kind }) => kind === 'keep') + 1);
  return sinceKeep.some((rule) => rule.kind !== 'random' && contains(rule, { attribute, path: [...path] }));
}

function bind(rows: RowSet, { from, to, when, conditional, listOf }: DeclaredEdge): BoundReference {
  return {
    when: when.flatMap((condition) => typeTest(rows, condition.model, [condition])),
    conditional,
    listOf,
    fields: [rows.field(from.model, from.key)],
    target: to.model,
    targetKeys: [to.key],
  };
}

/** The planner's view of the graph. It takes constraints from the cached tables, and so sends no statement. */
export class PlanReferences {
  private readonly graph: ModelGraph;
  private readonly declared = new Map<RowSet, BoundReference[]>();

  constructor({ models, book }: Request) {
    this.graph = new ModelGraph([...Object.values(models), ...book.models], book.byKey);
  }

  private ofAssociations(rows: RowSet): BoundReference[] {
    return entry(this.declared, rows, () => {
      const fieldOf = ({ model, key }: End) => rows.findField(model, key);
      const edges = this.graph.from(tableKey(rows.model), {
        identify: fieldOf,
        has: (end) => fieldOf(end) !== undefined,
        isConstrained: (end) => isConstrained(rows, fieldOf(end)!),
      });
      return edges.map((edge) => ({ ...bind(rows, edge), ambiguous: edge.ambiguous }));
    });
  }

  /** The references from a field to a table, for rows with these rules. A row must meet the `when` of one of them. */
  between(rows: RowSet, rules: ResolvedRules, field: Field, target: ModelClass): BoundReference[] {
    const found = this.all(rows, [rules]).filter(
      ({ fields, path, target: to }) =>
        fields[0] === field && !path?.length && typeof to !== 'string' && tableKey(to) === tableKey(target),
    );
    return found.some((reference) => reference.rules) ? found.filter((reference) => reference.rules) : found;
  }

  all(rows: RowSet, everyRules = rows.everyRules): BoundReference[] {
    const ofRules = everyRules.flatMap((rules) =>
      keysOfRules([rules])
        .filter((edge) => !isReplaced(rules, edge))
        .flatMap((edge) => withList({ ...bind(rows, edge), rules, path: edge.path })),
    );
    // A rule that explains a column replaces any guess about it.
    const ofAssociations = this.ofAssociations(rows)
      .filter(({ fields, ambiguous }) => !ambiguous || !ofRules.some((reference) => reference.fields[0] === fields[0]))
      .filter(({ fields: [field] }) => !isOwnKey(rows, field));
    const ofConstraints = rows.table.foreignKeys
      .map(({ from, to }): BoundReference => {
        const fields = from.columns.map((name) => rows.column(name)!);
        return { fields, target: to.id, targetKeys: to.columns, when: [] };
      })
      .filter(({ fields }) => fields.length > 1 || !ofAssociations.some((known) => known.fields[0] === fields[0]));
    return [...ofRules, ...ofAssociations, ...ofConstraints];
  }
}
