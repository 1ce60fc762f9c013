import { parseTree } from 'jsonc-parser';
import type { Node, ParseError } from 'jsonc-parser';
import { members } from './json';

export const isWildcard = (step: string) => step === '*' || step === '**';

/** `undefined` for a text that is not JSON, of which the parser would make what it can. */
export function parseJson(text: string): Node | undefined {
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors);
  return errors.length > 0 ? undefined : tree;
}

/** The values at a path, in the order of the text. Each is visited once, however many ways `**` has to it. */
export function nodesAt(tree: Node, path: readonly string[]): Node[] {
  const found: Node[] = [];
  /** `reached` has the numbers of steps that can be behind us at this node. A child of a list has no name. */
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
