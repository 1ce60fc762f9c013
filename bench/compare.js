const { enter } = require('./contenders');

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The processor time of this process, which includes SQLite's but not a server's. A busy machine hardly affects it. */
function cpuMsSince(earlier) {
  const { user, system } = process.cpuUsage(earlier);
  return (user + system) / 1000;
}

async function check({ name, check }) {
  try {
    await check?.();
  } catch (cause) {
    throw new Error(`What "${name}" left behind doesn't equal the source.`, { cause });
  }
}

/**
 * Runs each contender once in every round, so that a slow moment of the machine affects all of them. A first round
 * warms up and is not counted, and the results of the last are compared with the source. The kinds under `once` are too
 * slow to repeat, and run in the last round only.
 */
async function compare(contenders, { rounds, once = [] }) {
  const samples = new Map(contenders.map((contender) => [contender, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const contender of contenders) {
      if (once.includes(contender.kind) && round < rounds) continue;
      const prepared = await contender.prepare?.();
      const [before, cpu, start] = [contender.stage.statements, process.cpuUsage(), performance.now()];
      await contender.run(prepared);
      const sample = {
        ms: performance.now() - start,
        cpuMs: cpuMsSince(cpu),
        statements: contender.stage.statements - before,
      };
      if (round > 0) samples.get(contender).push(sample);
      if (round === rounds) await check(contender);
      await contender.undo?.();
    }
  }
  return [...samples].map(([{ name }, own]) => {
    const times = own.map(({ ms }) => ms);
    const statements = Math.max(...own.map((sample) => sample.statements));
    const cpuMs = median(own.map((sample) => sample.cpuMs));
    return { name, ms: median(times), cpuMs, fastest: Math.min(...times), slowest: Math.max(...times), statements };
  });
}

/** Compares kinds of contender on a workload. `settings` go to the comparison and to each contender. */
async function compareOn(bench, workload, size, kinds, settings) {
  const stage = await bench.stage(workload, size);
  const contenders = [];
  for (const kind of kinds) contenders.push(await enter(stage, kind, settings));
  return compare(contenders, { rounds: bench.rounds, ...settings });
}

module.exports = { check, compare, compareOn, cpuMsSince };
