import { previewOf } from '../../engine/preview';
import type { Preview } from '../../engine/preview/types';
import { invalidRules } from '../../support/errors';
import { Retries } from '../runner/retries';
import { withSessions } from '../runner/sessions';
import type { Call } from './call';
import { withPlan } from './planning';

export async function preview(call: Call): Promise<Preview> {
  if (call.records.length === 0) throw invalidRules('A preview needs at least one record.');
  const { signal } = call.request.options;
  return new Retries(call, call.request.roots[0].model.name, signal).run(() =>
    withSessions(call, { readOnly: true, signal }, (sessions) =>
      withPlan(call, sessions, { purpose: 'preview', signal }, previewOf),
    ),
  );
}
