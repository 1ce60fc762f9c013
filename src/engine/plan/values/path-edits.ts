import type { Node } from 'jsonc-parser';
import type { Cell } from '../../../db/dialects/schema';
import type { PathRule } from '../../../rules/resolved';
import { replacing, sourceOf } from '../../cells/json';
import { childrenOf, isWithin, removing, setting } from '../../cells/json-edits';
import { nodesAt, parseJson } from '../../cells/json-paths';
import { type Replacement, splice } from '../../cells/text-keys';

export interface PathOptions {
  /** Draws the random value that replaces a string or a number. */
  renew?(value: string, isNumber: boolean): string;
  /** If given, `except` and `'random'` change only the values that this JSON text has at the same path. */
  onlyFrom?: string;
}

export interface PathResult {
  cell: Cell;
  /** The rules that changed something. */
  applied: PathRule[];
  /** Why a rule can't be applied to the value. */
  invalid?: string;
}

/** The nodes that `except` or `'random'` changes. It goes into a container in order to spare what a later `keep` names. */
function targetsIn(node: Node, kept: readonly Node[], isLeafOnly: boolean): Node[] {
  if (kept.some((each) => isWithin(node.offset, each))) return [];
  const isEntered = node.children && (isLeafOnly || !node.parent || kept.some(({ offset }) => isWithin(offset, node)));
  return isEntered ? childrenOf(node).flatMap((child) => targetsIn(child, kept, isLeafOnly)) : [node];
}

function renewing(text: string, node: Node, { renew }: PathOptions): Replacement[] {
  if (renew && node.type === 'string') {
    const renewed = renew(node.value as string, false);
    return renewed === node.value ? [] : [replacing(node, JSON.stringify(renewed))];
  }
  // Only the digits before an exponent are drawn anew.
  const digits = node.type === 'number' && /^-?[\d.]+/.exec(sourceOf(text, node))?.[0];
  return renew && digits ? [{ offset: node.offset, length: digits.length, text: renew(digits, true) }] : [];
}

function replacementsOf(text: string, tree: Node, rule: PathRule, later: readonly PathRule[], options: PathOptions) {
  const kept = later.flatMap(({ kind, path }) => (kind === 'keep' ? nodesAt(tree, path) : []));
  if (rule.kind === 'set')
    return setting(tree, rule.path, rule.json!)?.filter(({ offset }) => !kept.some((each) => isWithin(offset, each)));

  const { onlyFrom } = options;
  const source = onlyFrom === undefined ? undefined : parseJson(onlyFrom);
  const leavesOf = (whole: string, node: Node) =>
    targetsIn(node, [], true).map((leaf) => leaf.value ?? sourceOf(whole, leaf));
  const ofSource = new Set(source ? nodesAt(source, rule.path).flatMap((node) => leavesOf(onlyFrom!, node)) : []);
  const nodes = nodesAt(tree, rule.path)
    .flatMap((node) => targetsIn(node, kept, rule.kind === 'random'))
    .filter((node) => onlyFrom === undefined || leavesOf(text, node).some((leaf) => ofSource.has(leaf)));
  return rule.kind === 'except' ? removing(nodes) : nodes.flatMap((node) => renewing(text, node, options));
}

/** Applies one attribute's path rules to a value. Every other character of the JSON text stays as it is. */
export function editPaths(cell: Cell, rules: readonly PathRule[], options: PathOptions = {}): PathResult {
  let text = cell === null || cell === '' ? 'null' : String(cell);
  let tree = parseJson(text);
  // An application that stringifies a value for a JSON column stores JSON inside a JSON string.
  if (tree?.type === 'string' && parseJson(tree.value as string)?.children) {
    const inner = editPaths(tree.value as string, rules, options);
    return { ...inner, cell: inner.applied.length > 0 ? JSON.stringify(inner.cell) : cell };
  }

  const applied: PathRule[] = [];
  for (const [at, rule] of rules.entries()) {
    if (rule.kind === 'keep') continue;
    // Plain text has no paths. Broken JSON may still hold the value that the rule is meant to hide.
    if (!tree && rule.kind !== 'set' && !/^\s*(\{|\[\s*[[{"])/.test(text)) continue;
    const replacements = tree && replacementsOf(text, tree, rule, rules.slice(at + 1), options);
    if (!replacements) {
      const problem = tree ? 'leads through a value that is not an object' : 'needs valid JSON';
      return { cell, applied: [], invalid: `the path "${rule.name}" ${problem}` };
    }
    if (replacements.length === 0) continue;
    text = splice(text, replacements);
    tree = parseJson(text);
    applied.push(rule);
  }
  return { cell: applied.length > 0 ? text : cell, applied };
}

/** Tells whether an offset in a JSON text lies in a value that one of these rules has set. */
export function setByRule(text: string, rules: readonly PathRule[] = []): (offset: number) => boolean {
  const paths = rules.flatMap(({ kind, path }) => (kind === 'set' ? [path] : []));
  const tree = paths.length > 0 ? parseJson(text) : undefined;
  const nodes = tree ? paths.flatMap((path) => nodesAt(tree, path)) : [];
  return (offset) => nodes.some((node) => isWithin(offset, node));
}

/** A value without what these rules replace in it, which may be a secret. */
export function withoutPaths(cell: Cell, rules: readonly PathRule[] = []): Cell {
  const removals = rules.map((rule): PathRule => ({ ...rule, kind: 'except' }));
  return rules.length > 0 ? editPaths(cell, removals).cell : cell;
}
