const os = require('node:os');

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
  console.log(`## ${name} (${version})\n`);
}

function printResult(title, { entries }) {
  console.log(`### ${title}\n`);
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

function judge({ value, must, aim, higherIsBetter }) {
  if (must === undefined) return '';
  const reaches = (bar) => (higherIsBetter ? value >= bar : value <= bar);
  return reaches(aim) ? 'aim reached' : reaches(must) ? 'must reached' : 'MISSED';
}

function printSummary(verdicts) {
  if (verdicts.length === 0) return;
  console.log('## Targets\n');
  const labels = [...new Set(verdicts.map(({ label }) => label))];
  const rows = labels
    .flatMap((label) => verdicts.filter((verdict) => verdict.label === label))
    .map((verdict) => {
      const { label, database, value, unit, must, aim, higherIsBetter } = verdict;
      const bar = (limit) => (limit === undefined ? '' : `${higherIsBetter ? '≥' : '≤'} ${figure(limit)}${unit}`);
      return [label, database, figure(value) + unit, bar(must), bar(aim), judge(verdict)];
    });
  printTable(['Measure', 'Database', 'Result', 'Must', 'Aim', 'Verdict'], rows);
}

function printLeftOut(lines) {
  if (lines.length > 0) console.log(`Left out:\n${lines.map((line) => `  ${line}`).join('\n')}`);
}

module.exports = { printHeader, printLeftOut, printResult, printSummary, printTarget };
