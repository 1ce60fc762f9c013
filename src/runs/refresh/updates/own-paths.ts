import type { Node } from 'jsonc-parser';
import { members, replacing, sourceOf } from '../../../engine/cells/json';
import { removing } from '../../../engine/cells/json-edits';
import { nodesAt, parseJson } from '../../../engine/cells/json-paths';
import { type Replacement, splice } from '../../../engine/cells/text-keys';
import type { PathRule } from '../../../rules/resolved';
import type { Revision } from './revision';

type Step = string | number;

/** Makes the places that path rules gave the copy keep the copy's values, while the rest of the document follows. */
export function keepOwnPaths(revision: Revision): void {
  const { sources } = revision;
  for (const field of revision.fields) {
    const rulesOf = (row: number) =>
      sources.visits[row].rules.paths.filter(({ attribute }) => attribute === sources.nameOf(field, row));
    if (!sources.all().some((row) => rulesOf(row).length > 0)) continue;
    // It comes after the rewrite of keys, which must not mistake a key of the copy's for one of the source's.
    field.rewrites.push({
      needs: [],
      apply: (row, text) => withOwnPaths(text, String(revision.there(field).cells[row]), rulesOf(row)),
    });
  }
}

function withOwnPaths(planned: string, own: string, rules: readonly PathRule[]): string {
  const [inner, innerOwn] = [planned, own].map((text) => parseJson(text)).map(innerJson);
  if (inner !== undefined) return JSON.stringify(withOwnPaths(inner, innerOwn ?? own, rules));
  return rules.reduce((text, rule) => graft(text, rule.kind === 'keep' ? planned : own, rule), planned);
}

/** An application that stringifies a value for a JSON column stores JSON inside a JSON string. */
function innerJson(tree: Node | undefined): string | undefined {
  return tree?.type === 'string' && parseJson(tree.value as string)?.children ? (tree.value as string) : undefined;
}

/** Gives `text` the values that `from` has at the rule's path. A place that only `text` has, such as a new item, stays. */
function graft(text: string, from: string, { path }: PathRule): string {
  const [tree, donor] = [parseJson(text), parseJson(from)];
  if (!tree || !donor) return text;
  const replacements: Replacement[] = [];
  const missing = new Map<Node, string[]>();
  for (const node of nodesAt(donor, path)) {
    const steps = stepsTo(node);
    const [place, parent] = [nodeAt(tree, steps), nodeAt(tree, steps.slice(0, -1))];
    const name = steps.at(-1);
    if (place) replacements.push(replacing(place, sourceOf(from, node)));
    else if (parent?.type === (typeof name === 'string' ? 'object' : 'array')) {
      const label = typeof name === 'string' ? `${JSON.stringify(name)}:` : '';
      missing.set(parent, [...(missing.get(parent) ?? []), label + sourceOf(from, node)]);
    }
  }
  for (const [parent, items] of missing) {
    const separator = parent.children?.length ? ',' : '';
    replacements.push({ offset: parent.offset + parent.length - 1, length: 0, text: separator + items.join(',') });
  }
  return withoutRemoved(splice(text, replacements), donor, path);
}

/** Removes the property that the copy has removed. Under a wildcard or in a list, an absent one may be new instead. */
function withoutRemoved(text: string, donor: Node, path: readonly string[]): string {
  const isOnePlace = path.every((step) => !['*', '**', '[]'].includes(step));
  if (!isOnePlace || nodeAt(donor, path) || nodeAt(donor, path.slice(0, -1))?.type !== 'object') return text;
  return splice(text, removing(nodesAt(parseJson(text)!, path)));
}

function stepsTo(node: Node): Step[] {
  const { parent } = node;
  if (!parent) return [];
  if (parent.type === 'array') return [...stepsTo(parent), parent.children!.indexOf(node)];
  return [...stepsTo(parent.parent!), parent.children![0].value as string];
}

function nodeAt(tree: Node, steps: readonly Step[]): Node | undefined {
  const child = (node: Node | undefined, step: Step) => {
    if (typeof step === 'number') return node?.type === 'array' ? node.children?.[step] : undefined;
    return node?.type === 'object' ? members(node).findLast(([name]) => name === step)?.[1] : undefined;
  };
  return steps.reduce(child, tree);
}
