import type { Rules } from './types';

/** What the rules speak of, also where they only switch it off. Advice has nothing to add there. */
export interface Mentions {
  attributes: ReadonlySet<string>;
  /** Those among them that `keep` lists. */
  kept: ReadonlySet<string>;
  /** The names of the rules that are given. */
  rules: ReadonlySet<string>;
}

const NAMING = [
  'except',
  'only',
  'keep',
  'dates',
  'files',
  'set',
  'transform',
  'unique',
  'references',
  'counters',
] as const;

function namesIn(layer: Rules): (string | undefined)[] {
  const { order, tree } = layer;
  const named = NAMING.flatMap((rule): string[] => {
    const given = layer[rule] ?? [];
    return Array.isArray(given)
      ? given
      : Object.entries(given).flatMap(([name, value]) => (value === undefined ? [] : name));
  });
  return [
    ...named.flatMap((name) => [name, name.split(/[.[]/)[0]]),
    order && 'attribute' in order ? order.attribute : undefined,
    ...(tree ? [tree.path, tree.depth] : []),
  ];
}

export function mentionsOf(layers: readonly Rules[]): Mentions {
  return {
    attributes: new Set(layers.flatMap(namesIn).filter((name) => name !== undefined)),
    kept: new Set(layers.flatMap(({ keep }) => keep ?? [])),
    rules: new Set(
      layers.flatMap((layer) => Object.entries(layer).flatMap(([name, rule]) => (rule === undefined ? [] : name))),
    ),
  };
}
