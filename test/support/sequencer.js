const { default: Sequencer } = require('@jest/test-sequencer');

/** A fresh checkout has no timings, so jest would go by size, and could leave one of these to run alone at the end. */
const LONGEST = [
  'package/versions',
  'package/install',
  'admin/tenants-property',
  'undo/property',
  'archive/',
  'engine/property/',
  'failure/every-operation',
  'engine/scale',
  'queue/workers',
  'failure/killed',
  'browser/',
  'samples/',
  'cost/',
  'cli/',
];

function rank({ path }) {
  const at = LONGEST.findIndex((start) => path.replaceAll('\\', '/').includes(`/test/${start}`));
  return at < 0 ? LONGEST.length : at;
}

module.exports = class LongestFirst extends Sequencer {
  async sort(tests) {
    return (await super.sort(tests)).sort((one, other) => rank(one) - rank(other));
  }
};
