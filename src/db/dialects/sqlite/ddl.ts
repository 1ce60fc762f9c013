/** SQLite's pragmas leave out expressions, so those are read from the CREATE statement. */
const TOKENS = /'(?:[^']|'')*'|"(?:[^"]|"")*"|`(?:[^`]|``)*`|\[[^\]]*\]|--.*|\/\*[\s\S]*?\*\/|[(),]/g;

/** The items of the first parenthesised list, and the text that follows it. */
export function splitList(sql: string): { items: string[]; rest: string } {
  const clean = sql.replace(TOKENS, (token) => (/^(--|\/\*)/.test(token) ? ' ' : token));
  const items: string[] = [];
  let depth = 0;
  let start = 0;
  for (const { 0: token, index } of clean.matchAll(TOKENS)) {
    if (token === '(' && ++depth === 1) start = index + 1;
    if (depth === 1 && (token === ',' || token === ')')) {
      items.push(clean.slice(start, index).trim());
      start = index + 1;
    }
    if (token === ')' && --depth === 0) break;
  }
  return { items, rest: clean.slice(start).trim() };
}

/** The parenthesised expression after each occurrence of a keyword. */
export function expressionsAfter(keyword: RegExp, sql: string): string[] {
  return [...sql.matchAll(keyword)].map(({ index }) => splitList(sql.slice(index)).items[0] ?? '');
}
