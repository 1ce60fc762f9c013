import { scopedAttributes } from '../../db/sequelize/metadata';
import { secretAttributes } from '../../db/sequelize/secrets';
import type { AdminModelOptions } from '../options';

/** The attributes (and relations) that must not leave the server. */
export function hiddenAttributes(
  { model, hidden = [], visible = [] }: AdminModelOptions,
  secrets = secretAttributes(model),
): Set<string> {
  const selected = scopedAttributes(model);
  const byDefault = Object.keys(model.getAttributes()).filter((name) => !selected.includes(name) || secrets.has(name));
  return new Set([...byDefault.filter((name) => !visible.includes(name)), ...hidden]);
}
