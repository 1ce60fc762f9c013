/** The format of an application's materialised paths. */
export interface PathForm {
  separator: string;
  /** `leads`: the path starts with the separator. `trails`: it ends with the separator. */
  leads: boolean;
  trails: boolean;
  /** The path ends with the row's own key, and not with its parent's. */
  hasOwnKey: boolean;
  /** The replacement for a UUID's hyphens, which `ltree` accepts only from PostgreSQL 16 on. */
  hyphen: string;
}

export function keysIn(path: string, separator: string): string[] {
  return path.split(separator).filter((key) => key !== '');
}

export function spell({ hyphen }: Pick<PathForm, 'hyphen'>, key: string | number): string {
  return String(key).replaceAll('-', hyphen);
}

/** The form of a row's path; `undefined` when it ends with neither the row's key nor its parent's. */
export function pathFormOf(path: string, separator: string, key: string, parent: string | null): PathForm | undefined {
  const last = keysIn(path, separator).at(-1);
  const outer = { separator, leads: path.startsWith(separator), trails: path.endsWith(separator) };
  if (last === undefined) return parent === null ? { ...outer, hasOwnKey: false, hyphen: '-' } : undefined;
  for (const hyphen of ['-', '_', '']) {
    const hasOwnKey = last === spell({ hyphen }, key);
    if (hasOwnKey || (parent !== null && last === spell({ hyphen }, parent))) return { ...outer, hasOwnKey, hyphen };
  }
  return undefined;
}

export function writePath({ separator, leads, trails }: PathForm, keys: readonly string[]): string {
  return `${leads ? separator : ''}${keys.join(separator)}${trails ? separator : ''}`;
}
