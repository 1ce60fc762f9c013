import { shown } from '../../../support/errors';
import type { ErrorFacts } from '../../../support/notices';
import { isUsableKey, randomFolderOf } from '../../file-journal/keys';
import { storageFacts } from '../../file-journal/stores';
import { variantKeys } from '../../file-journal/variants';
import type { Context } from '../context';
import type { FileCopy } from '../data/files';
import type { Looks } from './find';

/** Plans a copy of each variant of the file that exists. `nameVariant` gives them their keys later. */
export function variantsOf({ plan }: Context, file: FileCopy, looks: Looks): FileCopy[] {
  const { rows, row, field, rule } = file.holder;
  const keys = variantKeys(rule, file.from);
  return keys.flatMap((from, position) => {
    const look = from === file.from || keys.indexOf(from) < position ? undefined : looks.get(file.source)?.get(from);
    if (look && 'error' in look) plan.notices.block(storageFacts(look.error, rows.subject(row, field)), look.error);
    return look && 'info' in look && look.info
      ? { ...file, from, info: look.info, variant: { of: file, position } }
      : [];
  });
}

/** Derives a variant's key from its file's new key. Returns the problem with that key, if there is one. */
export function nameVariant(copy: FileCopy): ErrorFacts | undefined {
  const { holder, variant, from, source, target } = copy;
  if (!variant) return undefined;
  const { rows, row, field, rule } = holder;
  const to = variantKeys(rule, variant.of.to)[variant.position];
  const about = { ...rows.subject(row, field), values: shown(from) };
  if (!isUsableKey(to)) return { reason: 'variant_key_unusable', ...about };
  const folder = randomFolderOf(variant.of.to);
  Object.assign(copy, { to, item: variant.of.item, chosen: variant.of.chosen || !folder || !to.includes(folder) });
  return to === from && source === target ? { reason: 'variant_key_unchanged', ...about } : undefined;
}
