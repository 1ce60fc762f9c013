// `npm run bench`: measures the built package against hand-written baselines. See `npm run bench -- --help`.
const { MEASURES } = require('./measures');
const { isMissed } = require('./measures/verdicts');
const { readOptions } = require('./options');
const { printHeader, printLeftOut, printResult, printSummary, printTarget } = require('./report');
const { openStages } = require('./stage');

async function main() {
  const { targets, measures, leftOut, ...settings } = readOptions(process.argv);
  const verdicts = [];
  printHeader(settings);
  for (const target of targets) {
    const stages = openStages(target);
    const interrupt = () => stages.close().finally(() => process.exit(130));
    process.once('SIGINT', interrupt);
    try {
      printTarget(target, await stages.version());
      for (const name of measures) {
        const { run, title, isOnce, table = 'Targets' } = MEASURES[name];
        if (isOnce && target !== targets[0]) continue;
        const start = performance.now();
        const result = await run({ ...settings, target, stage: stages.get });
        printResult(title, result, performance.now() - start);
        verdicts.push(...result.verdicts.map((verdict) => ({ ...verdict, table, database: target.name })));
      }
    } finally {
      process.off('SIGINT', interrupt);
      await stages.close();
    }
  }
  printSummary(verdicts);
  printLeftOut(leftOut);
  if (verdicts.some(isMissed)) process.exitCode = 1;
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
