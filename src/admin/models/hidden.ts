import { scopedAttributes } from '../../db/sequelize/metadata';
import { looksSecret } from '../../db/sequelize/secrets';
import type { AdminModelOptions } from '../options';

/** The attributes (and relations) that must not leave the server. */
export function hiddenAttributes({ model, hidden = [], visible = [] }: AdminModelOptions): Set<string> {
  const selected = scopedAttributes(model);
  const byDefault = Object.entries(model.getAttributes())
    .filter(([name, { field = name }]) => !selected.includes(name) || looksSecret(name) || looksSecret(field))
    .map(([name]) => name);
  return new Set([...byDefault.filter((name) => !visible.includes(name)), ...hidden]);
}
