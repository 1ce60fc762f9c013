/** The characters shown on each side of the part that differs. */
const CONTEXT = 60;
/** A longer differing part is shown by its start and its end. */
const MAX_DIFFERING = 400;
/** The differing part is widened to whole words, unless they are longer than this. */
const MAX_WORD = 24;

/** A bounded piece of a text, around the part in which it differs from another. */
export interface Excerpt {
  lead: string;
  differing: string;
  trail: string;
}

/** Cutting a text may halve a surrogate pair at either end. */
const cut = (text: string, start: number, end?: number) =>
  text.slice(start, end).replace(/^[\udc00-\udfff]|[\ud800-\udbff]$/g, '');

const isInWord = (character: string | undefined) => character !== undefined && /[^\s\p{P}]/u.test(character);

/** The lengths of the start and of the end that the texts share. */
function sharedEnds(first: string, second: string): [number, number] {
  const shortest = Math.min(first.length, second.length);
  let [head, tail] = [0, 0];
  while (head < shortest && first[head] === second[head]) head++;
  while (tail < shortest - head && first.at(-1 - tail) === second.at(-1 - tail)) tail++;

  const splitsWord = (before: (string | undefined)[], after: (string | undefined)[]) =>
    before.some(isInWord) && after.some(isInWord);
  const [minHead, minTail] = [Math.max(0, head - MAX_WORD), Math.max(0, tail - MAX_WORD)];
  while (head > minHead && splitsWord([first[head - 1]], [first[head], second[head]])) head--;
  while (tail > minTail && splitsWord([first.at(-1 - tail), second.at(-1 - tail)], [first.at(-tail)])) tail--;
  if (/[\ud800-\udbff]/.test(first[head - 1] ?? '')) head--;
  if (tail > 0 && /[\udc00-\udfff]/.test(first.at(-tail)!)) tail--;
  return [head, tail];
}

function excerptOf(text: string, head: number, tail: number): Excerpt {
  const end = text.length - tail;
  const half = MAX_DIFFERING / 2;
  return {
    lead: head > CONTEXT ? `…${cut(text, head - CONTEXT, head)}` : text.slice(0, head),
    differing:
      end - head > MAX_DIFFERING
        ? `${cut(text, head, head + half)} … ${cut(text, end - half, end)}`
        : text.slice(head, end),
    trail: tail > CONTEXT ? `${cut(text, end, end + CONTEXT)}…` : text.slice(end),
  };
}

/** Excerpts of two texts that show where they differ, however far into them that is. */
export function differenceOf(first: string, second: string): [Excerpt, Excerpt] {
  const [head, tail] = sharedEnds(first, second);
  return [excerptOf(first, head, tail), excerptOf(second, head, tail)];
}
