import { buildPlan } from '../plan/build';
import { Plan } from '../plan/plan';
import { previewOf } from '../plan/preview';
import { invalidRules } from '../rules/names';
import type { Preview } from '../types';
import type { Call } from './call';
import { Retries } from './retries';
import { withSessions } from './sessions';

export async function preview(call: Call): Promise<Preview> {
  if (call.records.length === 0) throw invalidRules('A preview needs at least one record.');
  const { signal } = call.request.options;
  return new Retries(call, signal).run(() =>
    withSessions(call, { readOnly: true, signal }, async (sessions) => {
      const plan = new Plan(call.request, sessions, 'preview');
      await buildPlan(plan);
      return previewOf(plan);
    }),
  );
}
