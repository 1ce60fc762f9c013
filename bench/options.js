const { Command, InvalidArgumentError } = require('commander');
const { TARGETS } = require('../test/support/databases');
const { SERVICES, service } = require('../test/support/services');
const { MEASURES } = require('./measures');

/** Each database, and the service that it needs. */
const DATABASES = { postgres: 'postgres', mariadb: 'mariadb', mysql: 'mysql', sqlite: undefined };

const someOf = (known) => (text) => {
  const names = text.split(',');
  if (names.every((name) => Object.hasOwn(known, name))) return names;
  throw new InvalidArgumentError(`Choose from: ${Object.keys(known).join(', ')}.`);
};

function count(text) {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number from 1 up.');
}

function readOptions(argv) {
  const list = Object.entries(MEASURES).map(
    ([name, { title, isLarge }]) => `  ${name.padEnd(10)}${title}${isLarge ? ' (large)' : ''}`,
  );
  const flags = new Command('npm run bench --')
    .option('-d, --dialects <names>', `some of ${Object.keys(DATABASES)} (default: all)`, someOf(DATABASES))
    .option('-m, --measures <names>', 'some of the measures below (default: all but the large ones)', someOf(MEASURES))
    .option('-r, --rounds <count>', 'rounds of each comparison', count, 5)
    .option('--large', 'also run the large measures: the million rows, init and the gigabyte of files')
    .addHelpText('after', `\nMeasures:\n${list.join('\n')}`)
    .parse(argv)
    .opts();

  const leftOut = [];
  const isOn = (name, needs) => {
    if (!needs || service(needs)) return true;
    leftOut.push(`${name}: set ${SERVICES[needs].variable}, as in ${SERVICES[needs].example}`);
    return false;
  };
  const targets = (flags.dialects ?? Object.keys(DATABASES))
    .filter((name) => isOn(name, DATABASES[name]))
    .flatMap((name) => {
      const target = TARGETS.find((candidate) => candidate.name === name);
      if (!target) leftOut.push(`${name}: unset TEST_ONLY`);
      return target ?? [];
    });
  const usual = Object.keys(MEASURES).filter((name) => flags.large || !MEASURES[name].isLarge);
  const measures = (flags.measures ?? usual).filter((name) => isOn(name, MEASURES[name].needs));
  return { targets, measures, leftOut, rounds: flags.rounds };
}

module.exports = { readOptions };
