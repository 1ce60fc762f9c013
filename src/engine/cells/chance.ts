/** The bits that each of the letters a to z takes in the words of European languages, roughly. */
const LETTER_BITS = [
  3.6, 5.9, 4.9, 4.7, 3.1, 5.8, 5.4, 5, 3.7, 8, 6.4, 4.4, 5.1, 3.9, 3.8, 5.3, 9.5, 3.9, 3.9, 3.7, 4.9, 6.4, 6.4, 8, 6.2,
  7.5,
];
const DIGIT_BITS = Math.log2(10);
/** What it costs to start another word, number or separator. */
const PIECE_BITS = 3;
/** In mixed case, chance breaks the letters into fragments: one or two letters, capitals alone, or no vowel. */
const FRAGMENT = /^([a-z]{1,2}|[A-Z]+|[^aeiouyAEIOUY\d_+/=-]+)$/;
const FRAGMENT_BITS = 2;
const PIECES = /[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^]/g;

function wordBits(word: string): number {
  const letters = [...word].reduce((sum, letter) => sum + LETTER_BITS[letter.charCodeAt(0) - 97], 0);
  const syllables = word.match(/[^aeiouy][aeiouy]/g)?.length ?? 0;
  const clusters = word.match(/[^aeiouy](?=[^aeiouy]{2})/g)?.length ?? 0;
  return letters - syllables + 2 * clusters + (/[aeiouy]/.test(word) ? 0 : 1);
}

function pieceBits(piece: string): number {
  if (/^\d/.test(piece)) return piece.length * DIGIT_BITS;
  return /^[a-z]/i.test(piece) ? wordBits(piece.toLowerCase()) : 0;
}

/**
 * Compares two explanations of a text: that somebody composed it of words and numbers, and that it was drawn from an
 * alphabet of this size. The result is in bits, and is positive when the draw is more likely.
 */
export function evidenceOfChance(text: string, alphabetSize: number): number {
  const pieces = text.match(PIECES) ?? [];
  const fragments = alphabetSize > 36 ? pieces.filter((piece) => FRAGMENT.test(piece)).length : 0;
  const composed = pieces.reduce((sum, piece) => sum + PIECE_BITS + pieceBits(piece), fragments * FRAGMENT_BITS);
  return composed - text.length * Math.log2(alphabetSize);
}
