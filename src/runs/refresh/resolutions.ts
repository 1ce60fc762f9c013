import type { Key } from '../../support/terms';
import type { Conflict, RefreshOptions, Resolution } from './types';

/** The same text for a key, whether its parts are numbers or text, and in whichever order they are named. */
export function keyText(key: Key | bigint): string {
  if (typeof key !== 'object' || key === null) return String(key);
  const parts = Object.entries(key).sort(([a], [b]) => (a < b ? -1 : 1));
  return parts.length === 1 ? String(parts[0][1]) : JSON.stringify(parts.map(([name, part]) => [name, String(part)]));
}

const nameOf = (model: string, key: Key | bigint, attribute: string | null | undefined) =>
  JSON.stringify([model, keyText(key), attribute === undefined ? true : attribute]);

/** The call's `conflicts`. One that names no attribute covers the whole row, and yields to one that does. */
export class Resolutions {
  private readonly listed = new Map<string, Resolution>();
  private readonly used = new Set<Resolution>();
  private readonly all?: 'source' | 'copy';

  constructor(given: RefreshOptions['conflicts']) {
    if (typeof given === 'string') this.all = given;
    else for (const each of given ?? []) this.listed.set(nameOf(each.model, each.key, each.attribute), each);
  }

  take({ model, key, attribute, reason }: Conflict): 'source' | 'copy' | undefined {
    const matching = [attribute, undefined].flatMap((name) => this.listed.get(nameOf(model, key, name)) ?? []);
    for (const each of matching) this.used.add(each);
    const take = this.all ?? matching.at(0)?.take;
    // No option deletes a row that is in use.
    return reason === 'in_use' && take === 'source' ? undefined : take;
  }

  /** Those that have matched no conflict so far. */
  get unused(): Resolution[] {
    return [...this.listed.values()].filter((each) => !this.used.has(each));
  }
}
