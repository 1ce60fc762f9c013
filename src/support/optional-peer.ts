/** Loads an optional peer dependency of one entry point, and says what to install if it is missing. */
export function requirePeer(entry: string, name: string, load: () => unknown, install = name): void {
  try {
    load();
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    // If one of the package's own dependencies is missing, the original error is more useful.
    if (code !== 'MODULE_NOT_FOUND' || !message.split('\n')[0].includes(`'${name}'`)) throw cause;
    const error = new Error(`${entry} needs the package ${name}. Install it with: npm install ${install}`, { cause });
    throw Object.assign(error, { code });
  }
}
