// Prints the first of two free loopback ports in a row: the S3 server takes the next one for its monitor.
const { createServer } = require('node:net');

function isFree(port) {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

async function main() {
  // Below the range that the kernel hands to outgoing connections, so that none takes a port meanwhile.
  for (let port = 17480; port < 17680; port += 2) {
    if ((await isFree(port)) && (await isFree(port + 1))) return console.log(String(port));
  }
  throw new Error('No two ports in a row are free between 17480 and 17680.');
}

main();
