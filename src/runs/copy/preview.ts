import { previewOf } from '../../engine/preview';
import type { Preview } from '../../engine/preview/types';
import { invalidRules, isCloneError } from '../../support/errors';
import { TRACKING_NOTICES } from '../../support/notices/words/tracking';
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

/** Whether `track` is no obstacle to a call that has it. Options that are refused for any reason give `false`. */
export async function canTrack(prepare: () => Call): Promise<boolean> {
  try {
    const { blockers } = await preview(prepare());
    return !blockers.some(({ facts }) => facts && facts.reason in TRACKING_NOTICES);
  } catch (error) {
    if (isCloneError(error, 'invalid_rules')) return false;
    throw error;
  }
}
