const os = require('node:os');
const { isOverLimit } = require('./measures/figures');

const DATABASES = { postgres: 'PostgreSQL', mariadb: 'MariaDB', mysql: 'MySQL', sqlite: 'SQLite' };

function format(value) {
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
  console.log(`${machine}, ${format(os.totalmem() / 2 ** 30)} GiB, ${os.type()} ${os.release()}`);
  console.log(`Node ${process.versions.node}, Sequelize ${require('sequelize').version}`);
  console.log(`Load at the start: ${format(os.loadavg()[0])}. Times are medians of ${rounds}, after a warm-up.\n`);
}

function printTarget({ name }, version) {
  console.log(`## ${DATABASES[name]} (${version})\n`);
}

function printResult(title, { entries }, tookMs) {
  console.log(`### ${title} (${Math.ceil(tookMs / 1000)} s)\n`);
  const rows = entries.map(({ name, ms, cpuMs, fastest, slowest, statements, peakMb, idleMb }) => [
    name,
    format(ms),
    fastest === slowest ? '' : `${format(fastest)} to ${format(slowest)}`,
    `${format(ms / entries[0].ms)}×`,
    format(cpuMs),
    format(statements),
    peakMb === undefined ? '' : `${format(peakMb)} (${format(idleMb)} before)`,
  ]);
  if (rows.length > 0)
    printTable(['Contender', 'ms', 'Range', 'Against the first', 'CPU ms in Node', 'Statements', 'Peak MB'], rows);
}

const distinct = (items, name) => [...new Set(items.map((item) => item[name]))];
const having = (items, name, value) => items.filter((item) => item[name] === value);
const result = ({ value, unit }) => format(value) + unit;

/** A row for each label, and a column for each database. */
function printSummary(figures) {
  const databases = distinct(figures, 'database');
  const rows = distinct(figures, 'label').map((label) => {
    const own = having(figures, 'label', label);
    const cells = databases.map((database) => having(own, 'database', database).map(result));
    const bounds = ['limit', 'aim'].map((name) => [
      ...new Set(own.flatMap((each) => (each[name] === undefined ? [] : format(each[name]) + each.unit))),
    ]);
    return [label, ...[...cells, ...bounds].map((parts) => parts.join(', '))];
  });
  console.log(`## Summary (${Math.ceil(process.uptime())} s)\n`);
  printTable(['Measure', ...databases.map((name) => DATABASES[name]), 'Limit', 'Aim'], rows);
  for (const over of figures.filter(isOverLimit)) {
    const { database, label, limit, unit } = over;
    console.log(`OVER THE LIMIT on ${DATABASES[database]}: ${label}: ${result(over)}, against ${format(limit)}${unit}`);
  }
}

function printLeftOut(lines) {
  if (lines.length > 0) console.log(`Left out:\n${lines.map((line) => `  ${line}`).join('\n')}`);
}

module.exports = { printHeader, printLeftOut, printResult, printSummary, printTarget };
