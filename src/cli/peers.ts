import { usageError } from './exit';

function isInstalled(name: string): boolean {
  try {
    return Boolean(require.resolve(name));
  } catch {
    return false;
  }
}

/** Reports all of a feature's missing optional packages at once. Importing them would report only the first. */
export function needPackages(feature: string, names: string[]): void {
  const missing = names.filter((name) => !isInstalled(name));
  if (missing.length > 0) throw usageError(`${feature} needs more packages. Run: npm install ${missing.join(' ')}`);
}
