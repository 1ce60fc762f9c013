import type { Model } from 'sequelize';
import { associationsOf } from '../../db/sequelize/associations';
import type { Key, Preview, TreeNode } from '../../index';
import { entry } from '../../support/collections';
import type { ListedRelation, ListedRow } from '../../support/preview-details';
import { type RowRef, type RowState, tickOf } from '../choices/row-state';
import type { SourceArchive } from '../choices/sources';
import { pathText } from '../choices/switches';
import { nodesOf } from '../duplicate/review';
import type { RequestContext } from '../http/request-context';
import { digest } from '../http/signing';
import { readableRows } from '../messages/notes';
import type { ResourceField } from '../models/fields';
import type { Resource } from '../models/resource';
import { tellingField, tellingValue } from '../models/telling-names';

/** A list is sorted and searched in memory, since an archive's rows are in no database. */
export const MAX_LISTED = 20_000;

/** The rows of a relation: all of them, or those of one owner. */
export interface RowList {
  id: string;
  node: TreeNode;
  owner: Resource;
  isNested: boolean;
  rows: ListedRow[];
}

export interface RowItem {
  listed: ListedRow;
  ref: RowRef;
  record: Model;
}

const ownerToken = (path: string[], key: Key) => JSON.stringify([path, key]);

function compare(first: unknown, second: unknown): number {
  if (first == null || second == null) return Number(first == null) - Number(second == null);
  // Drivers return decimals and large integers as text.
  const difference = Number(first) - Number(second);
  return Number.isNaN(difference) ? Number(first > second) - Number(first < second) : difference;
}

/** Whether every word occurs in the record's name or in an attribute that its own list searches. */
function matches(resource: Resource, record: Model, words: string[], telling = ''): boolean {
  const fields = resource.searchFields.filter(({ masked, primary }) => !masked && !primary);
  const values = fields.map(({ name }): unknown => record.getDataValue(name));
  const text = [resource.nameOf(record), telling, ...values.filter((value) => typeof value === 'string')].join(' ');
  return words.every((word) => text.toLowerCase().includes(word));
}

/** The lists into which a preview's relations unfold. */
export class RowLists {
  private readonly relations: Map<string, ListedRelation>;
  private readonly owners = new Map<TreeNode, TreeNode>();
  private readonly byOwner = new Map<string, Map<TreeNode, ListedRow[]>>();

  constructor(
    private readonly ctx: RequestContext,
    private readonly preview: Preview,
    private readonly state: RowState,
    private readonly archive?: SourceArchive,
  ) {
    this.relations = new Map(preview.listing?.map((relation) => [pathText(relation.path), relation]));
    for (const node of nodesOf(preview.tree)) {
      for (const child of node.children) this.owners.set(child, node);
      for (const row of this.relationOf(node)?.rows ?? []) {
        const lists = entry(this.byOwner, ownerToken(row.owner.path, row.owner.key), () => new Map());
        entry(lists, node, (): ListedRow[] => []).push(row);
      }
    }
  }

  private relationOf(node: TreeNode): ListedRelation | undefined {
    return node.relation === null ? undefined : this.relations.get(pathText(node.path));
  }

  omittedIn(node: TreeNode): number {
    return this.relationOf(node)?.omitted ?? 0;
  }

  private associationOf(node: TreeNode) {
    const owner = this.owners.get(node);
    return owner && associationsOf(this.ctx.site.resource(owner.model).model).get(node.relation ?? '');
  }

  /** Whether the relation has rows that have keys, and that the actor may be shown. This needs no query. */
  private async isOffered(node: TreeNode): Promise<boolean> {
    const { site, access } = this.ctx;
    const association = this.associationOf(node);
    if (!association || node.action === 'skip' || node.kind === 'belongsTo') return false;
    if (node.count + this.omittedIn(node) === 0) return false;
    const { target, through } = association;
    if (through && String(target.model.primaryKeyAttributes) !== target.key) return false;
    for (const name of [node.model, ...(node.through && node.action === 'link' ? [node.through] : [])]) {
      const resource = site.resource(name);
      if (!resource.addressable || !(await access.can('read', resource))) return false;
    }
    return true;
  }

  async of(node: TreeNode): Promise<RowList | undefined> {
    if (!(await this.isOffered(node))) return undefined;
    const [id, above] = [digest(node.path).slice(0, 12), this.owners.get(node)!];
    const all = this.relationOf(node)?.rows ?? [];
    // A relation that repeats starts with its top level, but a search covers every level.
    const isTop = (row: ListedRow) => row.owner.path.length < node.path.length;
    const rows = this.state.open.get(id)?.search.trim() ? all : all.filter(isTop);
    return { id, node, owner: this.ctx.site.resource(above.model), isNested: false, rows };
  }

  async below(list: RowList, { listed }: RowItem): Promise<RowList[]> {
    const lists = [];
    for (const [node, rows] of this.byOwner.get(ownerToken(list.node.path, listed.key)) ?? []) {
      if (!(await this.isOffered(node))) continue;
      const id = digest(list.id, listed.key, node.path).slice(0, 12);
      lists.push({ id, node, owner: this.ctx.site.resource(list.node.model), isNested: true, rows });
    }
    return lists;
  }

  /** The list's rows that the actor may read and that match its search, in the order of the record's page. */
  async items({ id, node, owner, rows }: RowList): Promise<RowItem[]> {
    const resource = this.ctx.site.resource(node.model);
    const omitAs = this.relationOf(node)?.omitAs ?? node.model;
    const listed = rows.slice(0, MAX_LISTED);
    const subjects = listed.map(({ key }) => ({ model: node.model, key }));
    const links = omitAs === node.model ? [] : listed.map(({ omitKey }) => ({ model: omitAs, key: omitKey }));
    const rowOf = await readableRows(this.ctx, [...subjects, ...links], this.archive);
    const words = this.state.open.get(id)?.search.toLowerCase().match(/\S+/g) ?? [];
    const telling = tellingField(resource);
    const isFound = (record: Model) =>
      words.length === 0 || matches(resource, record, words, tellingValue(this.ctx, telling, record));

    const items = new Map<string, RowItem>();
    for (const row of listed) {
      const [record, ref]: [Model | undefined, RowRef] = [rowOf(node.model, row.key), [omitAs, row.omitKey]];
      if (!record || !rowOf(...ref) || !isFound(record)) continue;
      items.set(tickOf(ref), { listed: row, ref, record });
    }
    const fields: ResourceField[] = [...owner.orderOf(this.associationOf(node)!, resource), ...resource.keyFields];
    const valuesOf = ({ listed: row, record }: RowItem): unknown[] => [
      typeof row.owner.key === 'object' ? JSON.stringify(row.owner.key) : row.owner.key,
      ...fields.map(({ name }): unknown => record.getDataValue(name)),
    ];
    return [...items.values()]
      .map((item) => ({ item, values: valuesOf(item) }))
      .sort((first, second) =>
        first.values.reduce<number>((by, value, at) => by || compare(value, second.values[at]), 0),
      )
      .map(({ item }) => item);
  }

  /** The items of the unfolded list with this id. */
  async itemsAt(id: string): Promise<RowItem[]> {
    const waiting: RowList[] = [];
    for (const node of nodesOf(this.preview.tree)) waiting.push(...[(await this.of(node)) ?? []].flat());
    for (const list of waiting) {
      if (!this.state.open.has(list.id)) continue;
      const items = await this.items(list);
      if (list.id === id) return items;
      for (const item of items) waiting.push(...(await this.below(list, item)));
    }
    return [];
  }
}
