import type { Cloner, RelationDescription, RelationRule, Rules } from '../../index';
import { HttpError } from '../http/errors';
import type { Resource } from '../models/resource';
import { type Offer, offersOf, type Path } from './offers';

export type { Path };

function invalid(message: string): HttpError {
  return new HttpError(400, 'invalid_rules', message);
}

export function pathText(path: Path): string {
  return path.map((name) => name.replace(/[%.]/g, (character) => (character === '%' ? '%25' : '%2E'))).join('.');
}

export function checkProfile(resource: Resource, profile: string | null | undefined): string | undefined {
  if (!profile) return undefined;
  if (resource.profiles.includes(profile)) return profile;
  const known = resource.profiles.length > 0 ? `Its profiles are: ${resource.profiles.join(', ')}.` : 'It has none.';
  throw invalid(`${resource.name} has no such profile. ${known}`);
}

/** The relations that can be switched in one copy. */
export interface Switches {
  /** Keyed by `pathText`. */
  paths: Map<string, Path>;
  /** Nested relations that no rule names. They are off until the user switches them on. */
  offers: Offer[];
}

function pathsOf(relations: RelationDescription[], above: Path = []): Path[] {
  return relations.flatMap(({ relation, relations: below }) => {
    const path = [...above, relation];
    return [path, ...pathsOf(below, path)];
  });
}

export function switchesOf(
  cloner: Cloner,
  resource: Resource,
  profile: string | undefined,
  isAskedFor: (path: Path) => boolean,
): Switches {
  const all = resource.offersAll
    ? offersOf(cloner, resource.model, (path) => path.length === 1 || isAskedFor(path))
    : [];
  const offers = all.filter(({ path }) => path.length > 1);
  const { relations } = rulesOf(resource, offers, []);
  const followed = pathsOf(cloner.describe(resource.model, { profile, relations }).relations);
  const paths = [...followed, ...offers.map(({ path }) => path)];
  return { paths: new Map(paths.map((path) => [pathText(path), path])), offers };
}

/** Reads the API's `relations`, which may set switches and do nothing else. */
export function pathsSwitchedOff(given: unknown, switches: Switches, above: Path = []): Path[] {
  const place = ['relations', ...above].join('.');
  if (given === undefined) return [];
  if (typeof given !== 'object' || given === null)
    throw invalid(`${place} must be an object, such as {"lessons": false}.`);
  const names = [...switches.paths.values()]
    .filter((path) => path.length === above.length + 1 && above.every((name, at) => path[at] === name))
    .map((path) => path[above.length]);
  // A list keeps the relations that it names, and no others.
  const listed = Array.isArray(given) && new Set<unknown>(given);
  const entries: [string, unknown][] = listed
    ? [...names, ...listed].map((name) => [typeof name === 'string' ? name : '', listed.has(name)])
    : Object.entries(given);

  return entries.flatMap(([name, rule]) => {
    if (!names.includes(name))
      throw invalid(`${place} can only switch off declared relations: ${names.join(', ') || 'there are none'}.`);
    const path = [...above, name];
    if (typeof rule === 'boolean') return rule ? [] : [path];
    if (typeof rule !== 'object' || rule === null || Object.keys(rule).some((key) => key !== 'relations')) {
      throw invalid(`${place}.${name} must be false, or an object that holds only "relations".`);
    }
    return pathsSwitchedOff((rule as { relations?: unknown }).relations, switches, path);
  });
}

/** Gets or creates the rule for the relation at `path`. Returns `undefined` if it or an ancestor is off. */
export function ruleAt(rules: Rules, path: Path): Rules | undefined {
  if (path.length === 0) return rules;
  const relations = (rules.relations ??= {}) as Record<string, boolean | RelationRule>;
  const rule = (relations[path[0]] ??= {});
  return typeof rule === 'object' ? ruleAt(rule, path.slice(1)) : undefined;
}

export function rulesOf(resource: Resource, offers: Offer[], off: Path[]): Rules {
  const rules: Rules = resource.offersAll ? { relations: { '*': true } } : {};
  const switchOff = (path: Path) => {
    const owner = ruleAt(rules, path.slice(0, -1));
    if (owner) owner.relations = { ...(owner.relations as object), [path.at(-1)!]: false };
  };
  // Add rules in association order, so that a switch keeps its position on the page when it is toggled.
  for (const { path, on } of offers) {
    if (on) ruleAt(rules, path);
    else switchOff(path);
  }
  // Sort, so that the same choices always give the same rules. The idempotency check compares them.
  off.toSorted((first, second) => (pathText(first) < pathText(second) ? -1 : 1)).forEach(switchOff);
  return rules;
}
