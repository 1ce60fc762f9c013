/** A durable queue whose deliveries the test makes. */
function handQueue() {
  const jobs = [];
  let handler;
  const nothing = async () => null;
  return {
    durable: true,
    jobs,
    add: async (job) => void jobs.push(JSON.parse(JSON.stringify(job))),
    work: async (given) => void (handler = given),
    has: async (id) => jobs.some((job) => job.id === id),
    progress: nothing,
    cancel: nothing,
    close: nothing,
    deliver: (job) => handler(job, { signal: new AbortController().signal, report() {} }),
  };
}

module.exports = { handQueue };
