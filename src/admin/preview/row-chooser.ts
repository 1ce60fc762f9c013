import { groupBy } from '../../support/collections';
import { formatNumber } from '../../support/text';
import type { PreviewForm } from '../choices/preview-form';
import { commandsOf, commandText, searchField, tickOf } from '../choices/row-state';
import type { RequestContext } from '../http/request-context';
import { digest } from '../http/signing';
import { describeRecords, SEPARATOR } from '../models/describe';
import type { Resource } from '../models/resource';
import { tellingNames } from '../models/telling-names';
import { MAX_LISTED, type RowItem, type RowList, type RowLists } from './row-lists';

const PAGE_SIZE = 25;

interface Row {
  id: string;
  value: string;
  name: string;
  detail: string;
  isTicked: boolean;
  lists: Chooser[];
}

/** The view model for `views/partials/row-chooser.ejs`. */
export interface Chooser {
  id: string;
  label: string;
  /** What the list holds, for those who can't see where its controls stand. */
  subject: string;
  toggle: string;
  /** Without JavaScript every button loads a new page, which should open where the editor was. */
  hasFocus: boolean;
  unfolded?: {
    finder?: { name: string; text: string; label: string };
    status: string;
    buttons: { id: string; label: string; command: string; isOff: boolean }[];
    rows: Row[];
  };
}

/** What tells each row of a page from its namesakes in the whole list. */
async function detailsOf(ctx: RequestContext, resource: Resource, all: RowItem[], page: RowItem[], isArchive: boolean) {
  const byName = groupBy(all, ({ record }) => resource.nameOf(record));
  const namesakesOf = ({ record }: RowItem) => byName.get(resource.nameOf(record))!;
  if (isArchive) {
    // A description looks parents up in this database, where an archive's keys mean other rows.
    return (item: RowItem) => {
      const group = namesakesOf(item);
      return group.length > 1 ? `${group.indexOf(item) + 1} of ${group.length} with this name` : undefined;
    };
  }
  const compared = new Set([...page, ...page.flatMap((item) => namesakesOf(item).slice(0, PAGE_SIZE))]);
  const describe = await describeRecords(
    ctx,
    resource,
    [...compared].map(({ record }) => record),
  );
  return ({ record }: RowItem) => describe(record).detail;
}

/** Builds the view of a list, and of the lists that are unfolded below it. */
export function chooserOf(ctx: RequestContext, draft: PreviewForm, lists: RowLists, top: RowList): Promise<Chooser> {
  const { omitted, open, searched } = draft.rows;
  const focused = commandsOf(draft.form).at(-1)?.list ?? searched;

  async function rowOf(list: RowList, item: RowItem, name: string, description?: string): Promise<Row> {
    const value = tickOf(item.ref);
    const isTicked = !omitted.has(value);
    const below = [];
    for (const each of await lists.below(list, item)) below.push(await viewOf(each, name));
    const detail = [description, isTicked && !item.listed.isCopied && 'left out for another reason']
      .filter(Boolean)
      .join(SEPARATOR);
    return { id: `row-${digest(list.id, value).slice(0, 12)}`, value, name, detail, isTicked, lists: below };
  }

  async function viewOf(list: RowList, ownerName?: string): Promise<Chooser> {
    const { id, node, rows } = list;
    const resource = ctx.site.resource(node.model);
    const relation = list.owner.relationLabel(node.relation!);
    const view = open.get(id);
    const left = rows.filter(({ isCopied }) => !isCopied).length;
    const counts = `${left > 0 ? `${formatNumber(rows.length - left)} of ` : ''}${formatNumber(rows.length)}`;
    const folded = {
      id: `rows-${id}`,
      label: list.isNested ? `${relation} (${counts})` : 'Choose single rows',
      subject: ownerName === undefined ? relation : `${relation} of ${ownerName}`,
      toggle: commandText(view ? 'close' : 'open', id),
      hasFocus: focused === id,
    };
    if (!view) return folded;

    const items = await lists.items(list);
    const last = Math.max(0, Math.ceil(items.length / PAGE_SIZE) - 1);
    const page = Math.min(view.page, last);
    const shown = [];
    const onPage = items.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
    const detailOf = await detailsOf(ctx, resource, items, onPage, draft.request.archive !== undefined);
    const records = onPage.map(({ record }) => record);
    const nameOf = await tellingNames(ctx, resource, records, draft.request.archive);
    for (const item of onPage) shown.push(await rowOf(list, item, nameOf(item.record), detailOf(item)));
    const ticked = items.filter(({ ref }) => !omitted.has(tickOf(ref))).length;
    const isSearch = view.search.trim() !== '';
    const status = [
      items.length > 0 && `${formatNumber(ticked)} of ${formatNumber(items.length)}${isSearch ? ' found' : ''} ticked.`,
      items.length === 0 && (isSearch ? 'Nothing was found.' : 'There are none that you can choose among.'),
      last > 0 && `Page ${formatNumber(page + 1)} of ${formatNumber(last + 1)}.`,
      rows.length > MAX_LISTED && `Only the first ${formatNumber(MAX_LISTED)} can be chosen among.`,
    ];
    const button = (label: string, command: string, isOff = false) => ({
      id: label.toLowerCase(),
      label,
      command,
      isOff,
    });
    const forAll = [button('All', commandText('all', id)), button('None', commandText('none', id))];
    const paging = [
      button('Previous', commandText('page', id, Math.max(0, page - 1)), page === 0),
      button('Next', commandText('page', id, page + 1), page === last),
    ];
    const finder = { name: searchField(id), text: view.search, label: `Search ${resource.nouns}` };
    return {
      ...folded,
      unfolded: {
        finder: last > 0 || view.search !== '' ? finder : undefined,
        status: status.filter(Boolean).join(' '),
        buttons: [...(items.length > 1 ? forAll : []), ...(last > 0 ? paging : [])],
        rows: shown,
      },
    };
  }
  return viewOf(top);
}
