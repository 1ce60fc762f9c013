import { createReadStream } from 'node:fs';
import { mayAskToExport, uploadIdOf } from '../access/archives';
import { sendArchive } from '../archives/download';
import { exportRefusal, uploadRefusal } from '../archives/refusals';
import { type Waiting, withArchiveOf, withUpload } from '../archives/uploaded';
import { confirm, showEarlier } from '../duplicate/confirm';
import { readDraft } from '../choices/preview-form';
import { attemptKey } from '../duplicate/perform';
import { renderPreview } from '../preview/page';
import { openTicked, type Sources } from '../choices/sources';
import type { Form } from '../http/body';
import { HttpError } from '../http/errors';
import { startingForm } from '../http/held-forms';
import type { Notice } from '../http/render';
import type { Visit } from '../http/request-context';
import { crumbsOf } from '../models/display';
import type { Resource } from '../models/resource';

const UPLOAD_KEPT_MS = 24 * 60 * 60 * 1000;

function requireRules(visit: Visit, resource: Resource): void {
  if (mayAskToExport(visit, resource)) return;
  throw new HttpError(422, 'not_cloneable', `${resource.plural} are not set up to be exported or imported.`);
}

export async function exportRecords(visit: Visit): Promise<void> {
  const sources = await openTicked(visit, visit.query.getAll('id'), ['export', 'exported']);
  const { resource, records } = sources;
  requireRules(visit, resource);
  try {
    await sendArchive(visit, sources);
  } catch (error) {
    const refusal = visit.res.headersSent ? undefined : await exportRefusal(visit, error);
    if (!refusal) throw error;
    const { status, message } = refusal;
    const single = records.length === 1 ? records[0] : undefined;
    const way = crumbsOf(visit, resource, single);
    const title = `${single ? `“${resource.nameOf(single)}”` : `These ${resource.nouns}`} can’t be exported`;
    const onward = { label: 'Go back', href: way.crumbs.at(-1)!.href };
    await visit.render('error', { ...way, title, status, message, onward }, status);
  }
}

async function importedResource(visit: Visit): Promise<Resource> {
  const resource = await visit.resource();
  await visit.access.require('create', resource);
  requireRules(visit, resource);
  return resource;
}

function renderUpload(visit: Visit, resource: Resource, error?: string, status = 200): Promise<void> {
  const page = {
    ...crumbsOf(visit, resource),
    title: `Import ${resource.nouns}`,
    action: visit.urls.model(resource, 'import'),
    cancelHref: visit.urls.model(resource),
    token: visit.csrf.token(),
    maxBytes: visit.site.maxArchiveBytes,
    error,
  };
  return visit.render('import', page, status);
}

/** A file that won't do leads back to the upload, with the reason. */
async function orUploadAgain(visit: Visit, resource: Resource, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    const refusal = uploadRefusal(visit, resource, error);
    if (!refusal) throw error;
    await renderUpload(visit, resource, refusal.message, refusal.status);
  }
}

export async function showUpload(visit: Visit): Promise<void> {
  await renderUpload(visit, await importedResource(visit));
}

export async function takeUpload(visit: Visit): Promise<void> {
  const resource = await importedResource(visit);
  const { uploads } = visit.site.cloner;
  const take = async (form: Form) => {
    const [file] = form.files('archive');
    if (!file) return renderUpload(visit, resource, 'Choose an archive first.', 422);
    const ticket = uploads.newTicket();
    await withArchiveOf(visit, resource, file.path, () =>
      uploads.keep(createReadStream(file.path), { id: uploadIdOf(visit, ticket), size: file.size }),
    );
    // An application without a regular sweep would keep every upload that nobody confirmed.
    await visit.orElse(0, () => uploads.sweep(UPLOAD_KEPT_MS));
    visit.redirect(visit.urls.model(resource, 'import', ticket));
  };
  await orUploadAgain(visit, resource, () => visit.withForm(take, visit.site.maxArchiveBytes));
}

/** An upload is imported once. After that, its address leads to the run. */
async function withWaiting(
  visit: Visit,
  form: Form,
  waiting: Waiting,
  use: (sources: Sources, key: string) => Promise<void>,
) {
  const { resource, ticket } = waiting;
  const id = uploadIdOf(visit, ticket);
  const key = attemptKey(visit, 'import', id);
  const work = async () => {
    if (await showEarlier(visit, form, resource, key)) return;
    await withUpload(visit, form, waiting, (sources) => use(sources, key)).catch(async (error) => {
      // Another process may have used it up meanwhile.
      if (!(await showEarlier(visit, form, resource, key))) throw error;
    });
  };
  await orUploadAgain(visit, resource, () => visit.site.recent.inTurn(id, work));
}

function showPreviewOf(visit: Visit, form: Form, waiting: Waiting, notice?: Notice): Promise<void> {
  return withWaiting(visit, form, waiting, async (sources) =>
    renderPreview(visit, await readDraft(visit, sources, form), 200, notice),
  );
}

async function waitingInAddress(visit: Visit): Promise<Waiting> {
  return { resource: await importedResource(visit), ticket: visit.param('upload')! };
}

export async function showImport(visit: Visit): Promise<void> {
  const { form, notice } = startingForm(visit);
  await showPreviewOf(visit, form, await waitingInAddress(visit), notice);
}

export async function confirmImport(visit: Visit): Promise<void> {
  const waiting = await waitingInAddress(visit);
  await visit.withForm((form) =>
    form.refreshing
      ? showPreviewOf(visit, form, waiting)
      : withWaiting(visit, form, waiting, (sources, key) => confirm(visit, form, sources, key)),
  );
}
