import { groupBy } from '../../support/collections';
import { type CopyRequest, review } from '../duplicate/review';
import type { FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { readableRows } from '../messages/notes';
import { RowLists } from '../preview/row-lists';
import { commandsOf, nextState, type RowRef, type RowState, shownState, tickOf } from './row-state';

export interface ChosenRows extends RowState {
  /** A row that the submitted page showed as left out would be copied. */
  unseen: boolean;
  /** The list whose search the submitted page didn't show yet. Such a form asks for the matches, not for the copy. */
  searched?: string;
}

/** The keys are sorted, so that the same choices always give the same options. The idempotency check compares them. */
function omitting(request: CopyRequest, omitted: Map<string, RowRef>): CopyRequest {
  const rows = [...omitted.keys()].sort().map((tick) => omitted.get(tick)!);
  const byModel = [...groupBy(rows, ([model]) => model)].map(([model, own]) => [model, own.map(([, key]) => key)]);
  return rows.length === 0
    ? request
    : { ...request, options: { ...request.options, omit: Object.fromEntries(byModel) } };
}

/** An actor may omit only rows that they may read. A missing row is treated alike, so that the answer reveals neither. */
async function dropUnreadable(ctx: RequestContext, { archive }: CopyRequest, omitted: Map<string, RowRef>) {
  const subjects = [...omitted.values()].map(([model, key]) => ({ model, key }));
  const rowOf = await readableRows(ctx, subjects, archive);
  for (const [tick, row] of omitted) if (!rowOf(...row)) omitted.delete(tick);
}

/**
 * A fingerprint covers exactly the rows of its preview. If the source is still as the page showed it, this returns the
 * fingerprint of the smaller copy. That one is taken first, so that no change can slip in between the two.
 */
async function narrowedFingerprint(ctx: RequestContext, shown: CopyRequest, smaller: CopyRequest) {
  const { fingerprint, ...options } = smaller.options;
  const { preview } = await review(ctx, { ...smaller, options });
  const { blockers } = await review(ctx, shown);
  return blockers.some(({ code }) => code === 'stale_preview') ? fingerprint : preview.fingerprint || fingerprint;
}

/** Reads which single rows the editor leaves out, and returns the request without them. */
export async function chooseRows(
  ctx: RequestContext,
  form: FormBody,
  whole: CopyRequest,
): Promise<{ request: CopyRequest; rows: ChosenRows }> {
  const shown = shownState(form);
  const state = nextState(form, shown);
  const { omitted, open } = state;
  await dropUnreadable(ctx, whole, omitted);

  const forAll = commandsOf(form).filter(({ verb }) => verb === 'none' || verb === 'all');
  if (forAll.length > 0) {
    const { preview } = await review(ctx, { ...omitting(whole, omitted), listsRows: true });
    const lists = new RowLists(ctx, preview, state, whole.archive);
    for (const [list, commands] of groupBy(forAll, (command) => command.list)) {
      for (const { ref } of open.has(list) ? await lists.itemsAt(list) : []) {
        if (commands.at(-1)!.verb === 'none') omitted.set(tickOf(ref), ref);
        else omitted.delete(tickOf(ref));
      }
    }
  }

  const request = { ...omitting(whole, omitted), listsRows: omitted.size + open.size > 0 };
  const unseen = [...shown.omitted.keys()].some((tick) => !omitted.has(tick));
  if (whole.options.fingerprint && !unseen && omitted.size > shown.omitted.size) {
    const fingerprint = await narrowedFingerprint(ctx, omitting(whole, shown.omitted), request);
    request.options = { ...request.options, fingerprint };
  }
  const [searched] = [...open].find(([list, { search }]) => search !== (shown.open.get(list)?.search ?? '')) ?? [];
  return { request, rows: { ...state, unseen, searched } };
}
