import type { Location } from './paths';
import type { Rules } from './types';

/** Everything that the rules name, even if only to switch it off. No advice is given about these. */
export interface Mentions {
  /** The attributes that a rule names as a whole. */
  attributes: ReadonlySet<string>;
  /** The places inside JSON values that a rule names. The rest of such a value is still open. */
  paths: readonly Location[];
  /** The attributes that `keep` lists. */
  kept: ReadonlySet<string>;
  /** The names of the rules that are given. */
  rules: ReadonlySet<string>;
}

type Names = (string | undefined)[];

/** The items of a list, or the keys of an object. */
function listed(rule: object | undefined): Names {
  return Array.isArray(rule)
    ? rule
    : Object.entries(rule ?? {}).flatMap(([name, value]) => (value === undefined ? [] : name));
}

function locationIn(name: string): Location[] {
  const [attribute = '', ...path] = name.match(/\[\]|[^.[\]]+/g) ?? [];
  return path.length > 0 ? [{ attribute, path }] : [];
}

/** For each rule, the attributes whose values it decides. */
const ATTRIBUTES: { [Name in keyof Required<Rules>]: ((rule: Rules[Name]) => Names) | null } = {
  except: listed,
  only: listed,
  keep: listed,
  dates: listed,
  files: listed,
  set: listed,
  transform: listed,
  unique: listed,
  references: listed,
  counters: listed,
  order: (order) => (order && 'attribute' in order ? [order.attribute] : []),
  tree: (tree) => (tree ? [tree.path, tree.depth] : []),
  relations: null,
  kinds: null,
  match: null,
  profiles: null,
  onCloning: null,
  onCloned: null,
};

function namesIn(layer: Rules): Names {
  const namedBy = <Name extends keyof Rules>(name: Name) => ATTRIBUTES[name]?.(layer[name]) ?? [];
  return (Object.keys(ATTRIBUTES) as (keyof Rules)[]).flatMap(namedBy);
}

export function mentionsOf(layers: readonly Rules[]): Mentions {
  const names = layers.flatMap(namesIn).filter((name) => name !== undefined);
  return {
    attributes: new Set(names),
    paths: names.flatMap(locationIn),
    kept: new Set(layers.flatMap(({ keep }) => keep ?? [])),
    rules: new Set(
      layers.flatMap((layer) => Object.entries(layer).flatMap(([name, rule]) => (rule === undefined ? [] : name))),
    ),
  };
}
