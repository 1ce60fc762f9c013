const { existsSync, readFileSync } = require('node:fs');
const { Sequelize } = require('sequelize');
const { cpuMsSince } = require('./compare');
const { enter } = require('./contenders');
const { attach } = require('./stage');

/** On Linux `maxRSS` starts from the parent's size, so the kernel's own mark is read there. */
function peakMb() {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  return (Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS) * 1024) / 1e6;
}

process.once('message', async ({ kind, settings, prepared, place, otherPlace }) => {
  const stage = attach(new Sequelize(place.config), place);
  stage.source = await stage.Root.findByPk(1);
  stage.openOther = () => (stage.other = attach(new Sequelize(otherPlace.config), otherPlace, stage));
  const contender = await enter(stage, kind, settings);

  const [idleMb, before, cpu, start] = [peakMb(), stage.statements, process.cpuUsage(), performance.now()];
  await contender.run(prepared);
  const result = { ms: performance.now() - start, cpuMs: cpuMsSince(cpu), statements: stage.statements - before };
  await stage.sequelize.close();
  await stage.other?.sequelize.close();
  process.send({ ...result, idleMb, peakMb: peakMb() }, () => process.disconnect());
});
