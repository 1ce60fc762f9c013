/** The path to the items of a PostgreSQL array, whose text is not JSON. It is known by its identity. */
export const ARRAY_ITEMS: readonly string[] = Object.freeze(['[]']);

const ITEM = /(?<=[{,])(?:"((?:[^"\\]|\\.)*)"|[^{},"]+)/gs;

/** Replaces items in the text of an array, as in `{1,NULL,"a b"}`. */
export function replaceItems(text: string, replace: (item: string) => string | number | undefined): string {
  return text.replace(ITEM, (item, quoted: string | undefined) => {
    const found = item === 'NULL' ? undefined : replace(quoted?.replace(/\\(.)/gs, '$1') ?? item);
    return found === undefined ? item : `"${String(found).replace(/["\\]/g, '\\$&')}"`;
  });
}
