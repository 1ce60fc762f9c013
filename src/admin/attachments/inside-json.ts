import { BadValue } from '../forms/bad-value';
import type { ResourceField } from '../models/fields';

/** The storage keys at the file paths of a JSON value. */
export function keysInside({ filesInside }: ResourceField, value: unknown): string[] {
  return filesInside.flatMap(
    ({ inside, toKey }) => inside?.itemsOf(value).flatMap((item) => (item && toKey(item)) || []) ?? [],
  );
}

/** Refuses new storage keys. A typed key could name anyone's file, which the record would show, copy and delete. */
export function checkKeysInside(field: ResourceField, value: unknown, held: readonly string[] = []): void {
  const known = new Set(held);
  const added = keysInside(field, value).find((key) => !known.has(key));
  if (added === undefined) return;
  throw new BadValue(
    `“${added}” is not one of this record’s files. Files can be moved or removed here, but not added.`,
  );
}
