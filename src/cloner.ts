import type { Writable } from 'node:stream';
import type { Model, ModelStatic, Sequelize, Transaction } from 'sequelize';
import { checkClonerOptions, checkPruneOptions, checkSweepOptions, isQueue } from './cloner-options';
import type { ClonerOptions, SweepOptions, SweepResult } from './cloner-options';
import type { Association } from './db/sequelize/associations';
import { tableNameOf } from './db/sequelize/metadata';
import { Database } from './db/sessions/database';
import { publicError, Session } from './db/sessions/session';
import { inTransaction } from './db/sessions/transaction';
import { TransactionScope } from './db/sessions/transaction-scope';
import { Stores } from './engine/file-journal/stores';
import { unusedKeys } from './engine/file-journal/unused';
import { rootKey } from './engine/plan/request';
import type { Preview } from './engine/preview/types';
import { freePosition, lastPosition } from './engine/adjust/new-position';
import { withRecount, type Write } from './engine/adjust/parent-counts';
import { ReferenceGraph } from './engine/references';
import { type DeletionPlan, planDeletion } from './engine/references/deletion';
import { ModelGraph } from './engine/references/model-graph';
import type { ReferenceEdge } from './engine/references/types';
import { checkValue, TEXT } from './rules/shapes';
import { exportRecords } from './runs/archive/export';
import { importArchive, previewImport } from './runs/archive/import';
import { type Expected, type OpenArchive, withOpenArchive } from './runs/archive/import/open';
import type { ArchiveInput, ExportOptions, ExportResult, ImportOptions, ImportPreview } from './runs/archive/types';
import { Uploads } from './runs/archive/uploads';
import { AuditLog } from './runs/audit/log';
import { migrate } from './runs/audit/migrate';
import type { HistoryQuery, Lineage, PruneOptions, PruneResult, Run } from './runs/audit/types';
import { check, type FirstRules, firstRules } from './runs/check';
import type { CheckOptions, CheckReport } from './runs/check/types';
import { prepareCall } from './runs/copy/call';
import { describeModel, orderOf, orderRuleOf } from './runs/copy/describe';
import { forOneResult } from './runs/copy/destination';
import { preview } from './runs/copy/preview';
import { rootOf } from './runs/copy/root';
import { duplicate } from './runs/copy/task';
import type { CloneManyOptions, CloneOptions, CloneResult, DescribeOptions, ModelDescription } from './runs/copy/types';
import { Events } from './runs/events/listeners';
import type { ClonerEvents } from './runs/events/types';
import { BackgroundRuns } from './runs/queue/background';
import type { Queue } from './runs/queue/contract';
import { InProcessQueue } from './runs/queue/in-process';
import { withRefresh } from './runs/refresh/call';
import { conflictsLeft } from './runs/refresh/logged';
import { previewRefresh } from './runs/refresh/preview';
import { refresh } from './runs/refresh/task';
import type { RefreshOptions, RefreshPreview, RefreshResult, RefreshRows } from './runs/refresh/types';
import { prune } from './runs/runner/prune';
import { requireAudit, type Settings } from './runs/runner/settings';
import { cleanUpAfter, sweepStores } from './runs/runner/sweep';
import { headOfCopy, headsOfSource, type Page } from './runs/tracking/queries';
import type { TrackHead } from './runs/tracking/types';
import { prepareUndo } from './runs/undo/call';
import { previewUndo } from './runs/undo/preview';
import { undo } from './runs/undo/task';
import type { UndoOptions, UndoPreview, UndoResult } from './runs/undo/types';
import type { Storage } from './storage/contract';
import type { Conflict, Key } from './support/terms';

const ONE_HOUR = 3_600_000;
const latest = new WeakMap<Sequelize, Cloner>();

/** @internal The most recently created cloner for this Sequelize instance, or a new one with default options. */
export function clonerFor(sequelize: Sequelize): Cloner {
  return latest.get(sequelize) ?? new Cloner({ sequelize });
}

/** Drops the model's type from the options. The engine checks attribute and relation names at run time. */
const untyped = (options: object) => options as CloneManyOptions;

