/** Loads a package that only one entry needs, and says what to install when it is missing. */
export function requirePeer(entry: string, name: string, load: () => unknown, install = name): void {
  try {
    load();
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    // A module that is missing further down is a broken install, and its own error says more.
    if (code !== 'MODULE_NOT_FOUND' || !message.split('\n')[0].includes(`'${name}'`)) throw cause;
    const error = new Error(`${entry} needs the package ${name}. Install it with: npm install ${install}`, { cause });
    throw Object.assign(error, { code });
  }
}
