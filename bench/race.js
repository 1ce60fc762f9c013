const { runAlone } = require('./alone');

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

/**
 * Times the contenders in turns, so that a slow moment of the machine falls on all of them. Each round starts with
 * another one. The last result of each is compared with the source, and so is the first unless `checksFirst` is off.
 * The kinds under `once` are slow enough to warm themselves up, and take part in the last round only.
 */
async function race(contenders, { rounds, warmUps = 1, memory = false, checksFirst = true, once = [] }) {
  const samples = new Map(contenders.map((contender) => [contender, []]));
  for (let round = 0; round < warmUps + rounds; round++) {
    const isLast = round === warmUps + rounds - 1;
    for (const turn of contenders.keys()) {
      const contender = contenders[(round + turn) % contenders.length];
      const { stage, kind } = contender;
      if (once.includes(kind) && !isLast) continue;
      const prepared = await contender.prepare?.();
      const [before, start] = [stage.statements, performance.now()];
      await contender.run(prepared);
      const sample = { ms: performance.now() - start, statements: stage.statements - before };
      if (round >= warmUps) samples.get(contender).push(sample);
      if ((round === 0 && checksFirst) || isLast) await check(contender);
      await contender.undo?.();
    }
  }

  const entries = [];
  for (const [contender, runs] of samples) {
    const times = runs.map(({ ms }) => ms);
    const { peakMb, idleMb } = memory ? await runAlone(contender) : {};
    if (memory) await contender.undo?.();
    entries.push({
      name: contender.name,
      ms: median(times),
      fastest: Math.min(...times),
      slowest: Math.max(...times),
      statements: Math.max(...runs.map(({ statements }) => statements)),
      peakMb,
      idleMb,
    });
  }
  return entries;
}

module.exports = { check, median, race };
