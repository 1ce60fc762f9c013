import { entry } from '../../../support/collections';
import { text } from './sql';

/** No script beyond the first two planes of Unicode has capitals. */
const MAX_CASED_CODE_POINT = 0x1ffff;

/** Going through the capital unites letters such as σ and ς. The capital of ß is two letters, so ß skips that step. */
function fold(character: string): string {
  const capital = character.toUpperCase();
  return [...([...capital].length === 1 ? capital : character).toLowerCase()][0];
}

let casesByLetter: Map<string, string[]> | undefined;

function listCases(): Map<string, string[]> {
  const cases = new Map<string, string[]>();
  for (let code = 0; code <= MAX_CASED_CODE_POINT; code++) {
    const character = String.fromCodePoint(code);
    if (/\p{Changes_When_Casemapped}/u.test(character)) entry(cases, fold(character), () => []).push(character);
  }
  return cases;
}

/** SQLite's LIKE and lower() know only the cases of ASCII, so this GLOB pattern lists the cases of each letter. */
export function containsInAnyCase(column: string, word: string): string {
  const cases = (casesByLetter ??= listCases());
  const parts = [...word].map((character) => {
    const letters = cases.get(fold(character));
    return letters ? `[${letters.join('')}]` : character.replace(/[*?[]/, '[$&]');
  });
  return `${column} GLOB ${text(`*${parts.join('')}*`)}`;
}
