const os = require('node:os');
const { isMissed } = require('./measures/verdicts');

const DATABASES = { postgres: 'PostgreSQL', mariadb: 'MariaDB', mysql: 'MySQL', sqlite: 'SQLite' };

function figure(value) {
  if (value === undefined) return '';
  return value.toLocaleString('en-US', value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

/** A Markdown table that is also aligned for the terminal. */
function printTable(head, rows) {
  const widths = head.map((_, i) => Math.max(3, ...[head, ...rows].map((row) => row[i].length)));
  const line = (row) => `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`;
  console.log(`${[head, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n')}\n`);
}

function printHeader({ rounds }) {
  const machine = `${os.availableParallelism()} cores of ${os.cpus()[0]?.model.trim() ?? os.arch()}`;
  console.log(`${machine}, ${figure(os.totalmem() / 2 ** 30)} GiB, ${os.type()} ${os.release()}`);
  console.log(`Node ${process.versions.node}, Sequelize ${require('sequelize').version}`);
  console.log(`Load at the start: ${figure(os.loadavg()[0])}. Times are medians of ${rounds}, after a warm-up.\n`);
}

function printTarget({ name }, version) {
  console.log(`## ${DATABASES[name]} (${version})\n`);
}

function printResult(title, { entries }, tookMs) {
  console.log(`### ${title} (${Math.ceil(tookMs / 1000)} s)\n`);
  const rows = entries.map(({ name, ms, fastest, slowest, statements, peakMb, idleMb }) => [
    name,
    figure(ms),
    fastest === slowest ? '' : `${figure(fastest)} to ${figure(slowest)}`,
    `${figure(ms / entries[0].ms)}×`,
    figure(statements),
    peakMb === undefined ? '' : `${figure(peakMb)} (${figure(idleMb)} before)`,
  ]);
  printTable(['Contender', 'ms', 'Range', 'Against the first', 'Statements', 'Peak MB'], rows);
}

const distinct = (items, name) => [...new Set(items.map((item) => item[name]))];
const having = (items, name, value) => items.filter((item) => item[name] === value);
const result = ({ value, unit }) => figure(value) + unit;

function bar(verdict, name) {
  return verdict[name] === undefined
    ? []
    : `${verdict.higherIsBetter ? '≥' : '≤'} ${figure(verdict[name])}${verdict.unit}`;
}

/** A row for each label, and a column for each database, as docs/performance.md has them. */
function printFigures(verdicts) {
  const databases = distinct(verdicts, 'database');
  const rows = distinct(verdicts, 'label').map((label) => {
    const own = having(verdicts, 'label', label);
    const cells = databases.map((database) => having(own, 'database', database).map(result));
    const bars = ['must', 'aim'].map((name) => [...new Set(own.flatMap((verdict) => bar(verdict, name)))]);
    return [label, ...[...cells, ...bars].map((parts) => parts.join(', '))];
  });
  printTable(['Measure', ...databases.map((name) => DATABASES[name]), 'Must', 'Aim'], rows);
}

function printSummary(verdicts) {
  for (const table of distinct(verdicts, 'table')) {
    console.log(`## ${table}\n`);
    printFigures(having(verdicts, 'table', table));
  }
  for (const missed of verdicts.filter(isMissed)) {
    const { database, label } = missed;
    console.log(`MISSED on ${DATABASES[database]}: ${label}: ${result(missed)}, and must be ${bar(missed, 'must')}`);
  }
}

function printLeftOut(lines) {
  if (lines.length > 0) console.log(`Left out:\n${lines.map((line) => `  ${line}`).join('\n')}`);
}

module.exports = { printHeader, printLeftOut, printResult, printSummary, printTarget };
