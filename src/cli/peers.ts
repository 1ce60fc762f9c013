import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { delimiter, resolve } from 'node:path';
import { EXIT, usageError } from './exit';

/** A place to resolve packages from. The file needn't exist. */
const currentFolder = () => resolve('index.js');

/** The main file of a package, as the first of these files that has it would find it. */
function locate(name: string, ...files: string[]): string | undefined {
  for (const file of files) {
    try {
      return createRequire(file).resolve(name);
    } catch {
      continue;
    }
  }
  return undefined;
}

/** Under `npx` or a global install, the application's packages are not beside ours, so both places are searched. */
export const locatePackage = (name: string, from = currentFolder()) => locate(name, from, __filename);

/** Reports all of a feature's missing optional packages at once. Importing them would report only the first. */
export function needPackages(feature: string, names: string[]): void {
  const missing = names.filter((name) => !locate(name, __filename));
  if (missing.length > 0) throw usageError(`${feature} needs more packages. Run: npm install ${missing.join(' ')}`);
}

/**
 * If only the current folder has Sequelize, runs the command again with that folder's packages on NODE_PATH, and exits.
 * The library imports Sequelize by name, and Node reads NODE_PATH only when it starts.
 */
export async function findSequelize(): Promise<void> {
  if (locate('sequelize', __filename)) return;
  const folders = createRequire(currentFolder()).resolve.paths('sequelize') ?? [];
  const known = process.env.NODE_PATH?.split(delimiter) ?? [];
  if (!locate('sequelize', currentFolder()) || known.includes(folders[0])) {
    throw usageError('Sequelize is not installed. Run: npm install sequelize@6');
  }
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    stdio: 'inherit',
    env: { ...process.env, NODE_PATH: folders.join(delimiter) },
  });
  for (const signal of ['SIGTERM', 'SIGINT'] as const) process.on(signal, () => child.kill(signal));
  const [code] = await once(child, 'exit');
  process.exit(code ?? EXIT.failed);
}
