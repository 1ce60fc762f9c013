import type { Model } from 'sequelize';
import { filesOf } from '../admin/attachments/stored';
import { detailsOf } from '../admin/models/details';
import { idOf, idOfKey, whereIdBatches } from '../admin/models/keys';
import type { Resource } from '../admin/models/resource';
import { findRows } from '../admin/models/rows';
import { Site } from '../admin/site';
import { keyText } from '../db/sequelize/keys';
import { tableKey } from '../db/sequelize/metadata';
import type { Cloner, Key, RefreshChange, RefreshPreview } from '../index';
import { entry, groupBy } from '../support/collections';
import { trackedKeysOf } from '../support/inside-copy';
import { ShownValues } from './shown-values';

type Side = 'source' | 'copy';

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
  /** A change's old or new value, without credentials. */
  value(change: RefreshChange, value: unknown): string;
  /** Stands for a new value that only comes about while the refresh is written. */
  pending(change: RefreshChange): string;
}

/** JSON's quoting keeps a name's line breaks and escape codes off the terminal. */
const quote = (name: string) => JSON.stringify(name);

const nameOf = (resource: Resource, row?: Model) =>
  row && resource.naming.length > 0 ? quote(resource.nameOf(row)) : undefined;

/** Tells which rows belong to the copy, or to its source. */
function membersOf(site: Site, preview: RefreshPreview) {
  const tracked = trackedKeysOf.get(preview);
  const added = preview.changes.filter(({ key }) => key === null);
  const known = new Map<string, Set<string>>();
  const idsOf = (resource: Resource, side: Side) => {
    const table = tableKey(resource.model);
    const isOfTable = ({ model }: RefreshChange) => tableKey(site.cloner.sequelize.models[model]) === table;
    const more = side === 'source' ? added.filter(isOfTable).map(({ sourceKey }) => sourceKey) : [];
    return new Set([...(tracked?.of(table, side) ?? []), ...more].map((key) => idOfKey(resource, key)));
  };
  return {
    ids: (resource: Resource, side: Side) => entry(known, `${side} ${resource.name}`, () => idsOf(resource, side)),
    isRoot: (resource: Resource, row: Model) =>
      tracked?.root.table === tableKey(resource.model) && idOfKey(resource, tracked.root.key) === idOf(resource, row),
  };
}

type Members = ReturnType<typeof membersOf>;

/** The foreign keys that may lead to a row's parent, the likeliest first. */
function parentKeys(site: Site, resource: Resource) {
  const { parent } = detailsOf(site, resource);
  const keys = resource.fields.filter(({ name, reference }) => reference && !resource.partKeys.includes(name));
  return [...new Set([...(parent ? [parent] : []), ...keys.filter(({ nullable }) => !nullable), ...keys])];
}

/** Names each row's parent inside the copy, or inside its source. An author or a tenant is no such parent. */
async function parentNames(site: Site, resource: Resource, rows: Model[], members: Members) {
  const names = new Map<Model, string | undefined>();
  const children = rows.filter((row) => !members.isRoot(resource, row));
  const sideOf = (row: Model) => (members.ids(resource, 'copy').has(idOf(resource, row)) ? 'copy' : 'source');
  for (const field of parentKeys(site, resource)) {
    const { model, attribute } = field.reference!;
    const target = site.resource(model);
    if (!target.addressable) continue;
    const open = children.filter((row) => !names.has(row) && members.ids(target, sideOf(row)).size > 0);
    const values = [...new Set(open.flatMap((row) => row.getDataValue(field.name) ?? []))];
    if (values.length === 0) continue;
    const parents = await findRows(target, { where: { [attribute]: values }, hiddenToo: 'all' });
    const byKey = new Map(parents.map((parent) => [keyText(parent.getDataValue(attribute)), parent]));
    for (const row of open) {
      const parent = byKey.get(keyText(row.getDataValue(field.name)));
      if (parent && members.ids(target, sideOf(row)).has(idOf(target, parent))) names.set(row, nameOf(target, parent));
    }
  }
  return names;
}

async function readNamed(site: Site, resource: Resource, keys: Key[], members: Members) {
  const rows: Model[] = [];
  const ids = resource.addressable ? [...new Set(keys.map((key) => idOfKey(resource, key)))] : [];
  for (const where of whereIdBatches(resource, ids))
    rows.push(...(await findRows(resource, { where, hiddenToo: 'all' })));
  const parents = await parentNames(site, resource, rows, members);
  return new Map(
    rows.map((row) => {
      const parent = parents.get(row);
      const name = [nameOf(resource, row), parent && `in ${parent}`].filter(Boolean).join(' ');
      return [idOf(resource, row), { row, name: name || undefined }];
    }),
  );
}

/** Names rows as the admin does, and so never by a credential. An archive's keys mean nothing in this database. */
export async function refreshNames(
  cloner: Cloner,
  preview: RefreshPreview,
  isFromArchive: boolean,
): Promise<RefreshNames> {
  const site = new Site({ cloner, models: [], authenticate: () => null });
  const { changes, conflicts } = preview;
  const members = membersOf(site, preview);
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
    found.set(model, resource && (await readNamed(site, resource, keys, members).catch(() => undefined)));
  }
  const find = ({ model, key }: Address) => found.get(model)?.get(idOfKey(site.resource(model), key));
  const inSource = ({ model, sourceKey }: RefreshChange) =>
    isFromArchive ? undefined : find({ model, key: sourceKey });
  const shown = new ShownValues(cloner.sequelize);

  return {
    value: (change, value) => shown.show(change, value),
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
