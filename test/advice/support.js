const { cloneable } = require('sequelize-cloner');
const { adviceOf } = require('../../src/engine/advice');
const { examine } = require('../../src/runs/check/examine');
const { sampleRecords } = require('../../src/runs/check/sample-records');
const { prepareCall } = require('../../src/runs/copy/call');

/** A preview's advice in short, as `code Model.attribute`. It fails where advice couldn't read something. */
async function adviceFor(cloner, record, options) {
  const { advice, warnings } = await cloner.preview(record, options);
  expect(warnings.filter(({ code }) => code === 'advice_incomplete')).toEqual([]);
  return advice.map(({ code, model, attribute }) => `${code} ${model}${attribute ? `.${attribute}` : ''}`);
}

/**
 * Expects these rules as advice, by model. Then `followAdvice` and declaring them must both leave none that has rules.
 * Gives the result of a copy that followed them.
 */
async function follow(cloner, record, expected, options = {}) {
  const withRules = (advice) =>
    advice.filter(({ rules }) => rules).map(({ code, model, rules }) => [code, model, rules]);
  const { advice } = await cloner.preview(record, options);
  expect(withRules(advice)).toEqual(expected);

  const preview = await cloner.preview(record, { ...options, followAdvice: true });
  expect([withRules(preview.advice), preview.blockers]).toEqual([[], []]);
  expect(withRules(preview.followed)).toEqual(expect.arrayContaining(expected));
  const result = await cloner.duplicate(record, { ...options, followAdvice: true, fingerprint: preview.fingerprint });
  expect([result.followed, result.counts, result.adjusts]).toEqual([preview.followed, preview.counts, preview.adjusts]);

  for (const { model, rules } of preview.followed) cloneable(cloner.sequelize.models[model], rules, { merge: true });
  expect(withRules((await cloner.preview(record, options)).advice)).toEqual([]);
  return result;
}

/** The advice that a check's first pass gives for sample records of the model, under the rules that are declared. */
async function studied(cloner, model, options = {}) {
  const { findings } = await examine(prepareCall(cloner.settings, await sampleRecords(model), options));
  return findings.map(adviceOf);
}

module.exports = { adviceFor, follow, studied };
