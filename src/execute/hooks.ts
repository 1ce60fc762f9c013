import type { Model } from 'sequelize';
import { entry } from '../database/batches';
import type { ModelClass } from '../model/metadata';
import { breathe } from '../pace';
import { Draft } from '../plan/draft';
import { restoreNumbers } from '../plan/edits';
import type { Edit, Field } from '../plan/field';
import { sourceBatches } from '../plan/instances';
import type { Plan, Position } from '../plan/plan';
import type { RowSet } from '../plan/row-set';
import { checkColumns, checkValidators } from '../plan/validate';
import type { Hook, ResolvedRules } from '../rules/resolved';
import { readCopies } from './copies';
import { inWalkOrder } from './units';

type Step = (clone: Model, source: Model, event: Parameters<Hook>[2]) => unknown;

const ROWS_PER_BREATH = 100;

const isPromise = (value: unknown) => typeof (value as PromiseLike<unknown> | null)?.then === 'function';

/** The model's own hooks of these names, when the call asks for them. */
function modelHooks(plan: Plan, model: ModelClass, ...names: string[]): Step[] {
  const { hooks, validate = true } = plan.request.options;
  const owner = plan.targetModel(model) as ModelClass & { runHooks(name: string, ...args: unknown[]): Promise<void> };
  return (hooks ? names.filter((name) => plan.hasModelHook(model, name)) : []).map(
    (name) =>
      (clone, _source, { transaction }) =>
        owner.runHooks(name, clone, { transaction, hooks, validate, fields: Object.keys(owner.getAttributes()) }),
  );
}

/** Runs `onCloning` and what else sees a row before it is written. Gives the tables that it touched. */
export async function runHooksBefore(plan: Plan, unit: readonly RowSet[]): Promise<RowSet[]> {
  const positions = inWalkOrder(unit, ({ rules }) => plan.hasHooksBefore(rules));
  await breathe();
  const tables = unit.filter((rows) => positions.some((position) => position.rows === rows));
  for (const rows of unit) plan.markHooked(rows);
  const stepsFor = new Map<ResolvedRules, Step[][]>();
  const stagesOf = ({ model, onCloning }: ResolvedRules) => {
    const first = [
      ...onCloning,
      ...plan.request.listeners('cloning', model),
      ...modelHooks(plan, model, 'beforeValidate'),
    ];
    const second = modelHooks(plan, model, 'afterValidate', 'beforeCreate');
    return second.length > 0 ? [first, second] : [first];
  };

  for await (const [batch, sources] of sourceBatches(plan, positions)) {
    const changes = new Map<Field, { rows: RowSet; changed: [number, Edit | undefined][] }>();
    await plan.scope.enter(async () => {
      for (let at = 0; at < batch.length; at++) {
        if (at % ROWS_PER_BREATH === 0) await breathe();
        const { rows, row } = batch[at];
        const { rules, isChild } = rows.visits[row];
        const draft = new Draft(plan, batch[at], sources[at]);
        const event = plan.event(isChild);
        const stages = stepsFor.get(rules) ?? entry(stepsFor, rules, () => stagesOf(rules));
        for (const steps of stages) {
          for (const step of steps) {
            const result = step(draft.instance, sources[at], event);
            if (isPromise(result)) await result;
          }
          for (const [field, before] of draft.collect('hook')) {
            if (field.made[row] !== undefined) field.made[row] = undefined;
            entry(changes, field, () => ({ rows, changed: [] })).changed.push([row, before]);
          }
          // As in `create`, validators don't see what `beforeCreate` makes of a value.
          const names = checkColumns(plan, batch[at]);
          if (names && steps === stages[0]) await checkValidators(plan, draft, names);
          plan.throwIfBlocked();
        }
      }
    });
    for (const [field, { rows, changed }] of changes) await restoreNumbers(plan, rows, field, changed);
  }
  return tables;
}

/** The rows that have `onCloned` or its like, and a function that runs those. */
export function hooksAfter(plan: Plan): (() => Promise<void>) | undefined {
  const stepsFor = new Map<ResolvedRules, Step[]>();
  const stepsOf = (rules: ResolvedRules) =>
    entry(stepsFor, rules, () => [
      ...modelHooks(plan, rules.model, 'afterCreate'),
      ...rules.onCloned,
      ...plan.request.listeners('cloned', rules.model),
    ]);
  const positions: Position[] = inWalkOrder(plan.tables, ({ rules }) => stepsOf(rules).length > 0);
  if (positions.length === 0) return undefined;

  return async () => {
    for await (const [batch, sources] of sourceBatches(plan, positions)) {
      const clones = await readCopies(plan, batch, { sources });
      await plan.scope.enter(async () => {
        for (let at = 0; at < batch.length; at++) {
          if (at % ROWS_PER_BREATH === 0) await breathe();
          const { rules, isChild } = batch[at].rows.visits[batch[at].row];
          const event = plan.event(isChild);
          for (const step of stepsOf(rules)) {
            const result = step(clones[at], sources[at], event);
            if (isPromise(result)) await result;
          }
        }
      });
    }
  };
}
