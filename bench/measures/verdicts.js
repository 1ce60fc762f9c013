const atMost = (label, value, unit, must, aim) => ({ label, value, unit, must, aim, higherIsBetter: false });
const atLeast = (label, value, unit, must, aim) => ({ label, value, unit, must, aim, higherIsBetter: true });

module.exports = { atLeast, atMost };
