import type { Run } from '../../index';
import { areDisjoint, includes, isPartition, modelsIn, termsFor, termsOf } from '../../db/sequelize/scope-digest';
import type { Term } from '../../db/sequelize/scope-digest';
import type { RequestContext } from '../http/request-context';
import { picksOnlyByState } from './division';

/** How the actor's scope compares with the scope that a run was made under. */
export interface ScopeMatch {
  /** Whoever made the run had this actor's scope, or a narrower one. Only then do equal ids mean the same person. */
  isSameTenant: boolean;
  /** The same for whoever undid the run. */
  isUndoersTenant: boolean;
  /** Every row that the run wrote was within the actor's scope. */
  coversRun: boolean;
  /** A source that the actor may read shows the run to be their tenant's. A shared source would not. */
  trustsSource: boolean;
  /** The run is another tenant's, whichever of its rows the actor may read. */
  isForeign: boolean;
}

const termsByRequest = new WeakMap<RequestContext, Map<string, Promise<Term[]>>>();

/** The actor's scope for a model. It is hashed once for each request, however many runs that compares. */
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

/** Whether the actor's scope for a model names no tenant, so that reading a row doesn't make the row theirs. */
async function isShared({ site, access }: RequestContext, name: string): Promise<boolean> {
  const resource = site.find(name);
  return resource !== undefined && picksOnlyByState(resource, (await access.division(resource)).scope);
}

/** A run without a stored scope counts as made under none, which only an actor without a scope covers. */
export async function matchScope(
  ctx: RequestContext,
  { model, counts, scope, undoScope, options }: Run,
): Promise<ScopeMatch> {
  const compare = (names: string[], stored: Run['scope']) =>
    Promise.all(names.map(async (name) => ({ actor: await actorTerms(ctx, name), run: termsFor(stored, name) })));
  const models = [model, ...Object.keys(counts)];
  const written = await compare(models, scope);
  const [root] = written;
  // Earlier releases logged only that there was a scope.
  const isUnknown = scope === undefined && options.scope !== undefined;
  const loosely = { ignoreTimes: true };
  // An empty scope is that of an actor who is limited on no model.
  const modelsOf = (stored: Run['scope']) =>
    stored?.length === 0 ? Object.keys(ctx.site.cloner.sequelize.models) : modelsIn(stored);
  const compareAll = (stored: Run['scope']) => compare([...models, ...modelsOf(stored)], stored);
  const isTenantOf = async (stored: Run['scope']) =>
    (await compareAll(stored)).every(({ actor, run }) => includes(actor, run, loosely));
  const isSameTenant = await isTenantOf(scope);
  // Where tenants share the copied model, or some of its rows, only the scopes of the other models tell them apart.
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