const listOf = (records: Model | readonly Model[]) => (Array.isArray(records) ? records : [records]) as Model[];

/** Errors of our own statements reach the caller as CloneErrors. */
async function guarded<T>(work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw publicError(error);
  }
}

/** Copies the records of one Sequelize instance. */
export class Cloner {
  readonly sequelize: Sequelize;
  readonly storage: Storage | undefined;
  readonly audit: boolean;
  /** @internal Uploaded archives that are kept in the storage, for example between a preview and the import. */
  readonly uploads: Uploads;
  /** @internal */
  readonly queue: Queue;
  private readonly settings: Settings;
  private readonly log: AuditLog;
  private readonly background: BackgroundRuns;

  constructor(options: ClonerOptions) {
    checkClonerOptions(options);
    const { sequelize, storage, audit = false, queue } = options;
    const settings: Settings = { ...options, database: Database.of(sequelize), events: new Events() };
    this.sequelize = sequelize;
    this.storage = storage;
    this.audit = audit;
    this.settings = settings;
    this.uploads = new Uploads(settings);
    this.queue = isQueue(queue) ? queue : new InProcessQueue(queue);
    this.log = new AuditLog(settings.database, this.queue, (runId) => cleanUpAfter(settings, runId));
    this.background = new BackgroundRuns(settings, this.queue, this.log, this.uploads);
    latest.set(sequelize, this);
  }

  /** What `duplicate` would do. It writes nothing and runs no hooks. */
  preview<M extends Model>(record: M, options: CloneOptions<NoInfer<M>> = {}): Promise<Preview> {
    return guarded(() => this.previewMany([record], forOneResult(options)));
  }

  previewMany<M extends Model>(records: readonly M[], options: CloneManyOptions<NoInfer<M>> = {}): Promise<Preview> {
    return guarded(() => preview(prepareCall(this.settings, records, untyped(options))));
  }

  /** Copies a record with its relations and files: all of it, or nothing. */
  async duplicate<M extends Model>(record: M, options: CloneOptions<NoInfer<M>> = {}): Promise<CloneResult<M>> {
    return (await this.duplicateMany([record], forOneResult(options)))[0];
  }

  /** Copies in one transaction and one run. A shared row is copied once, and counted for the first record. */
  async duplicateMany<M extends Model>(
    records: readonly M[],
    options: CloneManyOptions<NoInfer<M>> = {},
  ): Promise<CloneResult<M>[]> {
    return (await duplicate(prepareCall(this.settings, records, untyped(options)))) as CloneResult<M>[];
  }

  /** Writes records with their relations and files to an archive, which any database can import. */
  export<M extends Model>(
    records: M | readonly M[],
    to: string | Writable,
    options: ExportOptions<NoInfer<M>> = {},
  ): Promise<ExportResult> {
    return guarded(() => exportRecords(this.settings, listOf(records), to, untyped(options)));
  }

  /** What `import` would do. It writes nothing and runs no hooks. */
  previewImport<M extends Model = Model>(
    archive: ArchiveInput,
    options: ImportOptions<NoInfer<M>> = {},
  ): Promise<ImportPreview> {
    return guarded(() => previewImport(this.settings, archive, untyped(options)));
  }

  /** Copies an archive's records into this database, atomically. Returns one result for each record. */
  async import<M extends Model = Model>(
    archive: ArchiveInput,
    options: ImportOptions<NoInfer<M>> = {},
  ): Promise<CloneResult<M>[]> {
    return (await importArchive(this.settings, archive, untyped(options))) as CloneResult<M>[];
  }

  /** @internal Keeps an archive open while `use` reads it. */
  withArchive<T>(archive: ArchiveInput, expected: Expected, use: (archive: OpenArchive) => Promise<T>): Promise<T> {
    return guarded(() => withOpenArchive(this.settings, archive, expected, use));
  }

  /** Starts an import in the background. For a durable queue, the archive waits in the cloner's storage. */
  enqueueImport<M extends Model = Model>(archive: ArchiveInput, options: ImportOptions<NoInfer<M>> = {}): Promise<Run> {
    return this.audited('enqueueImport()', () => this.background.enqueueImport(archive, untyped(options)));
  }

