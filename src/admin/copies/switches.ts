import type { RelationDescription, RelationRule, Rules } from '../../index';
import { HttpError } from '../http/errors';
import type { Resource } from '../models/resource';

/** The relation names from the root down. */
export type Path = string[];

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

/** Every relation that the rules follow, by its path as text. Only these have a switch. */
export function switchesOf(relations: RelationDescription[], above: Path = []): Map<string, Path> {
  return new Map(
    relations.flatMap(({ relation, relations: below }) => {
      const path = [...above, relation];
      return [[pathText(path), path] as const, ...switchesOf(below, path)];
    }),
  );
}

/** Reads the API's `relations`, which may switch declared relations off and do nothing else. */
export function pathsSwitchedOff(given: unknown, declared: RelationDescription[], above: Path = []): Path[] {
  const place = ['relations', ...above].join('.');
  if (given === undefined) return [];
  if (typeof given !== 'object' || given === null)
    throw invalid(`${place} must be an object, such as {"lessons": false}.`);
  const names = declared.map(({ relation }) => relation);
  // A list keeps the relations that it names, and no others.
  const entries: [string, unknown][] = Array.isArray(given)
    ? [...names, ...given].map((name) => [typeof name === 'string' ? name : '', given.includes(name)])
    : Object.entries(given);

  return entries.flatMap(([name, rule]) => {
    const relation = declared.find((candidate) => candidate.relation === name);
    if (!relation)
      throw invalid(`${place} can only switch off declared relations: ${names.join(', ') || 'there are none'}.`);
    const path = [...above, name];
    if (typeof rule === 'boolean') return rule ? [] : [path];
    if (typeof rule !== 'object' || rule === null || Object.keys(rule).some((key) => key !== 'relations')) {
      throw invalid(`${place}.${name} must be false, or an object that holds only "relations".`);
    }
    return pathsSwitchedOff((rule as { relations?: unknown }).relations, relation.relations, path);
  });
}

/** The rule for the relation at `path`, made if need be; `undefined` below a relation that is off. */
export function ruleAt(rules: Rules, path: Path): Rules | undefined {
  if (path.length === 0) return rules;
  const relations = (rules.relations ??= {}) as Record<string, boolean | RelationRule>;
  const rule = (relations[path[0]] ??= {});
  return typeof rule === 'object' ? ruleAt(rule, path.slice(1)) : undefined;
}

export function rulesWithout(resource: Resource, off: Path[]): Rules {
  const rules: Rules = resource.offersAll ? { relations: { '*': true } } : {};
  // Sorted, so that one choice always gives the same rules, which an idempotency key compares.
  for (const path of off.toSorted((first, second) => (pathText(first) < pathText(second) ? -1 : 1))) {
    const owner = ruleAt(rules, path.slice(0, -1));
    if (owner) owner.relations = { ...(owner.relations as object), [path.at(-1)!]: false };
  }
  return rules;
}
