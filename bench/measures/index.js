/**
 * `run({ target, stage, rounds, memory })` gives the contenders' figures as `entries`, and `verdicts`: values with
 * the bar that each must reach and the one that it aims for.
 */
const MEASURES = {
  ...require('./baselines'),
  ...require('./large'),
  ...require('./growth'),
  ...require('./s3'),
};

module.exports = { MEASURES };