  /** What the rules say about a model, without reading the database. */
  describe<M extends Model>(model: ModelStatic<M>, options: DescribeOptions<NoInfer<M>> = {}): ModelDescription {
    return describeModel(model, untyped(options), new Stores(this.settings));
  }

  /** Plans the copies of sample records, and reports the rules that they need. It changes no row and no rule. */
  check(models?: readonly ModelStatic<Model>[], options: CheckOptions = {}): Promise<CheckReport> {
    return guarded(() => check(this.settings, models, options));
  }

  /** @internal The rules file that `init` writes. */
  firstRules(model: ModelStatic<Model>, record?: Model): Promise<FirstRules> {
    return guarded(() => firstRules(this.settings, model, record));
  }

  /** A managed transaction. On SQLite it queues behind running copies, where `sequelize.transaction` would fail. */
  transaction<T>(work: (transaction: Transaction) => T | PromiseLike<T>): Promise<T> {
    const { database } = this.settings;
    const within = TransactionScope.current(this.sequelize, undefined);
    return guarded(() =>
      inTransaction(database, { within, isolation: 'default' }, async (session, scope) => {
        if (database.dialect.singleWriter) await database.dialect.hold(session, '');
        return scope.enter(async () => work(scope.transaction));
      }),
    );
  }

  on<E extends keyof ClonerEvents>(event: E, listener: ClonerEvents[E]): this;
  on<E extends keyof ClonerEvents, M extends Model>(
    event: E,
    model: ModelStatic<M>,
    listener: ClonerEvents<M>[E],
  ): this;
  on(event: keyof ClonerEvents, ...rest: unknown[]): this {
    this.settings.events.add(event, rest);
    return this;
  }

  off<E extends keyof ClonerEvents>(event: E, listener: ClonerEvents<never>[E]): this;
  off<E extends keyof ClonerEvents, M extends Model>(
    event: E,
    model: ModelStatic<M>,
    listener: ClonerEvents<M>[E],
  ): this;
  off(event: keyof ClonerEvents, ...rest: unknown[]): this {
    this.settings.events.remove(event, rest);
    return this;
  }

  /** Creates or upgrades the audit log's tables, and returns the names of the migrations that it applied. */
  migrate(): Promise<string[]> {
    return guarded(() => migrate(this.settings.database));
  }

  /** Runs, newest first. */
  history(query: HistoryQuery = {}): Promise<Run[]> {
    return this.audited('history()', () => this.log.history(query));
  }

  getRun(id: string): Promise<Run | null> {
    return this.audited('getRun()', () => this.log.byId(id));
  }

  /** The run that holds an idempotency key. A failed run holds none. */
  findRun(idempotencyKey: string): Promise<Run | null> {
    return this.audited('findRun()', () => {
      checkValue(idempotencyKey, TEXT, 'The idempotency key');
      return this.log.byIdempotencyKey(idempotencyKey);
    });
  }

  /** The row that this one is a copy of. */
  copiedFrom(record: Model): Promise<Lineage | null> {
    return this.audited('copiedFrom()', async () => (await this.lineage(record, 'copy', { limit: 1 }))[0] ?? null);
  }

  /** The copies that were made of this row, newest first; 50 unless `limit` says otherwise. */
  copiesOf(record: Model, options: { limit?: number } = {}): Promise<Lineage[]> {
    return this.audited('copiesOf()', () => this.lineage(record, 'source', options));
  }

  /** @internal The track of a record that is a tracked copy. */
  trackOf(copy: Model): Promise<TrackHead | null> {
    return this.readTracks(copy, (session, { model, key }) => headOfCopy(session, model, key));
  }

  /** @internal The conflicts that the last refresh of a tracked copy left open. */
  conflictsLeft(track: TrackHead): Promise<Conflict[]> {
    return this.audited('A tracked copy', () => conflictsLeft(new Session(this.settings.database, null), track));
  }

