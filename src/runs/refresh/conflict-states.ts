import { toKey } from '../../engine/cells/keys';
import { groupBy } from '../../support/collections';
import { Digest } from './digest';
import { MAX_LISTED } from './ledger';
import type { Refreshing } from './refreshing';
import { keyText } from './resolutions';
import type { Conflict, ConflictState } from './types';
import { adjustedIn } from './values';

/** What is at stake in each of the first open conflicts. */
export function conflictStates({ walked, differences, ledger }: Refreshing): Map<Conflict, ConflictState> {
  const states = new Map<Conflict, ConflictState>();
  const byModel = groupBy(ledger.conflicts.slice(0, MAX_LISTED), ({ model }) => model);
  for (const of of differences.filter(({ model }) => byModel.has(model.name))) {
    const { tracked, sums } = of;
    const byKey = groupBy(byModel.get(of.model.name)!, ({ key }) => keyText(key));
    const { adjusted } = adjustedIn(walked, of);
    const editable = [...sums.keys()].filter((name) => !adjusted.has(name));
    for (const at of of.inCopy.keys()) {
      if (!of.inCopy[at]) continue;
      for (const conflict of byKey.get(keyText(toKey(tracked.keyNames, tracked.copyKeys.at(at)))) ?? []) {
        const names = conflict.attribute === null ? editable : [conflict.attribute];
        const digest = new Digest();
        digest.add([conflict.reason]);
        for (const name of names) digest.add([name, sums.get(name)?.source[at], sums.get(name)?.copy[at]]);
        const edited = names.filter((name) => sums.get(name)?.copy[at] !== tracked.attributes.get(name)?.copy[at]);
        states.set(conflict, { stamp: String(digest), edited });
      }
    }
  }
  return states;
}
