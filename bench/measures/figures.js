// Figures with the same label share a cell of the summary.

/** A count or an amount of memory. These are repeatable, so one above its limit fails the benchmark. */
const limited = (label, value, unit, limit) => ({ label, value, unit, limit });

/** A time varies between runs, so it is only printed, beside its aim if it has one. */
const reported = (label, value, unit, aim) => ({ label, value, unit, aim });

const isOverLimit = ({ value, limit }) => limit !== undefined && !(value <= limit);

module.exports = { isOverLimit, limited, reported };
