const { enter } = require('../contenders');
const { race } = require('../race');

/** `settings` are those of the race, and of its contenders. */
async function raceOn(stage, bench, kinds, settings) {
  const contenders = [];
  for (const kind of kinds) contenders.push(await enter(stage, kind, kind, settings));
  return race(contenders, { rounds: bench.rounds, warmUps: 2, ...settings });
}

async function raceCourse(bench, sections, kinds, settings) {
  return raceOn(await bench.stage('course', sections), bench, kinds, settings);
}

module.exports = { raceCourse, raceOn };
