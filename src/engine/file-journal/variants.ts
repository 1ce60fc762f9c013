import type { FileRule } from '../../rules/types';
import { invalidRules } from '../../support/errors';
import { nameOf } from './keys';

function fill(template: string, key: string): string {
  const name = nameOf(key);
  const dot = name.lastIndexOf('.');
  const [stem, ext] = dot > 0 ? [name.slice(0, dot), name.slice(dot + 1)] : [name, ''];
  const parts: Record<string, string> = { dir: key.slice(0, -name.length - 1), name, stem, ext };
  // If the key has no folder or no extension, drop the template's slash or dot too.
  let trimmed = parts.dir ? template : template.replaceAll('{dir}/', '');
  if (!ext) trimmed = trimmed.replaceAll('.{ext}', '');
  return trimmed.replace(/\{(dir|name|stem|ext)\}/g, (_, part: string) => parts[part]);
}

/** The possible keys of a file's variants. A given variant has the same index for every file. */
export function variantKeys({ variants = [] }: FileRule, key: string): string[] {
  return [variants].flat().flatMap((variant) => {
    const keys: unknown[] = [typeof variant === 'string' ? fill(variant, key) : (variant(key) ?? [])].flat();
    if (keys.every((each) => typeof each === 'string')) return keys;
    throw invalidRules('A "variants" function must give a storage key or a list of them, and must not be async.');
  });
}
