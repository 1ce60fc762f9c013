const { createHash } = require('node:crypto');

const LOWER = 'abcdefghijklmnopqrstuvwxyz';
const BASE62 = `0123456789${LOWER.toUpperCase()}${LOWER}`;

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

/** Random values that depend only on the seed. */
function randomFrom(seed) {
  let [draws, block] = [0, undefined];
  function next() {
    if (draws % 8 === 0) block = createHash('sha256').update(`${seed} ${draws}`).digest();
    return block.readUInt32BE((draws++ % 8) * 4) / 2 ** 32;
  }
  const int = (low, high) => low + Math.floor(next() * (high - low + 1));
  const pick = (items) => items[int(0, items.length - 1)];
  const text = (length, alphabet = BASE62) => times(length, () => pick(alphabet)).join('');
  const hex = (length) => text(length, '0123456789abcdef');
  const shuffle = (items) =>
    items
      .map((item) => [next(), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  return {
    int,
    pick,
    text,
    hex,
    shuffle,
    chance: (share) => next() < share,
    some: (items, low, high) => shuffle(items).slice(0, int(low, high)),
    uuid: () => [hex(8), hex(4), `4${hex(3)}`, pick('89ab') + hex(3), hex(12)].join('-'),
    /** A name without vowels can't spell a word that would give a hint. */
    name: () => text(7, LOWER.replace(/[aeiouy]/g, '')),
  };
}

module.exports = { randomFrom, times };
