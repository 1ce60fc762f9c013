import type { Association } from '../../../db/sequelize/associations';
import type { ModelClass } from '../../../db/sequelize/metadata';
import type { ResolvedRelation } from '../../../rules/resolved';
import type { RuleBook } from '../../../rules/rule-book';
import { decideChild, judgeSecondWay } from './children';
import type { Key } from './keys';
import type { Sample } from './sample';
import { judgeTarget } from './targets';
import type { Tree } from './tree';

/** What the declared rules say about relations, also in the rules that are nested in others. */
export class Named {
  private readonly nested = new Map<string, ResolvedRelation>();

  constructor(
    readonly book: RuleBook,
    root: ModelClass,
  ) {
    const reached = new Set([book.rulesFor(root, [])]);
    for (const { model, relations } of reached) {
      for (const relation of relations) {
        const { association, action, layers, pivotLayers } = relation;
        this.nested.set(JSON.stringify([model.name, association.name]), relation);
        if (action === 'copy') reached.add(book.rulesFor(association.target.model, layers));
        if (action !== 'skip' && association.through)
          reached.add(book.rulesFor(association.through.model, pivotLayers));
      }
    }
  }

  action({ name, source }: Association, model = source.model): ResolvedRelation['action'] | undefined {
    const own = () => this.book.rulesFor(model, []).relations.find(({ association }) => association.name === name);
    return (this.nested.get(JSON.stringify([model.name, name])) ?? own())?.action;
  }

  isNeverCopied({ model }: Sample): boolean {
    return this.book.rulesFor(model, []).cloneable === false;
  }

  /** Whether the rules follow one of these associations in this way; `undefined` if they name none of them. */
  says(associations: readonly Association[], wanted: readonly string[]): boolean | undefined {
    const actions = associations.flatMap((association) => this.action(association) ?? []);
    return actions.length > 0 ? actions.some((action) => wanted.includes(action)) : undefined;
  }
}

/** The undecided tables below the copied ones, parents first. A cycle is entered where no required key is open. */
function pendingIn({ schema, members, leftOut }: Tree): Sample[] {
  const below = new Set(members.keys());
  for (const sample of below) for (const child of schema.childrenOf(sample)) below.add(child);
  const open = new Set([...below].filter((sample) => !members.has(sample) && !leftOut.has(sample)));
  const waitOf = (sample: Sample) => {
    const keys = schema.from(sample).filter(({ parent }) => parent !== sample && below.has(parent));
    const waiting = keys.filter(({ parent }) => open.has(parent));
    if (waiting.length === keys.length) return Infinity;
    return waiting.reduce((sum, key) => sum + (key.isAlwaysSet ? 100 : 1), 0);
  };
  const ordered: Sample[] = [];
  while (open.size > 0) {
    const waits = [...open].map((sample) => ({ sample, wait: waitOf(sample) }));
    const { sample } = waits.reduce((best, each) => (each.wait < best.wait ? each : best));
    ordered.push(sample);
    open.delete(sample);
  }
  return ordered;
}

/** Decides every key that touches a copied table. */
export function grow(tree: Tree, named: Named): void {
  const { schema, members, downwards, upwards } = tree;
  const follows = (key: Key) => named.says(key.downwards, ['copy', 'link']);
  const copiesTarget = (key: Key) => {
    if (members.has(key.parent) || named.isNeverCopied(key.parent)) return false;
    return named.says(key.upwards, ['copy']) ?? judgeTarget(tree, key).isOn;
  };
  const outgoing = () => [...members.keys()].flatMap((sample) => schema.from(sample));

  for (;;) {
    for (const child of pendingIn(tree)) {
      if (named.isNeverCopied(child)) tree.leftOut.add(child);
      else decideChild(tree, child, follows);
    }
    const key = outgoing().find(copiesTarget);
    if (!key) break;
    const verdict = { ...judgeTarget(tree, key), isOn: true };
    // Another column, such as a second address, may lead to other rows of the same table.
    const alike = outgoing().filter((other) => other.parent === key.parent && copiesTarget(other));
    for (const other of alike) upwards.set(other, verdict);
    tree.addTarget(key);
  }

  for (const key of schema.keys) {
    const { child, parent } = key;
    if (members.has(child) && !upwards.has(key)) upwards.set(key, { ...judgeTarget(tree, key), isOn: false });
    if (!members.has(parent) || downwards.has(key)) continue;
    if (follows(key)) downwards.set(key, { isOn: true, reason: 'the rules say so' });
    else if (members.has(child)) downwards.set(key, judgeSecondWay(tree, key));
    else downwards.set(key, { isOn: false, reason: `${child.name} is not copied` });
  }
}
