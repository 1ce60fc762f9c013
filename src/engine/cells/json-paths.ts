import { type Node, type ParseError, parseTree } from 'jsonc-parser';
import { PROPERTY_NAMES } from '../../support/terms';
import { members } from './json';

export const isWildcard = (step: string) => step === '*' || step === '**';

/** Returns `undefined` for invalid JSON. The parser alone would return a partial tree. */
export function parseJson(text: string): Node | undefined {
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors);
  return errors.length > 0 ? undefined : tree;
}

/** The nodes at a path, in document order. Each is returned once, even if `**` matches it in several ways. */
export function nodesAt(tree: Node, path: readonly string[]): Node[] {
  if (path.at(-1) === PROPERTY_NAMES)
    return nodesAt(tree, [...path.slice(0, -1), '*']).map(({ parent }) => parent!.children![0]);
  const found: Node[] = [];
  /** `reached` holds each number of path steps that may have matched so far. An array item has no `name`. */
  const visit = (node: Node, reached: Set<number>) => {
    for (const at of reached) if (path[at] === '**') reached.add(at + 1);
    if (reached.has(path.length)) found.push(node);
    const enter = (child: Node, name?: string) => {
      const next = new Set<number>();
      for (const at of reached) {
        const step = path[at];
        if (step === '**') next.add(at);
        else if (name === undefined ? step === '[]' : step === '*' || (step === name && step !== '[]'))
          next.add(at + 1);
      }
      if (next.size > 0) visit(child, next);
    };
    if (node.type === 'array') for (const child of node.children ?? []) enter(child);
    if (node.type === 'object') for (const [name, child] of members(node)) enter(child, name);
  };
  visit(tree, new Set([0]));
  return found;
}
