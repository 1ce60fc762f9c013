import type { Cell } from '../../db/dialects/schema';
import type { ModelClass } from '../../db/sequelize/metadata';
import type { Session } from '../../db/sessions/session';
import type { TransactionScope } from '../../db/sessions/transaction-scope';
import type { Advised } from '../../rules/advice';
import { Plan } from './data/plan';
import type { RowSet } from './data/row-set';
import { Hooks } from './hooks';
import { copyFinder } from './keys/copy-of';
import type { Request } from './request';
import type { Search, Source } from './source/contract';

/** Where a copy reads and writes. */
export interface Ends {
  source: Source;
  target: Session;
  scope: TransactionScope;
}

/** The state that all stages of one attempt share: the call, the source, the target, the hooks and the plan. */
export class Context {
  readonly plan: Plan;
  readonly source: Source;
  readonly target: Session;
  readonly hooks: Hooks;
  /** True when the source rows are not in the target database. */
  readonly crossesDatabases: boolean;
  /** The time that all of the copy's timestamps are set to. */
  readonly now = new Date();
  /** The advice that was found after the plan was built. */
  advised: Advised = { advice: [], followed: [] };
  /** Its plan has the rows that `omit` leaves out, with those below them. They are never written. */
  omitted?: Context;
  /** The searches that skipped rows outside the scope. No count or notice may reveal those rows. */
  readonly hiding: { search: Search; values: Cell[] }[] = [];

  constructor(
    readonly request: Request,
    private readonly ends: Ends,
    readonly purpose: 'preview' | 'copy',
    /** Unique values that an earlier attempt lost to another transaction. */
    readonly lost: ReadonlySet<string> = new Set(),
  ) {
    const { source, target, scope } = ends;
    this.plan = new Plan(request.roots[0].model.name, request.roots.length);
    this.source = source;
    this.target = target;
    this.crossesDatabases = !source.isIn(target);
    const copyOf = copyFinder(this.plan, request, (rows) => this.hooks.finished.has(rows));
    this.hooks = new Hooks(request, scope, (model) => this.targetModel(model), copyOf);
  }

  /** A context with an empty plan that reads from the same source, and counts nothing for a preview. */
  fork(request: Request): Context {
    return new Context(request, this.ends, 'copy');
  }

  /** A context with an empty plan for the same call, source and purpose. */
  anew(): Context {
    return new Context(this.request, this.ends, this.purpose, this.lost);
  }

  async rowsOf(model: ModelClass): Promise<RowSet> {
    return this.plan.open(this.source.format, await this.source.table(model), model);
  }

  /** The class of a copy: the model of the same name on the target's Sequelize instance, if there is one. */
  targetModel(model: ModelClass): ModelClass {
    const { sequelize } = this.target.database;
    return model.sequelize === sequelize ? model : (sequelize.models[model.name] ?? model);
  }

  hasTargetModel(model: ModelClass): boolean {
    return this.targetModel(model).sequelize === this.target.database.sequelize;
  }
}
