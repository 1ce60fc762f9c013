// Prints the first of so many free loopback ports in a row.
const { createServer } = require('node:net');

function isFree(port) {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

async function main(count) {
  // Below the range that the kernel hands to outgoing connections, so that none takes a port meanwhile.
  for (let first = 17480; first < 17680; first += count) {
    const free = await Promise.all(Array.from({ length: count }, (_, at) => isFree(first + at)));
    if (free.every(Boolean)) return console.log(String(first));
  }
  throw new Error(`No ${count} ports in a row are free between 17480 and 17680.`);
}

main(Number(process.argv[2]));
