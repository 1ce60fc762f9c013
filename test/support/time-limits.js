// The runner has no time limits of its own, and a deadlock must fail its test instead of hanging the run.
const { addEventHandler } = require('jest-circus');

const DEFAULT_MS = 120_000;

function limited(work, ms = DEFAULT_MS) {
  return async () => {
    let timer;
    const late = new Promise((_resolve, reject) => {
      timer = setTimeout(() => reject(new Error(`This took more than ${ms} ms.`)), ms);
    });
    try {
      await Promise.race([work(), late]);
    } catch (error) {
      // Jest prints the stack alone, and Sequelize's stacks lack the database's words.
      if (error?.original) error.stack = `${error.original.message}\n${error.sql?.slice(0, 500)}\n${error.stack}`;
      throw error;
    } finally {
      clearTimeout(timer);
    }
  };
}

addEventHandler(({ name }, { currentDescribeBlock: block }) => {
  const entry = name === 'add_test' ? block.children.at(-1) : name === 'add_hook' ? block.hooks.at(-1) : undefined;
  if (entry) entry.fn = limited(entry.fn, entry.timeout);
});

// A worker is let go, not killed. What a failed test left open must not keep it alive.
process.on('disconnect', () => process.exit());
