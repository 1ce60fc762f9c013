import type { Node } from 'jsonc-parser';
import { members, replacing, sourceOf } from '../../../engine/cells/json';
import { removing } from '../../../engine/cells/json-edits';
import { nodesAt, parseJson } from '../../../engine/cells/json-paths';
import { type Replacement, splice } from '../../../engine/cells/text-keys';
import type { PathRule } from '../../../rules/resolved';
import type { Field } from '../../../engine/plan/data/field';
import type { Cell } from '../../../db/dialects/schema';
import type { RowDifferences } from '../differences';
import type { Revision } from './revision';

type Step = string | number;

/** Makes the places that path rules gave the copy keep the copy's values, while the rest of the document follows. */
export function keepOwnPaths(revision: Revision): void {
  const { sources } = revision;
  for (const field of revision.fields) {
    const rulesOf = (row: number) => pathRulesOf(revision, field, row);
    if (!sources.all().some((row) => rulesOf(row).length > 0)) continue;
    // It comes after the rewrite of keys, which must not mistake a key of the copy's for one of the source's.
    field.rewrites.push({
      needs: [],
      apply(row, text) {
        const isEdited = isEditedAtOwnPaths(revision.of, revision.nameOf(field), revision.tracked[row]);
        return withOwnPaths(text, String(revision.there(field).cells[row]), rulesOf(row), isEdited);
      },
    });
  }
}

export function pathRulesOf({ sources }: Revision, field: Field, row: number): PathRule[] {
  return sources.visits[row].rules.paths.filter(({ attribute }) => attribute === sources.nameOf(field, row));
}

/** Whether the copy has changed a JSON value, but only at the paths that are its own. */
export function isEditedAtOwnPaths({ tracked, sums }: RowDifferences, name: string, at: number): boolean {
  const [then, now] = [tracked.attributes.get(name), sums.get(name)];
  if (!then?.followed || !now?.followed) return false;
  return then.copy[at] !== now.copy[at] && then.followed[at] === now.followed[at];
}

/** Whether writing `cell` keeps all that the copy has changed. It doesn't if the source has removed the place for it. */
export function keepsOwnEdits(revision: Revision, field: Field, row: number, cell: Cell | undefined): boolean {
  if (!isEditedAtOwnPaths(revision.of, revision.nameOf(field), revision.tracked[row])) return false;
  const [own, planned] = [revision.there(field).cells[row], cell].map((each) => {
    const tree = parseJson(String(each));
    return parseJson(innerJson(tree) ?? String(each));
  });
  if (!own || !planned) return false;
  return pathRulesOf(revision, field, row).every(
    ({ kind, path }) => kind === 'keep' || nodesAt(own, path).every((node) => nodeAt(planned, stepsTo(node))),
  );
}

function withOwnPaths(planned: string, own: string, rules: readonly PathRule[], isEdited: boolean): string {
  const [inner, innerOwn] = [planned, own].map((text) => parseJson(text)).map(innerJson);
  if (inner !== undefined) return JSON.stringify(withOwnPaths(inner, innerOwn ?? own, rules, isEdited));
  return rules.reduce((text, { kind, path }) => {
    const from = kind === 'keep' ? planned : own;
    const grafted = graft(text, from, path);
    // If the copy is unedited, a property that it lacks is new in the source.
    return kind === 'keep' || isEdited ? withoutRemoved(grafted, from, path) : grafted;
  }, planned);
}

/** An application that stringifies a value for a JSON column stores JSON inside a JSON string. */
function innerJson(tree: Node | undefined): string | undefined {
  return tree?.type === 'string' && parseJson(tree.value as string)?.children ? (tree.value as string) : undefined;
}

/** Gives `text` the values that `from` has at a path. A place that only `text` has, such as a new item, stays. */
function graft(text: string, from: string, path: readonly string[]): string {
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
  return splice(text, replacements);
}

/** Removes the property that `from` lacks. Under a wildcard or in a list, an absent one may be new instead. */
function withoutRemoved(text: string, from: string, path: readonly string[]): string {
  const [tree, donor] = [parseJson(text), parseJson(from)];
  if (!tree || !donor) return text;
  const isOnePlace = path.every((step) => !['*', '**', '[]'].includes(step));
  if (!isOnePlace || nodeAt(donor, path) || nodeAt(donor, path.slice(0, -1))?.type !== 'object') return text;
  return splice(text, removing(nodesAt(tree, path)));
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
