// Figures with the same label share a cell of the summary. One without a `must` is only reported.
const atMost = (label, value, unit, must, aim) => ({ label, value, unit, must, aim, higherIsBetter: false });
const atLeast = (label, value, unit, must, aim) => ({ label, value, unit, must, aim, higherIsBetter: true });

const reaches = ({ value, higherIsBetter }, bar) => (higherIsBetter ? value >= bar : value <= bar);
const isMissed = (verdict) => verdict.must !== undefined && !reaches(verdict, verdict.must);

module.exports = { atLeast, atMost, isMissed };
