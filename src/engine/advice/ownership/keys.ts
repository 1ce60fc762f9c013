import { onDeleteOf } from '../../../db/dialects/constraints';
import { type Association, associationsOf, type End } from '../../../db/sequelize/associations';
import { attributeOf, type ModelClass, tableKey, tableNameOf } from '../../../db/sequelize/metadata';
import { positions } from '../../../support/collections';
import { cellToken, type Token } from '../../cells/keys';
import { ReferenceGraph } from '../../references';
import { columnOf } from '../../references/declared';
import type { Sample, Values } from './sample';
import type { ProposalRequest } from './types';

export interface KeyFacts {
  child: Sample;
  from: Values;
  parent: Sample;
  to: Values;
  /** For a polymorphic key: the child's type column, and its values for this parent. */
  type?: { values: Values; names: (string | number)[] };
  cascades?: boolean;
  /** How an undeclared key was found. A `guess` has only small numbers for evidence, which may fit by chance. */
  inferred?: 'name' | 'values' | 'guess';
}

/** A key from one table to another, declared or inferred, with what the samples show of it. */
export class Key {
  readonly child: Sample;
  readonly from: Values;
  readonly parent: Sample;
  readonly to: Values;
  readonly type: KeyFacts['type'];
  readonly inferred: KeyFacts['inferred'];
  cascades: boolean;
  /** The child's sampled rows that the key applies to, and those of them that have a value. */
  readonly rows: number[];
  readonly filled: number[];
  /** The hasMany, hasOne and belongsToMany associations that follow it from the parent. */
  readonly downwards: Association[] = [];
  /** The belongsTo and belongsToMany associations that follow it to the parent. */
  readonly upwards: Association[] = [];

  constructor({ child, from, parent, to, type, cascades = false, inferred }: KeyFacts) {
    [this.child, this.from, this.parent, this.to] = [child, from, parent, to];
    [this.type, this.cascades, this.inferred] = [type, cascades, inferred];
    const names = new Set(type?.names.map(cellToken));
    this.rows = positions(child.size).filter((row) => !type || names.has(cellToken(type.values.cells[row] ?? null)));
    this.filled = this.rows.filter((row) => from.keyAt(row) !== undefined);
  }

  get isRequired(): boolean {
    const isDeclared =
      !this.from.column.nullable || attributeOf(this.child.model, this.from.attribute)?.allowNull === false;
    return isDeclared && (!this.inferred || this.filled.length >= 0.9 * this.rows.length);
  }

  /** Every row has a parent, according to the schema or to the sample. */
  get isAlwaysSet(): boolean {
    return this.isRequired || (this.rows.length > 0 && this.filled.length >= 0.95 * this.rows.length);
  }

  /** The row of the parent's sample that a row of the child references. */
  parentRow(row: number): number | undefined {
    return this.to.index.get(this.from.keyAt(row) as Token);
  }
}

/** The keys that associations, rules and constraints declare. */
export async function declaredKeys({ session, book }: ProposalRequest, models: ModelClass[], all: Map<string, Sample>) {
  const graph = new ReferenceGraph(session, models, book.byKey);
  const present = [...all.values()].filter(({ table }) => table);
  graph.expectTo(present.map(({ model }) => tableNameOf(model)));
  const keys: Key[] = [];
  for (const parent of present) {
    for (const edge of await graph.to(tableNameOf(parent.model))) {
      const child = edge.from.model && all.get(tableKey(edge.from.model));
      const [from, to] = [child?.column(edge.from.columns[0]), parent.column(edge.to.columns[0] ?? '')];
      if (!child || !from || !to || edge.from.columns.length > 1 || edge.path.length > 0) continue;
      const [when] = edge.when;
      const values = when && child.column(columnOf({ model: when.model, key: when.attribute }));
      const type = values && { values, names: when.values };
      const cascades = edge.onDelete === 'cascade' || edge.cascadesByHooks;
      const same = keys.find((key) => key.from === from && key.to === to);
      if (same) same.cascades ||= cascades;
      else keys.push(new Key({ child, from, parent, to, type, cascades }));
    }
  }

  const valuesOf = (end: End) => all.get(tableKey(end.model))?.column(columnOf(end));
  const between = (child: End, parent: End) => {
    const [from, to] = [valuesOf(child), valuesOf(parent)];
    return keys.find((key) => key.from === from && key.to === to);
  };
  for (const association of new Set(models.flatMap((model) => [...associationsOf(model, book.byKey).values()]))) {
    const { kind, source, target, through, onDelete = '' } = association;
    const key = kind === 'belongsTo' ? between(source, target) : between(through ?? target, source);
    key?.[kind === 'belongsTo' ? 'upwards' : 'downwards'].push(association);
    if (key && onDeleteOf(onDelete) === 'cascade') key.cascades = true;
    if (through) between({ model: through.model, key: through.otherKey }, target)?.upwards.push(association);
  }
  return keys;
}