  /** @internal The tracks of a record's copies, newest first. */
  tracksFrom(source: Model, page: Page): Promise<TrackHead[]> {
    return this.readTracks(source, (session, record) => headsOfSource(session, record, page));
  }

  /** @internal The tracks of the records that were imported from the same record as a root of `withArchive`. */
  tracksOfImports(root: Model, page: Page): Promise<TrackHead[]> {
    return this.readTracks(root, (session, record) => headsOfSource(session, { ...record, archived: root }, page));
  }

  /** Deletes old runs from the log, with their lineage and idempotency keys. They can't be undone afterwards. */
  prune(options: PruneOptions): Promise<PruneResult> {
    return this.audited('prune()', () => {
      checkPruneOptions(options);
      return prune(this.settings, options);
    });
  }

  /** Starts a copy in the background, and returns its run without waiting for it. */
  enqueue<M extends Model>(records: M | readonly M[], options: CloneManyOptions<NoInfer<M>> = {}): Promise<Run> {
    return this.audited('enqueue()', () => this.background.enqueue(listOf(records), untyped(options)));
  }

  /** What `undo` would do, and what would block it. It writes nothing. */
  async previewUndo(runId: string, options: UndoOptions = {}): Promise<UndoPreview> {
    return (await this.rowsOfUndo(runId, options)).preview;
  }

  /** @internal Like `previewUndo`, but also returns the rows to be deleted, for permission checks. */
  rowsOfUndo(runId: string, options: UndoOptions): ReturnType<typeof previewUndo> {
    return this.audited('previewUndo()', () => previewUndo(prepareUndo(this.settings, runId, options)));
  }

  /** Permanently deletes the rows and files that a run created: all of them, or none. */
  undo(runId: string, options: UndoOptions = {}): Promise<UndoResult> {
    return this.audited('undo()', () => undo(prepareUndo(this.settings, runId, options)));
  }

  /** Starts an undo in the background. Returns the undo's own run, for `getRun` and `cancel`. */
  enqueueUndo(runId: string, options: UndoOptions = {}): Promise<Run> {
    return this.audited('enqueueUndo()', () => this.background.enqueueUndo(runId, options));
  }

  /** What `refresh` would do, and what would block it. It writes nothing and runs no hooks. */
  async previewRefresh(record: Model, options: RefreshOptions = {}): Promise<RefreshPreview> {
    const work = () => withRefresh(this.settings, record, options, previewRefresh);
    return (await this.audited('previewRefresh()', work)).preview;
  }

  /** @internal Like `previewRefresh`, but also returns every row that is read or written, for permission checks. */
  rowsOfRefresh(record: Model, options: RefreshOptions): Promise<{ preview: RefreshPreview; rows: RefreshRows }> {
    const work = () => withRefresh(this.settings, record, options, (call) => previewRefresh(call, true));
    return this.audited('previewRefresh()', work);
  }

  /** Brings a tracked copy up to date with its source, and keeps what was changed in the copy: all of it, or nothing. */
  refresh(record: Model, options: RefreshOptions = {}): Promise<RefreshResult> {
    return this.audited('refresh()', () => withRefresh(this.settings, record, options, refresh));
  }

  /** Starts a refresh in the background. For a durable queue, `from` waits in the cloner's storage. */
  enqueueRefresh(record: Model, options: RefreshOptions = {}): Promise<Run> {
    return this.audited('enqueueRefresh()', () => this.background.enqueueRefresh(record, options));
  }

  /** Cancels a run, and returns its current state. A run in progress may take a moment longer to stop. */
  cancel(id: string): Promise<Run | null> {
    return this.audited('cancel()', () => this.background.cancel(id));
  }

  /** Makes this process a worker of the queue. The default in-process queue doesn't need this call. */
  work(): Promise<void> {
    return this.audited('work()', () => this.background.work());
  }

