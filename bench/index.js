// `npm run bench`: measures the built package against hand-written baselines. See `npm run bench -- --help`.
const { MEASURES } = require('./measures');
const { isOverLimit } = require('./measures/figures');
const { readOptions } = require('./options');
const { printHeader, printLeftOut, printResult, printSummary, printTarget } = require('./report');
const { openStages } = require('./stage');

async function main() {
  const { targets, measures, leftOut, ...settings } = readOptions(process.argv);
  const figures = [];
  printHeader(settings);
  for (const target of targets) {
    const stages = openStages(target);
    const interrupt = () => stages.close().finally(() => process.exit(130));
    process.once('SIGINT', interrupt);
    try {
      printTarget(target, await stages.version());
      for (const name of measures) {
        const { run, title, isOnce, needsServer } = MEASURES[name];
        if ((isOnce && target !== targets[0]) || (needsServer && target.dialect === 'sqlite')) continue;
        const start = performance.now();
        const result = await run({ ...settings, ...stages, target });
        printResult(title, result, performance.now() - start);
        figures.push(...result.figures.map((figure) => ({ ...figure, database: target.name })));
      }
    } finally {
      process.off('SIGINT', interrupt);
      await stages.close();
    }
  }
  printSummary(figures);
  printLeftOut(leftOut);
  if (figures.some(isOverLimit)) process.exitCode = 1;
}

main().catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
