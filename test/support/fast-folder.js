const { readFileSync, statfsSync } = require('node:fs');
const { tmpdir } = require('node:os');

const MEMORY = '/dev/shm';

/** SQLite and DiskStorage sync every write, so the tests' files go to memory where 4 GiB of it can hold programs. */
function fastFolder() {
  if (process.env.TMPDIR || process.platform !== 'linux') return tmpdir();
  const mounts = readFileSync('/proc/mounts', 'utf8').split('\n');
  const mount = mounts.findLast((line) => line.includes(` ${MEMORY} `));
  if (!mount || mount.includes('noexec')) return tmpdir();
  const { bavail, bsize } = statfsSync(MEMORY);
  return bavail * bsize > 2 ** 32 ? MEMORY : tmpdir();
}

module.exports = { fastFolder };