  /** Cleans up after runs that have shown no sign of life for `olderThanMs`. */
  sweep(options: SweepOptions = {}): Promise<SweepResult> {
    return guarded(async () => {
      checkSweepOptions(options);
      const { olderThanMs = ONE_HOUR } = options;
      const runs = this.audit ? await this.log.sweep(Math.max(Date.now() - olderThanMs, 0)) : 0;
      const { files, skipped } = await sweepStores(this.settings, { ...options, olderThanMs });
      return { runs, files: files + (await this.uploads.sweep(olderThanMs)), skipped };
    });
  }

  /** Waits for this process's running jobs, and cancels those queued in memory. Sequelize stays open. */
  close(): Promise<void> {
    return this.background.close();
  }

  /** @internal The foreign keys from a model's table, or to it, however they are declared. */
  foreignKeysOf(model: ModelStatic<Model>, end: 'from' | 'to' = 'from'): Promise<ReferenceEdge[]> {
    return guarded(() => this.referenceGraph()[end](tableNameOf(model)));
  }

  /** @internal What the associations declare, of the registered models and of any others that are given. */
  modelGraph(...others: ModelStatic<Model>[]): ModelGraph {
    return new ModelGraph([...Object.values(this.sequelize.models), ...others]);
  }

  /** @internal The attributes by which the rules order the rows of a model's relation. */
  orderOf(model: ModelStatic<Model>, association: Association): string[] {
    return orderOf(model, association);
  }

  /** @internal */
  orderRuleOf(model: ModelStatic<Model>): ReturnType<typeof orderRuleOf> {
    return orderRuleOf(model);
  }

  /** @internal The position after the last of an unsaved record's siblings, which the transaction then locks. */
  lastPosition(
    model: ModelStatic<Model>,
    record: Model,
    transaction: Transaction,
  ): Promise<string | number | undefined> {
    const [session, order] = [new Session(this.settings.database, transaction), orderRuleOf(model)];
    return guarded(() => order && lastPosition(session, model, order, record));
  }

  /** @internal Moves siblings out of an unsaved record's position, and locks their list for the transaction. */
  async freePosition(model: ModelStatic<Model>, record: Model, transaction: Transaction): Promise<void> {
    const [session, order] = [new Session(this.settings.database, transaction), orderRuleOf(model)];
    await guarded(() => order && freePosition(session, model, order, record));
  }

  /** @internal A managed transaction for writing one record. It ends by recounting the record's parents. */
  writeRecord(
    model: ModelStatic<Model>,
    record: Model,
    write: Write,
    work: (transaction: Transaction) => Promise<void>,
  ): Promise<void> {
    return this.transaction((transaction) =>
      withRecount(new Session(this.settings.database, transaction), model, record, write, () => work(transaction)),
    );
  }

  /** @internal What destroying a record would do to other rows. With a transaction, it locks them. */
  deletionOf(record: Model, transaction?: Transaction): Promise<DeletionPlan> {
    return guarded(() => planDeletion(this.referenceGraph(transaction), record));
  }

  /** @internal The storage keys that no row references. `undefined` if some rows may be hidden from us. */
  unusedFiles(keys: readonly string[]): Promise<string[] | undefined> {
    return guarded(() => {
      const { session, rules, problems } = this.referenceGraph();
      // A model whose rules are invalid may have file columns that we don't know about.
      if (problems.length > 0) throw problems[0];
      return unusedKeys(session, rules, keys);
    });
  }

  private referenceGraph(transaction: Transaction | null = null): ReferenceGraph {
    return new ReferenceGraph(new Session(this.settings.database, transaction));
  }

  private lineage(record: Model, side: 'source' | 'copy', options: { limit?: number }): Promise<Lineage[]> {
    return this.log.lineage(rootOf(this.settings.database, record), side, options);
  }

  private readTracks<T>(
    record: Model,
    read: (session: Session, record: { model: ModelStatic<Model>; key: Key }) => Promise<T>,
  ): Promise<T> {
    return this.audited('A tracked copy', () => {
      const root = rootOf(this.settings.database, record);
      return read(new Session(this.settings.database, null), { model: root.model, key: rootKey(root) });
    });
  }

  private audited<T>(what: string, work: () => Promise<T>): Promise<T> {
    return guarded(() => {
      requireAudit(this, what);
      return work();
    });
  }
}
