import type { Model } from 'sequelize';
import { isCloneError } from '../../errors';
import type { Run } from '../../index';
import { type Draft, readDraft } from '../copies/draft';
import { explainNotes } from '../copies/explain';
import { attemptKey, earlierRun, perform } from '../copies/perform';
import { renderPreview, returnAddress } from '../copies/preview-page';
import { refusalOf } from '../copies/refusals';
import { requireDuplicable } from '../copies/review';
import type { Form } from '../http/body';
import { HttpError } from '../http/errors';
import { startingForm } from '../http/held-forms';
import { withQuery } from '../http/urls';
import type { Visit } from '../http/visit';
import { idOf, idOfKey } from '../models/keys';
import type { Resource } from '../models/resource';

const MOST_AT_ONCE = 100;
const STALE = {
  title: 'The source has changed since your preview',
  text: 'Nothing was copied. This is the new preview: look it over and confirm again.',
};
const UNSEEN = {
  title: 'Your choices add to the copy',
  text: 'Nothing was copied yet. Look this preview over and confirm again.',
};
const DATES = {
  title: 'The other dates can move with it',
  text: 'Nothing was copied yet. See below where they would go, and confirm again.',
};
const UNPLACED = {
  title: 'An uploaded file has no place in this copy',
  text: 'Nothing was copied. Look this preview over and confirm again.',
};

/** The record in the address, or those that were ticked in a list. */
async function openSources(visit: Visit, ticked: string[]): Promise<{ resource: Resource; records: Model[] }> {
  const resource = await visit.resource();
  const single = visit.param('id');
  const ids = single === undefined ? [...new Set(ticked)] : [single];
  if (ids.length === 0)
    throw HttpError.badRequest(`Go back and tick the ${resource.nouns} that you want to duplicate.`);
  if (ids.length > MOST_AT_ONCE)
    throw HttpError.badRequest(`At most ${MOST_AT_ONCE} records can be duplicated together.`);
  const records = new Map<string, Model>();
  for (const id of ids) {
    const record = await visit.access.open(resource, id);
    records.set(idOf(resource, record), record);
  }
  await requireDuplicable(visit, resource, [...records.values()]);
  return { resource, records: [...records.values()] };
}

export async function showPreview(visit: Visit): Promise<void> {
  const { form, notice } = startingForm(visit);
  const { resource, records } = await openSources(visit, [...form.all('id'), ...visit.query.getAll('id')]);
  await renderPreview(visit, await readDraft(visit, resource, records, form), 200, notice);
}

function showResult(visit: Visit, form: Form, resource: Resource, run: Run, notice?: string): void {
  const { site, urls } = visit;
  const page = site.cloner.audit
    ? urls.path('clones', run.id)
    : urls.model(resource, idOfKey(resource, run.cloneKey!), 'copied', run.id);
  visit.redirect(withQuery(page, { returnTo: returnAddress(visit, { form }), notice }));
}

/** Shows the preview again if the form can't be carried out as it stands, and says whether it did. */
async function sentBack(visit: Visit, draft: Draft): Promise<boolean> {
  const { form, reviewed, edits, uploads, unseen } = draft;
  const [blocker] = reviewed.blockers;
  if (unseen) await renderPreview(visit, draft, 409, UNSEEN);
  else if (draft.movesUnseen) await renderPreview(visit, draft, 409, DATES);
  else if (reviewed.blockers.some(({ code }) => code === 'stale_preview'))
    await renderPreview(visit, draft, 409, STALE);
  else if (blocker || edits.errors.size > 0)
    await renderPreview(visit, draft, blocker?.code === 'forbidden' ? 403 : 422);
  else if (uploads.count < form.fileFields.length) await renderPreview(visit, draft, 409, UNPLACED);
  else return false;
  return true;
}

async function explainFailure(visit: Visit, draft: Draft, error: unknown): Promise<void> {
  const note = isCloneError(error) ? error : { code: 'hook_failed', message: '' };
  const { status } = refusalOf(note.code);
  if (status >= 500) visit.report(error);
  if (status === 429) visit.res.setHeader('Retry-After', '30');
  const [{ text, wayOut = '' }] = (await explainNotes(visit, [note], 'blockers')).items;
  const notice = note.code === 'stale_preview' ? STALE : { title: 'Nothing was copied', text: `${text} ${wayOut}` };
  await renderPreview(
    visit,
    await readDraft(visit, draft.request.resource, draft.request.records, draft.form),
    status,
    notice,
  );
}

async function confirm(visit: Visit, form: Form, resource: Resource, records: Model[], key: string): Promise<void> {
  const repeated = async () => {
    const run = await earlierRun(visit, key);
    if (run) showResult(visit, form, resource, run, 'repeated');
    return run !== null;
  };
  if (await repeated()) return;
  const draft = await readDraft(visit, resource, records, form, true);
  // The same form may have reached another process, whose copy now holds the values that this one wants.
  if ((draft.reviewed.blockers.length > 0 && (await repeated())) || (await sentBack(visit, draft))) return;
  try {
    const { request, reviewed, uploads, swaps } = draft;
    showResult(visit, form, resource, await perform(visit, request, reviewed, { key, uploads, swaps }));
  } catch (error) {
    if (!(await repeated())) await explainFailure(visit, draft, error);
  }
}

export async function confirmDuplicate(visit: Visit): Promise<void> {
  // Asked before any upload is taken.
  await visit.access.require('create', await visit.resource());
  await visit.withForm(async (form) => {
    const { resource, records } = await openSources(visit, form.all('id'));
    if (form.refreshing) return renderPreview(visit, await readDraft(visit, resource, records, form));
    const token = form.get('token');
    if (!token || !form.get('fingerprint'))
      throw HttpError.badRequest('The form is incomplete. Open the preview again.');
    const key = attemptKey(
      visit,
      'form',
      resource.name,
      records.map((record) => idOf(resource, record)),
      token,
    );
    await visit.site.recent.inTurn(key, () => confirm(visit, form, resource, records, key));
  });
}
