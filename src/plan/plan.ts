import type { Scope } from '../database/scope';
import type { Session } from '../database/session';
import type { Subject } from '../errors';
import type { FileCopy } from './files';
import type { Stores } from '../files/stores';
import { tableKey } from '../model/metadata';
import type { ModelClass } from '../model/metadata';
import type { ResolvedRules } from '../rules/resolved';
import type { RuleBook } from '../rules/rule-book';
import type { CloneEvent, Rules } from '../rules/types';
import type { CloneOptions, ClonerEvents, Counts, Limits, PreviewFile, Suffixes } from '../types';
import { Branch } from './branch';
import type { KnownCopies } from './dictionary';
import { Notices } from './notices';
import { RowSet } from './row-set';

/** A record to copy. Only its class and key count: its values are read from the database. */
export interface Root {
  model: ModelClass;
  key: Record<string, unknown>;
}

export type Listeners = <Name extends keyof ClonerEvents>(event: Name, model: ModelClass) => ClonerEvents[Name][];

/** A call, checked and with the cloner's settings filled in. */
export interface Request {
  roots: readonly Root[];
  options: CloneOptions;
  /** The rules among the options. */
  rules: Rules;
  book: RuleBook;
  known: KnownCopies;
  limits: Required<Limits>;
  suffixes: Suffixes;
  stores: Stores;
  listeners: Listeners;
}

export interface Sessions {
  source: Session;
  /** The same as `source`, unless the copy goes to another database. */
  target: Session;
  scope: Scope;
}

export interface Position {
  rows: RowSet;
  row: number;
}

const MODEL_HOOKS_BEFORE = ['beforeValidate', 'afterValidate', 'beforeCreate'] as const;

/** Which rows and files a copy consists of, and how each will differ from its source. */
export class Plan {
  readonly notices = new Notices();
  readonly tree: Branch;
  /** For each record given: its row, or `undefined` when the dictionary has its copy already. */
  readonly roots: (Position | undefined)[] = [];
  readonly files: PreviewFile[] = [];
  fileCopies: FileCopy[] = [];
  readonly source: Session;
  readonly target: Session;
  readonly scope: Scope;
  size = 0;
  /** The hooks have had their turn, so nothing is left to put a value right. */
  private readonly hooked = new Set<RowSet>();
  private readonly rowSets = new Map<string, RowSet>();
  private readonly byTableKey = new Map<string, RowSet>();

  constructor(
    readonly request: Request,
    { source, target, scope }: Sessions,
    readonly purpose: 'preview' | 'copy',
    /** Unique values that an earlier attempt lost to another transaction. */
    readonly lost: ReadonlySet<string> = new Set(),
  ) {
    this.source = source;
    this.target = target;
    this.scope = scope;
    this.tree = new Branch(request.roots[0].model.name);
  }

  get crossesDatabases(): boolean {
    return this.source !== this.target;
  }

  /** No limit has cut the planning short. */
  get isWhole(): boolean {
    return !this.notices.blockers.some(({ code }) => code === 'limit_exceeded');
  }

  /** The size of the files to copy. */
  get bytes(): number {
    return this.fileCopies.reduce((sum, { info }) => sum + info.size, 0);
  }

  /** The tables with rows to copy, in the order in which the walk came to them. */
  get tables(): RowSet[] {
    return [...this.rowSets.values()].filter((rows) => rows.size > 0);
  }

  async rowsOf(model: ModelClass): Promise<RowSet> {
    const table = await this.source.table(model);
    if (!this.rowSets.has(table.id)) this.rowSets.set(table.id, new RowSet(this.source.database, table, model));
    this.byTableKey.set(tableKey(model), this.rowSets.get(table.id)!);
    return this.rowSets.get(table.id)!;
  }

  /** Asks nothing of the database. */
  findRows(table: ModelClass | string): RowSet | undefined {
    return typeof table === 'string' ? this.rowSets.get(table) : this.byTableKey.get(tableKey(table));
  }

  /** The class of a copy. */
  targetModel(model: ModelClass): ModelClass {
    const other = this.crossesDatabases ? this.target.database.sequelize.models[model.name] : undefined;
    return other ?? model;
  }

  event(isChild: boolean): CloneEvent {
    const { context, actor } = this.request.options;
    return { isChild, context, actor, transaction: this.scope.transaction };
  }

  /** Whether the application's code sees these rows before they are written. */
  hasHooksBefore({ model, onCloning }: ResolvedRules): boolean {
    if (onCloning.length > 0 || this.request.listeners('cloning', model).length > 0) return true;
    return this.request.options.hooks === true && MODEL_HOOKS_BEFORE.some((name) => this.hasModelHook(model, name));
  }

  hasModelHook(model: ModelClass, name: string): boolean {
    const owners = [this.targetModel(model), this.target.database.sequelize] as unknown as {
      options: { hooks?: Record<string, unknown[]> };
    }[];
    return owners.some(({ options }) => Boolean(options.hooks?.[name]?.length));
  }

  markHooked(rows: RowSet): void {
    this.hooked.add(rows);
  }

  /** Reports a value that can't be written: as a blocker, or as a warning while a hook may still change it. */
  problem(
    { rows, row }: Position,
    code: 'unique_conflict' | 'validation_failed' | 'not_found',
    message: string,
    subject: Subject & { cause?: unknown },
  ): void {
    if (this.hooked.has(rows) || !this.hasHooksBefore(rows.visits[row].rules)) {
      this.notices.block(code, message, subject);
    } else if (this.purpose === 'preview') {
      const { cause: _cause, ...about } = subject;
      this.notices.warn({ code, message: `${message} The copy will fail unless a hook changes it.`, ...about });
    }
  }

  throwIfBlocked(): void {
    if (this.notices.firstError) throw this.notices.firstError;
  }

  /** The rows by model: for each of the records given, those that it was the first to lead to. */
  countsByRoot(): Counts[] {
    const counts = this.request.roots.map((): Counts => ({}));
    for (const { visits, roots } of this.tables) {
      for (let start = 0, end = 0; start < visits.length; start = end) {
        while (end < visits.length && visits[end] === visits[start] && roots[end] === roots[start]) end++;
        addCount(counts[roots[start]], visits[start].rules.model.name, end - start);
      }
    }
    return counts;
  }
}

function addCount(counts: Counts, model: string, count: number): void {
  counts[model] = (Object.hasOwn(counts, model) ? counts[model] : 0) + count;
}

export function sumCounts(parts: readonly Counts[]): Counts {
  const sum: Counts = {};
  for (const [model, count] of parts.flatMap((part) => Object.entries(part))) addCount(sum, model, count);
  return sum;
}
