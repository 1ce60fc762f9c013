import { invalidRules } from '../errors';
import { buildPlan } from '../plan';
import { Context } from '../plan/context';
import { DatabaseSource } from '../plan/source/database';
import { previewOf } from '../preview';
import type { Preview } from '../preview/types';
import { Retries } from '../run/retries';
import { withSessions } from '../run/sessions';
import type { Call } from './call';

export async function preview(call: Call): Promise<Preview> {
  if (call.records.length === 0) throw invalidRules('A preview needs at least one record.');
  const { signal } = call.request.options;
  return new Retries(call, call.request.roots[0].model.name, signal).run(() =>
    withSessions(call, { readOnly: true, signal }, async (sessions) => {
      const context = new Context(
        call.request,
        { ...sessions, source: new DatabaseSource(sessions.source) },
        'preview',
      );
      await buildPlan(context);
      return previewOf(context);
    }),
  );
}
