import type { Run } from '../../index';
import { areDisjoint, includes, isPartition, modelsIn, termsFor, termsOf } from '../../model/scope-digest';
import type { Term } from '../../model/scope-digest';
import type { Visit } from '../http/visit';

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
  /** No record can lie within both scopes. */
  isDisjoint: boolean;
}

const termsByVisit = new WeakMap<Visit, Map<string, Promise<Term[]>>>();

/** The actor's scope for a model. It is hashed once for each request, however many runs that compares. */
function actorTerms(visit: Visit, name: string): Promise<Term[]> {
  const { site, access } = visit;
  const known = termsByVisit.get(visit) ?? new Map<string, Promise<Term[]>>();
  termsByVisit.set(visit, known);
  const read = async () => {
    if (!site.options.scope || !Object.hasOwn(site.cloner.sequelize.models, name)) return [];
    const resource = site.resource(name);
    return termsOf(resource.model, (await access.division(resource)).scope);
  };
  if (!known.has(name)) known.set(name, read());
  return known.get(name)!;
}

/** A run without a stored scope counts as made under none, which only an actor without a scope covers. */
export async function matchScope(visit: Visit, { model, counts, scope, undoScope, options }: Run): Promise<ScopeMatch> {
  const compare = (names: string[], stored: Run['scope']) =>
    Promise.all(names.map(async (name) => ({ actor: await actorTerms(visit, name), run: termsFor(stored, name) })));
  const models = [model, ...Object.keys(counts)];
  const written = await compare(models, scope);
  const [root] = written;
  // Earlier releases logged only that there was a scope.
  const isUnknown = scope === undefined && options.scope !== undefined;
  const loosely = { ignoreTimes: true };
  const isTenantOf = async (stored: Run['scope']) =>
    (await compare([...models, ...modelsIn(stored)], stored)).every(({ actor, run }) => includes(actor, run, loosely));
  return {
    isSameTenant: await isTenantOf(scope),
    isUndoersTenant: await isTenantOf(undoScope),
    coversRun: written.every(({ actor, run }) => includes(actor, run)),
    trustsSource: isUnknown
      ? isPartition(root.actor)
      : written.every(({ actor, run }) => includes(actor, run, loosely) || includes(run, actor, loosely)),
    isDisjoint: areDisjoint(root.actor, root.run),
  };
}
