import { areDisjoint, includes, isPartition, modelsIn, termsFor, termsOf } from '../../db/sequelize/scope-digest';
import type { Term } from '../../db/sequelize/scope-digest';
import type { Run } from '../../index';
import type { RequestContext } from '../http/request-context';
import { picksOnlyByState } from './division';

/** How the actor's scope compares with the scope that a run was made under. */
export interface ScopeMatch {
  /** The run's scope equals the actor's or is narrower. Only then do equal actor ids mean the same person. */
  isSameTenant: boolean;
  /** Like `isSameTenant`, for the scope under which the run was undone. */
  isUndoersTenant: boolean;
  /** Every row that the run wrote was within the actor's scope. */
  coversRun: boolean;
  /** Whether a readable source is evidence that the run belongs to the actor's tenant. A shared source is not. */
  trustsSource: boolean;
  /** The run belongs to another tenant, even if the actor may read some of its rows. */
  isForeign: boolean;
}

const termsByRequest = new WeakMap<RequestContext, Map<string, Promise<Term[]>>>();

/** The actor's scope for a model, as hashed terms. They are cached per request, since a page compares many runs. */
function actorTerms(ctx: RequestContext, name: string): Promise<Term[]> {
  const { site, access } = ctx;
  const known = termsByRequest.get(ctx) ?? new Map<string, Promise<Term[]>>();
  termsByRequest.set(ctx, known);
  const read = async () => {
    if (!site.options.scope || !Object.hasOwn(site.cloner.sequelize.models, name)) return [];
    const resource = site.resource(name);
    return termsOf(resource.model, (await access.division(resource)).scope);
  };
  if (!known.has(name)) known.set(name, read());
  return known.get(name)!;
}

/** Whether the actor's scope for a model names no tenant, so that a readable row may belong to any tenant. */
async function isShared({ site, access }: RequestContext, name: string): Promise<boolean> {
  const resource = site.find(name);
  return resource !== undefined && picksOnlyByState(resource, (await access.division(resource)).scope);
}

/** A run without a stored scope is treated as unscoped, so only an unscoped actor covers it. */
export async function matchScope(
  ctx: RequestContext,
  { model, counts, updated, deleted, scope, undoScope, options }: Run,
): Promise<ScopeMatch> {
  const compare = (names: string[], stored: Run['scope']) =>
    Promise.all(names.map(async (name) => ({ actor: await actorTerms(ctx, name), run: termsFor(stored, name) })));
  const models = [model, ...Object.keys({ ...counts, ...updated, ...deleted })];
  const written = await compare(models, scope);
  const [root] = written;
  // Earlier releases logged only that there was a scope.
  const isUnknown = scope === undefined && options.scope !== undefined;
  const loosely = { ignoreTimes: true };
  // An empty stored scope means that the run's actor was unrestricted on every model.
  const modelsOf = (stored: Run['scope']) =>
    stored?.length === 0 ? Object.keys(ctx.site.cloner.sequelize.models) : modelsIn(stored);
  const compareAll = (stored: Run['scope']) => compare([...models, ...modelsOf(stored)], stored);
  const isTenantOf = async (stored: Run['scope']) =>
    (await compareAll(stored)).every(({ actor, run }) => includes(actor, run, loosely));
  const isSameTenant = await isTenantOf(scope);
  // If tenants share rows of the copied model, only their scopes for other models can tell the tenants apart.
  const differsElsewhere = async () => {
    if (scope === undefined || isSameTenant) return false;
    const [isWider, isNarrower] = [includes(root.actor, root.run, loosely), includes(root.run, root.actor, loosely)];
    if (isWider || isNarrower) return isNarrower && (await isShared(ctx, model));
    return (await compareAll(scope)).some(({ actor, run }) => areDisjoint(actor, run));
  };
  return {
    isSameTenant,
    isUndoersTenant: await isTenantOf(undoScope),
    coversRun: written.every(({ actor, run }) => includes(actor, run)),
    trustsSource: isUnknown
      ? isPartition(root.actor)
      : written.every(({ actor, run }) => includes(actor, run, loosely) || includes(run, actor, loosely)),
    isForeign: areDisjoint(root.actor, root.run) || (await differsElsewhere()),
  };
}
