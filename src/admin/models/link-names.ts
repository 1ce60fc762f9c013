import type { Model } from 'sequelize';
import { keyText } from '../../db/sequelize/keys';
import type { Access } from '../access/access';
import type { Site } from '../site';
import type { ResourceField } from './fields';
import type { Resource } from './resource';

interface Reader {
  site: Site;
  access: Access;
}

/** The readable rows that a foreign key of these records references, loaded with one query. */
export async function referencedBy({ site, access }: Reader, { name, reference }: ResourceField, records: Model[]) {
  const resource = site.resource(reference!.model);
  const valueOf = (record: Model): unknown => record.getDataValue(name);
  const found = await access.byValues(resource, reference!.attribute, records.map(valueOf));
  const rowOf = (record: Model) => (valueOf(record) == null ? undefined : found.get(keyText(valueOf(record))));
  return { resource, rows: [...found.values()], rowOf };
}

/** Names links after their ends, as in "Pottery – Evening". `resource.nameOf` then gives these records that name. */
export async function nameLinks(reader: Reader, resource: Resource, records: Model[]): Promise<void> {
  const ends: Awaited<ReturnType<typeof referencedBy>>[] = [];
  for (const field of resource.ends) ends.push(await referencedBy(reader, field, records));
  for (const record of ends.length > 0 ? records : []) {
    const names = ends.map((end) => {
      const row = end.rowOf(record);
      return row ? end.resource.nameOf(row) : `${end.resource.label} not shown`;
    });
    resource.linkNames.set(record, names.join(' – '));
  }
}
