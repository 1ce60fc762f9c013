const { runAlone } = require('./alone');

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

async function check({ name, check }) {
  try {
    await check?.();
  } catch (cause) {
    throw new Error(`What "${name}" left behind doesn't equal the source.`, { cause });
  }
}

async function takeTurn(contender, isChecked) {
  const prepared = await contender.prepare?.();
  const [before, start] = [contender.stage.statements, performance.now()];
  await contender.run(prepared);
  const turn = { contender, ms: performance.now() - start, statements: contender.stage.statements - before };
  if (isChecked) await check(contender);
  await contender.undo?.();
  return turn;
}

/**
 * Times the contenders in turns, so that a slow moment of the machine falls on all of them. A round is `laps` times
 * through the list, each from another start, and a contender's time in a round is the mean of its turns. The median of
 * single short turns would jump between the machine's quick and slow spells.
 *
 * The last result of each is compared with the source, and so is the first unless `checksFirst` is off.
 * The kinds under `once` are slow enough to warm themselves up, and take part in the last lap only.
 */
async function race(contenders, { rounds, laps = 1, warmUps = 1, memory = false, checksFirst = true, once = [] }) {
  const turns = Array.from({ length: rounds }, () => []);
  const lapCount = warmUps + rounds * laps;
  for (let lap = 0; lap < lapCount; lap++) {
    const isLast = lap === lapCount - 1;
    const order = contenders.map((_, at) => contenders[(lap + at) % contenders.length]);
    for (const [at, contender] of order.entries()) {
      if (once.includes(contender.kind) && !isLast) continue;
      const isChecked = ((lap === 0 && checksFirst) || isLast) && at === order.lastIndexOf(contender);
      const turn = await takeTurn(contender, isChecked);
      if (lap >= warmUps) turns[Math.floor((lap - warmUps) / laps)].push(turn);
    }
  }

  const entries = [];
  for (const contender of new Set(contenders)) {
    const own = turns.map((round) => round.filter((turn) => turn.contender === contender));
    const times = own.filter((round) => round.length > 0).map((round) => mean(round.map(({ ms }) => ms)));
    const { peakMb, idleMb } = memory ? await runAlone(contender) : {};
    if (memory) await contender.undo?.();
    entries.push({
      name: contender.name,
      ms: median(times),
      fastest: Math.min(...times),
      slowest: Math.max(...times),
      statements: Math.max(...own.flat().map(({ statements }) => statements)),
      peakMb,
      idleMb,
    });
  }
  return entries;
}

module.exports = { check, median, race };
