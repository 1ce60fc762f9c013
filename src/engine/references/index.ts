import type { Constraint } from '../../db/dialects/constraints';
import { qualified, type TableName } from '../../db/dialects/schema';
import type { Association } from '../../db/sequelize/associations';
import type { ModelClass } from '../../db/sequelize/metadata';
import type { Session } from '../../db/sessions/session';
import type { ResolvedRules } from '../../rules/resolved';
import { entry, groupBy } from '../../support/collections';
import type { CloneError } from '../../support/errors';
import { keysOfAttributes, keysOfPatterns, keysOfRules, rulesOf } from './declared';
import { edgeOf } from './enforced';
import { ModelGraph } from './model-graph';
import type { KeyEnd, ReferenceEdge } from './types';

const place = ({ table, columns }: KeyEnd) => [qualified(table), columns.map((name) => name.toLowerCase())];

/** Merges the declarations that describe the same edge. Where they differ on ON DELETE, the last one counts. */
function merged(keys: ReferenceEdge[]): ReferenceEdge[] {
  const groups = groupBy(keys, ({ from, to, when, path, pattern }) =>
    JSON.stringify([place(from), place(to), when.map(({ attribute, values }) => [attribute, values]), path, pattern]),
  );
  return [...groups.values()].map((group) => ({
    ...group[0],
    uncertain: group.every((key) => key.uncertain),
    onDelete: group.findLast((key) => key.onDelete)?.onDelete,
    parts: group.findLast((key) => key.onDelete)?.parts,
    cascadesByHooks: group.some((key) => key.cascadesByHooks),
  }));
}

/**
 * The references between tables, from associations, `references` rules and attribute options, and database constraints
 * (including those of tables without a model). It caches what it reads, so create one for each operation.
 */
export class ReferenceGraph {
  /** Why the rules of some models could not be read. Keys that only those rules declare are missing. */
  readonly problems: CloneError[] = [];
  /** Every way in which the declared rules can apply to a model. */
  readonly rules: ResolvedRules[];
  private readonly declared: ReferenceEdge[];
  private readonly known = new Map<string, Promise<ReferenceEdge[]>>();
  private expected: readonly TableName[] = [];
  private incoming?: Promise<Constraint[][]>;

  constructor(
    readonly session: Session,
    private readonly models: ModelClass[] = Object.values(session.database.sequelize.models),
    ofCall: readonly Association[] = [],
  ) {
    this.rules = rulesOf(models, this.problems);
    this.declared = [...new ModelGraph(models, ofCall).all(), ...keysOfAttributes(models), ...keysOfRules(this.rules)];
  }

  /** The keys by which the table's rows reference other rows. */
  from(table: TableName): Promise<ReferenceEdge[]> {
    return this.find('from', table);
  }

  /** The keys that reference the table's rows. */
  to(table: TableName): Promise<ReferenceEdge[]> {
    return this.find('to', table);
  }

  /** Announces the tables that `to` will be called for, so that one catalogue search serves them all. */
  expectTo(tables: readonly TableName[]): void {
    this.expected = tables;
    this.incoming = undefined;
  }

  /** The keys inside text that reference the table's rows, which `to` leaves out. */
  patternsTo(table: TableName): ReferenceEdge[] {
    return merged(keysOfPatterns(this.rules).filter(({ to }) => qualified(to.table) === qualified(table)));
  }

  private find(end: 'from' | 'to', table: TableName): Promise<ReferenceEdge[]> {
    return entry(this.known, `${end} ${qualified(table)}`, async () => {
      const declared = this.declared.filter((key) => qualified(key[end].table) === qualified(table));
      const constraints = await this.constraints(end, table);
      const enforced = constraints.map((constraint) => edgeOf(this.session, this.models, constraint));
      return merged([...declared, ...enforced]);
    });
  }

  private async constraints(end: 'from' | 'to', table: TableName): Promise<Constraint[]> {
    const { session, expected } = this;
    const at = end === 'to' ? expected.findIndex((each) => qualified(each) === qualified(table)) : -1;
    if (at < 0) return (await session.dialect.introspector.constraints(session, end, [table]))[0];
    this.incoming ??= session.dialect.introspector.constraints(session, end, expected);
    return (await this.incoming)[at];
  }
}
