import type { Model } from 'sequelize';
import { filesOf } from '../admin/attachments/stored';
import { detailsOf } from '../admin/models/details';
import { idOf, idOfKey, whereIdBatches } from '../admin/models/keys';
import type { Resource } from '../admin/models/resource';
import { findRows } from '../admin/models/rows';
import { Site } from '../admin/site';
import { keyText } from '../db/sequelize/keys';
import type { Cloner, Key, RefreshChange, RefreshPreview } from '../index';
import { groupBy } from '../support/collections';

interface Address {
  model: string;
  key: Key;
}

/** What a refresh's preview gives only by key. */
export interface RefreshNames {
  /** The row's name and its parent's, as far as they have one. */
  row(address: Address): string | undefined;
  /** The same for the source of a row that is added. */
  added(change: RefreshChange): string | undefined;
  /** Stands for a new value that only comes about while the refresh is written. */
  pending(change: RefreshChange): string;
}

/** JSON's quoting keeps a name's line breaks and escape codes off the terminal. */
const quote = (name: string) => JSON.stringify(name);

const nameOf = (resource: Resource, row?: Model) =>
  row && resource.naming.length > 0 ? quote(resource.nameOf(row)) : undefined;

/** Gives the names of the rows' parents, with one query. */
async function parentNames(site: Site, resource: Resource, rows: Model[]) {
  const field = detailsOf(site, resource).parent;
  if (!field) return () => undefined;
  const { model, attribute } = field.reference!;
  const target = site.resource(model);
  const values = [...new Set(rows.flatMap((row) => row.getDataValue(field.name) ?? []))];
  const isNamed = target.naming.length > 0 && values.length > 0;
  const parents = isNamed ? await findRows(target, { where: { [attribute]: values }, hiddenToo: 'all' }) : [];
  const byKey = new Map(parents.map((parent) => [keyText(parent.getDataValue(attribute)), parent]));
  return (row: Model) => nameOf(target, byKey.get(keyText(row.getDataValue(field.name))));
}

async function readNamed(site: Site, resource: Resource, keys: Key[]) {
  const rows: Model[] = [];
  const ids = resource.addressable ? [...new Set(keys.map((key) => idOfKey(resource, key)))] : [];
  for (const where of whereIdBatches(resource, ids))
    rows.push(...(await findRows(resource, { where, hiddenToo: 'all' })));
  const parentOf = await parentNames(site, resource, rows);
  return new Map(
    rows.map((row) => {
      const parent = parentOf(row);
      const name = [nameOf(resource, row), parent && `in ${parent}`].filter(Boolean).join(' ');
      return [idOf(resource, row), { row, name: name || undefined }];
    }),
  );
}

/** Names rows as the admin does, and so never by a credential. An archive's keys mean nothing in this database. */
export async function refreshNames(
  cloner: Cloner,
  { changes, conflicts }: RefreshPreview,
  isFromArchive: boolean,
): Promise<RefreshNames> {
  const site = new Site({ cloner, models: [], authenticate: () => null });
  const fieldOf = ({ model, attribute }: RefreshChange) => site.find(model)?.field(attribute ?? '');
  const ofSource = isFromArchive ? [] : changes.filter((change) => change.key === null || fieldOf(change)?.file);
  const addresses: Address[] = [
    ...[...changes, ...conflicts].flatMap(({ model, key }) => (key === null ? [] : { model, key })),
    ...ofSource.map(({ model, sourceKey }) => ({ model, key: sourceKey })),
  ];
  const found = new Map<string, Awaited<ReturnType<typeof readNamed>> | undefined>();
  for (const [model, group] of groupBy(addresses, (address) => address.model)) {
    const [resource, keys] = [site.find(model), group.map(({ key }) => key)];
    // These reads run the host's find hooks, which may need a request. The preview is then printed with keys alone.
    found.set(model, resource && (await readNamed(site, resource, keys).catch(() => undefined)));
  }
  const find = ({ model, key }: Address) => found.get(model)?.get(idOfKey(site.resource(model), key));
  const inSource = ({ model, sourceKey }: RefreshChange) =>
    isFromArchive ? undefined : find({ model, key: sourceKey });

  return {
    row: (address) => find(address)?.name,
    added: (change) => inSource(change)?.name,
    pending(change) {
      const { file, reference } = fieldOf(change) ?? {};
      if (reference) return `the key of a new ${reference.model}`;
      if (!file) return 'a value made while refreshing';
      const source = inSource(change)?.row;
      const files = source ? filesOf(file, source).map(({ key, name }) => quote(key ?? name)) : [];
      return `a copy of the source's ${files.join(', ') || 'file'}`;
    },
  };
}
