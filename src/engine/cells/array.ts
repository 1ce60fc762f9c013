/** The path to the items of a PostgreSQL array, whose text is not JSON. Callers compare it by identity. */
export const ARRAY_ITEMS: readonly string[] = Object.freeze(['[]']);

/** The loop is unrolled, because a group that repeats for each character would overflow the stack on a long item. */
const ITEM = /(?<=[{,])(?:"([^"\\]*(?:\\.[^"\\]*)*)"|[^{},"]+)/gs;

const itemOf = (item: string, quoted: string | undefined) => quoted?.replace(/\\(.)/gs, '$1') ?? item;

/** Removes items from an array literal. PostgreSQL text can't contain NUL, so NUL is a safe placeholder. */
export function removeItems(text: string, isRemoved: (item: string) => boolean): string {
  return text
    .replace(ITEM, (item, quoted?: string) => (item !== 'NULL' && isRemoved(itemOf(item, quoted)) ? '\0' : item))
    .replace(/\0,|,\0|\0/g, '');
}

/** Replaces items in the text of an array, as in `{1,NULL,"a b"}`. */
export function replaceItems(text: string, replace: (item: string) => string | number | undefined): string {
  return text.replace(ITEM, (item, quoted: string | undefined) => {
    const found = item === 'NULL' ? undefined : replace(itemOf(item, quoted));
    return found === undefined ? item : `"${String(found).replace(/["\\]/g, '\\$&')}"`;
  });
}

/** All the items, at any depth. */
export function parseItems(text: string): (string | null)[] {
  return [...text.matchAll(ITEM)].map(([item, quoted]) => (item === 'NULL' ? null : itemOf(item, quoted)));
}

/** The items that are not NULL. */
export function itemsOf(text: string): string[] {
  return parseItems(text).filter((item) => item !== null);
}
