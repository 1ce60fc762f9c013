import { pickFrom } from '../../engine/cells/distinct';
import { KeyList } from './keys';
import type { TrackedAttribute, TrackedRows } from './types';

type Numbers = Float64Array | Uint8Array;

function picked<T extends Numbers>(all: T, indexes: readonly number[]): T {
  const some = new (all.constructor as new (length: number) => T)(indexes.length);
  for (let at = 0; at < indexes.length; at++) some[at] = all[indexes[at]];
  return some;
}

function joined<T extends Numbers>(lists: readonly T[]): T {
  const all = new (lists[0].constructor as new (length: number) => T)(
    lists.reduce((sum, { length }) => sum + length, 0),
  );
  let start = 0;
  for (const list of lists) {
    all.set(list, start);
    start += list.length;
  }
  return all;
}

/** Applies a function to each list of an attribute, or of `born`. */
function mapLists<T extends object>(lists: T, change: (list: Numbers, name: keyof T) => Numbers): T {
  return Object.fromEntries(Object.entries(lists).map(([name, list]) => [name, change(list, name as keyof T)])) as T;
}

export const sizeOf = ({ sourceKeys }: TrackedRows) => sourceKeys.length;

/** Only these rows, in this order. */
export function pickRows(tracked: TrackedRows, indexes: readonly number[]): TrackedRows {
  const some = <T extends object>(lists: T) => mapLists(lists, (list) => picked(list, indexes));
  return {
    ...tracked,
    sourceKeys: tracked.sourceKeys.pick(indexes),
    copyKeys: tracked.copyKeys.pick(indexes),
    paths: pickFrom(tracked.paths, indexes),
    attributes: new Map([...tracked.attributes].map(([name, lists]) => [name, some(lists)])),
    ranks: tracked.ranks && picked(tracked.ranks, indexes),
    trashed: tracked.trashed && picked(tracked.trashed, indexes),
    born: tracked.born && some(tracked.born),
  };
}

/** The rows of several parts of one table. It has the attributes that all the parts have. */
export function joinRows(parts: readonly TrackedRows[]): TrackedRows {
  const [first] = parts;
  const keys = (side: 'sourceKeys' | 'copyKeys') => KeyList.join(parts.map((part) => part[side]));
  function all<T extends object>(listsOf: (part: TrackedRows) => T | undefined): T | undefined {
    const each = parts.map(listsOf);
    if (each.includes(undefined)) return undefined;
    // An optional list stays only if all the parts have it.
    const shared = Object.entries(each[0]!).filter(([name]) => each.every((lists) => name in lists!));
    return mapLists(Object.fromEntries(shared) as T, (_, name) => joined(each.map((lists) => lists![name] as Numbers)));
  }
  const attributes = new Map<string, TrackedAttribute>();
  for (const name of first.attributes.keys()) {
    const lists = all((part) => part.attributes.get(name));
    if (lists) attributes.set(name, lists);
  }
  const ranks = all((part) => part.ranks && { ranks: part.ranks })?.ranks;
  const born = all((part) => part.born);
  const trashed = parts.some((part) => part.trashed)
    ? joined(parts.map((part) => part.trashed ?? new Uint8Array(sizeOf(part))))
    : undefined;
  const paths = parts.flatMap((part) => part.paths);
  return {
    ...first,
    sourceKeys: keys('sourceKeys'),
    copyKeys: keys('copyKeys'),
    paths,
    attributes,
    born,
    ranks,
    trashed,
  };
}
