/**
 * `run(bench)` gives a line for each contender as `entries`, and the `figures` of the summary. A measure that `isLarge`
 * runs only when it is asked for. One that `isOnce` hardly depends on the database, and runs on the first alone.
 * `needsServer` leaves SQLite out, and `needs` names another service.
 */
const MEASURES = {
  ...require('./copies'),
  ...require('./runs'),
  ...require('./growth'),
  ...require('./memory'),
  ...require('./onboarding'),
  ...require('./files'),
  ...require('./s3'),
};

module.exports = { MEASURES };
