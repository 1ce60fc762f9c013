import { z } from 'zod';
import type { Key } from '../../index';
import type { FormBody } from '../http/body';
import { HttpError } from '../http/errors';

/** Each row on the page sends two fields, so this keeps the form far below its limit. */
export const MAX_OPEN_LISTS = 40;

const part = z.union([z.string(), z.number()]);
const rowSchema = z.tuple([z.string(), z.union([part, z.record(z.string(), part.nullable())])]);
const viewSchema = z.object({ page: z.number().int().min(0), search: z.string() });
const stateSchema = z.object({
  omitted: z.array(rowSchema),
  open: z.array(z.tuple([z.string(), viewSchema])).max(MAX_OPEN_LISTS),
});
const COMMAND = /^rows (open|close|page|none|all) ([\w-]+)(?: (\d{1,6}))?$/;

/** A model's name and a key, as `omit` takes them. */
export type RowRef = [model: string, key: Key];
export type ListView = z.infer<typeof viewSchema>;
export type Verb = 'open' | 'close' | 'page' | 'none' | 'all';

/** What the editor has unticked and unfolded. It travels in one field, however many rows it names. */
export interface RowState {
  /** Keyed by `tickOf`. */
  omitted: Map<string, RowRef>;
  /** Keyed by the list's id. */
  open: Map<string, ListView>;
}

export interface Command {
  verb: Verb;
  list: string;
  page: number;
}

export const tickOf = (row: RowRef): string => JSON.stringify(row);

export const searchField = (list: string): string => `findRows.${list}`;

/** The value of a button that is named `refresh`, and so never confirms. */
export const commandText = (verb: Verb, list: string, page?: number): string =>
  ['rows', verb, list, ...(page === undefined ? [] : [page])].join(' ');

export function stateText({ omitted, open }: RowState): string {
  return omitted.size + open.size === 0 ? '' : JSON.stringify({ omitted: [...omitted.values()], open: [...open] });
}

function parse<T>(schema: z.ZodType<T>, text: string): T {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    throw HttpError.badRequest('The choice of single rows can’t be read. Open the preview again.');
  }
}

/** The state as the submitted page showed it. */
export function shownState(form: FormBody): RowState {
  const text = form.get('shownRows');
  const { omitted, open } = text ? parse(stateSchema, text) : { omitted: [], open: [] };
  return { omitted: new Map(omitted.map((row) => [tickOf(row), row])), open: new Map(open) };
}

export function commandsOf(form: FormBody): Command[] {
  return form.all('refresh').flatMap((value) => {
    const [, verb, list, page = 0] = COMMAND.exec(value) ?? [];
    return verb ? { verb: verb as Verb, list, page: Number(page) } : [];
  });
}

function tally(values: string[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

/** Applies the ticks, searches and buttons of the submitted page. */
export function nextState(form: FormBody, shown: RowState): RowState {
  const omitted = new Map(shown.omitted);
  const ticked = tally(form.all('keepRow'));
  // An unticked box sends nothing, so the form also lists its rows. Of a row in two lists, the changed tick counts.
  for (const [text, boxes] of tally(form.all('row'))) {
    const row = parse(rowSchema, text);
    const [tick, ticks] = [tickOf(row), ticked.get(text) ?? 0];
    if (shown.omitted.has(tick) ? ticks > 0 : ticks >= boxes) omitted.delete(tick);
    else omitted.set(tick, row);
  }

  const open = new Map<string, ListView>();
  for (const [list, view] of shown.open) {
    const search = form.get(searchField(list)) ?? view.search;
    open.set(list, search === view.search ? view : { page: 0, search });
  }
  for (const { verb, list, page } of commandsOf(form)) {
    if (verb === 'close') open.delete(list);
    if (verb === 'open' || verb === 'page') open.set(list, { page, search: open.get(list)?.search ?? '' });
  }
  return { omitted, open: new Map([...open].slice(-MAX_OPEN_LISTS)) };
}
