import { type ModelClass, storedNames } from '../db/sequelize/metadata';
import { invalidRules } from '../support/errors';
import { parseLocation, parseTemplate } from './paths';
import type { NameCheck, ResolvedFile } from './resolved';
import { checkShape, FILE_RULE, type SkipUnknown } from './shapes';
import type { FileRule, Rules } from './types';

const KEY_PARTS = ['dir', 'name', 'stem', 'ext'];

function checkVariants({ variants = [] }: FileRule, place: string): void {
  for (const variant of [variants].flat()) {
    if (typeof variant !== 'string') continue;
    const { names } = parseTemplate(variant);
    if (names.length > 0 && names.every((name) => KEY_PARTS.includes(name))) continue;
    throw invalidRules(
      `The variant "${variant}" in ${place} must be made from {dir}, {name}, {stem} and {ext}, as "{dir}/thumb_{name}" is.`,
    );
  }
}

/** The file rules, keyed by attribute or JSON path. A later layer's settings are merged over an earlier one's. */
export function mergeFiles(
  model: ModelClass,
  layers: readonly Rules[],
  exists: NameCheck,
  skipMissing: SkipUnknown,
): Map<string, ResolvedFile> {
  const stored = storedNames(model);
  const merged = new Map<string, ResolvedFile>();
  for (const { files = {} } of layers) {
    const named: [string, boolean | FileRule | undefined][] = Array.isArray(files)
      ? files.map((name) => [name, true])
      : Object.entries(files);
    for (const [name, rule] of named) {
      const place = `the file rule of ${model.name}.${name}`;
      const location = parseLocation(name, stored, place);
      if (!exists('attribute', location.attribute, stored, 'files') || rule === undefined) continue;
      const switched: FileRule = rule ? {} : { mode: 'share' };
      const settings = typeof rule === 'boolean' ? switched : rule;
      checkShape(settings, FILE_RULE, place, skipMissing);
      checkVariants(settings, place);
      merged.set(name, { ...merged.get(name), ...settings, ...location });
    }
  }
  return merged;
}
