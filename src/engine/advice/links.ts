import { groupBy } from '../../support/collections';
import type { Context } from '../plan/context';
import type { Position } from '../plan/data/row-set';
import type { Item } from './inside';
import { phraseOf } from './names';
import { targetsOf, UUID } from './targets';

const FILES_SOUGHT = 100;
/** An absolute URL, or a path with a leading slash. `uploads/pages/2` is more likely a storage key. */
const ADDRESS = /(?<=^|[\s"'(=<>[])(https?:\/\/[^\s/"'<>]+)?(\/[^\s"'<>()\]]*)/g;
const ASSET = /\.(?!html?$|php$|json$|aspx?$)[a-z\d]{2,5}$/i;

/** A mention of a copied row in a text, and the pattern that would find it. */
export interface Link {
  item: Item;
  target: Position;
  pattern: string;
  /** A number in an absolute URL may be another site's id. */
  isDoubtful?: boolean;
}

function inAddresses(context: Context, item: Item): Link[] {
  return [...item.text.matchAll(ADDRESS)].flatMap(([, host, rest]) => {
    const address = rest.replace(/[.,;:!]+$/, '');
    if (ASSET.test(address.replace(/[?#].*/s, ''))) return [];
    // Each step of the path with the next one, and each parameter with its value.
    return [...address.matchAll(/(?=([/?&]([\w-]+)[/=])([^/?&#]+))/g)].flatMap(
      ({ 1: before, 2: name, 3: value, index }) =>
        targetsOf(context).flatMap((target): Link | [] => {
          if (!target.nouns.includes(phraseOf(name).replace(/ id$/, ''))) return [];
          const isNumber = target.field.source.kind === 'integer';
          // `?page=2` is pagination, even if there is a model called Page.
          if (before.endsWith('=') && isNumber && !/id$/i.test(name)) return [];
          const row = target.find(isNumber ? (/^\d+(?=$|[.-]\D)/.exec(value)?.[0] ?? '') : value);
          if (row === undefined) return [];
          const start = host ? host + address.slice(0, index) + before : before.replace(/^[?&]/, '');
          return {
            item,
            target: { rows: target.rows, row },
            pattern: `${start}{${target.key}}`,
            isDoubtful: Boolean(host) && isNumber,
          };
        }),
    );
  });
}

/** A UUID is globally unique, so it is recognised without any surrounding pattern. */
function byUuid(context: Context, item: Item): Link[] {
  return (item.text.match(UUID) ?? []).flatMap((id) =>
    targetsOf(context).flatMap((target): Link | [] => {
      const row = target.isPrimary && target.field.source.kind !== 'integer' ? target.find(id) : undefined;
      return row === undefined ? [] : { item, target: { rows: target.rows, row }, pattern: '{id}' };
    }),
  );
}

/** A file's key counts as a link only after `/`, `="` or `(`. A bare file name may just be prose. */
function toFiles({ plan }: Context, item: Item): Link[] {
  return plan.fileCopies.slice(0, FILES_SOUGHT).flatMap(({ holder, from, variant }): Link | [] => {
    const { rows, row, field, form } = holder;
    const held = String(field.cells[row]);
    if (form !== 'text' || variant || item.text === from) return [];
    const isShown = [held, encodeURI(held)].some((key) =>
      ['/', '="', '('].some((before) => item.text.includes(before + key)),
    );
    return isShown ? { item, target: { rows, row }, pattern: `{${rows.nameOf(field, row)}}` } : [];
  });
}

/** The mentions of copied rows in these texts. */
export function linksIn(context: Context, items: readonly Item[]): Link[] {
  const links = items.flatMap((item) => {
    const whole = byUuid(context, item);
    const addressed = inAddresses(context, item).filter(
      ({ target }) => !whole.some((link) => link.target.rows === target.rows),
    );
    return [...whole, ...addressed, ...toFiles(context, item)];
  });
  return [...groupBy(links, ({ pattern }) => pattern).values()].flatMap((same) =>
    same[0].isDoubtful && new Set(same.map(({ target }) => target.row)).size < 2 ? [] : same,
  );
}
