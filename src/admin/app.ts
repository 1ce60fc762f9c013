import express, { type Express, type NextFunction, type Request, type Response } from 'express';
import { isAsset, serveAsset } from './http/assets';
import { HttpError } from './http/errors';
import { answerFailure } from './http/failure';
import { securityHeaders } from './http/headers';
import { withContext } from './http/request-context';
import { showNewerUpload, takeNewerUpload } from './refresh/archive-upload';
import { confirmSeveral, showResults, showSeveral } from './refresh/copies-pages';
import * as api from './routes/api';
import { confirmImport, exportRecords, showImport, showOffer, showUpload, takeUpload } from './routes/archives';
import { cancelRun, exportLog, showLog, showRecentCopy, showRun } from './routes/clones';
import { confirmDelete, showDelete } from './routes/delete';
import { confirmDuplicate, showPreview } from './routes/duplicate';
import { saveForm, showForm } from './routes/edit';
import { sendFile } from './routes/files';
import { showHome } from './routes/home';
import { showList, showRelated } from './routes/list';
import { showRecord } from './routes/record';
import { confirmRefresh, previewRefreshByApi, refreshByApi, showRefresh } from './routes/refresh';
import { confirmUndo, previewUndoByApi, showUndo, undoByApi } from './routes/undo';
import type { Site } from './site';

const OWN_PATHS = /^\/(?:$|models\/|clones(?:$|\/|\.csv$)|api\/(?:models|clones)\/)/;

type Handle = (req: Request, res: Response, next?: NextFunction) => void;

/** Leaves the host's requests untouched, even when the admin is mounted at the root. */
function keepToOwnPaths(app: Express): void {
  const internals = app as unknown as { handle: Handle; parent?: unknown };
  const handle = internals.handle.bind(app);
  internals.handle = (req, res, next) => {
    if (next && !OWN_PATHS.test(req.path ?? req.url.split('?')[0]) && !isAsset(req)) return next();
    // A Router doesn't emit "mount", and an app needs that event to inherit "trust proxy" and `app.request`.
    if (!internals.parent && req.app) app.emit('mount', (internals.parent = req.app));
    handle(req, res, next);
  };
}

export function buildAdmin(site: Site): Express {
  const app = express().disable('x-powered-by').enable('case sensitive routing');
  const page = withContext(site);
  app.use(securityHeaders, serveAsset);

  app.get('/', page(showHome));
  app.get('/models/:model', page(showList));
  app.route('/models/:model/new').get(page(showForm)).post(page(saveForm));
  app.route('/models/:model/duplicate').get(page(showPreview)).post(page(confirmDuplicate));
  if (site.options.archives) {
    app.get('/models/:model/export', page(exportRecords));
    app.get('/models/:model/:id/export', page(exportRecords));
    app.route('/models/:model/import').get(page(showUpload)).post(page(takeUpload));
    app.route('/models/:model/import/:upload').get(page(showImport)).post(page(confirmImport));
  }
  app.get('/models/:model/:id', page(showRecord));
  app.route('/models/:model/:id/edit').get(page(showForm)).post(page(saveForm));
  app.route('/models/:model/:id/delete').get(page(showDelete)).post(page(confirmDelete));
  app.route('/models/:model/:id/duplicate').get(page(showPreview)).post(page(confirmDuplicate));
  app.get('/models/:model/:id/copied/:run', page(showRecentCopy));
  app.get('/models/:model/:id/related/:relation', page(showRelated));
  app.get('/models/:model/:id/files/:attribute{/:index}', page(sendFile));
  app.post('/api/models/:model/:id/preview', page(api.preview));
  app.post('/api/models/:model/:id/duplicate', page(api.duplicate));

  if (site.cloner.audit) {
    app.get('/clones', page(showLog));
    app.get('/clones.csv', page(exportLog));
    app.get('/clones/:run', page(showRun));
    app.post('/clones/:run/cancel', page(cancelRun));
    app.get('/api/clones/:run', page(api.run));
    app.post('/api/clones/:run/cancel', page(api.cancel));
  }
  if (site.options.refresh && site.options.archives) {
    app.get('/models/:model/import/:upload/offer', page(showOffer));
    app.route('/models/:model/:id/refresh/archive').get(page(showNewerUpload)).post(page(takeNewerUpload));
  }
  if (site.options.refresh) {
    app.route('/models/:model/refresh/several').get(page(showSeveral)).post(page(confirmSeveral));
    app.get('/models/:model/refresh/results', page(showResults));
    app.route('/models/:model/:id/refresh').get(page(showRefresh)).post(page(confirmRefresh));
    app.post('/api/models/:model/:id/refresh', page(refreshByApi));
    app.post('/api/models/:model/:id/refresh/preview', page(previewRefreshByApi));
  }
  if (site.options.undo) {
    app.route('/clones/:run/undo').get(page(showUndo)).post(page(confirmUndo));
    app.post('/api/clones/:run/undo', page(undoByApi));
    app.post('/api/clones/:run/undo/preview', page(previewUndoByApi));
  }

  app.use(page(() => Promise.reject(HttpError.noPage())));
  app.use(answerFailure(site));
  keepToOwnPaths(app);
  return app;
}
