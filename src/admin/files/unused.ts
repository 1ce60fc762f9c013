import { type Model, Op, type WhereOptions } from 'sequelize';
import type { FileAttribute } from '../../index';
import type { Visit } from '../http/visit';
import type { Resource } from '../models/resource';
import { ON_PRIMARY } from '../models/rows';
import type { Site } from '../site';
import { filesOf, type HeldFile, ownVariants } from './stored';

/** Matches every value that may hold the key, however JSON or a URL spells it. Matching too many is harmless. */
function mayHold({ model }: Resource, { attribute }: FileAttribute, key: string): WhereOptions {
  const sequelize = model.sequelize!;
  const column = sequelize.getQueryInterface().quoteIdentifier(model.getAttributes()[attribute].field ?? attribute);
  const text = sequelize.getDialect() === 'postgres' ? `CAST(${column} AS TEXT)` : column;
  return sequelize.where(sequelize.literal(text), { [Op.like]: `%${key.replace(/[^a-z\d.-]+/gi, '%')}%` });
}

/** Looks in every file attribute of every model, in rows that are soft-deleted or out of scope too. */
async function isInUse(site: Site, key: string): Promise<boolean> {
  for (const name of Object.keys(site.cloner.sequelize.models)) {
    const resource = site.resource(name);
    if (resource.problem) throw resource.problem;
    for (const file of resource.files) {
      const where = mayHold(resource, file, key);
      const options = { ...ON_PRIMARY, where, attributes: [file.attribute], paranoid: false, hooks: false, limit: 100 };
      const rows = await resource.unscoped.findAll({ ...options, rejectOnEmpty: false } as typeof options);
      const holds = (row: Model) => filesOf(file, row).some((held) => held.key === key);
      if (rows.length === options.limit || rows.some(holds)) return true;
    }
  }
  return false;
}

/** Called after the commit, so a failure here is only reported. */
export async function removeUnused(visit: Visit, candidates: HeldFile[]): Promise<void> {
  if (!visit.site.options.removeUnusedFiles) return;
  try {
    for (const { file, key } of candidates) {
      if (!file.storage || (await isInUse(visit.site, key))) continue;
      const keys = [key];
      for (const variant of ownVariants(file, key)) if (!(await isInUse(visit.site, variant))) keys.push(variant);
      await file.storage.delete(keys);
    }
  } catch (error) {
    visit.report(error);
  }
}
