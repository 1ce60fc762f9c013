import type { FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import type { Placement } from './placement';
import type { Sources } from './sources';

/** The choice to keep a copy linked to its source. */
export interface TrackChoice {
  isTicked: boolean;
  /** `into` makes no record that could be linked. The tick stays in the form, and applies again with another place. */
  isPossible: boolean;
}

/** `undefined` if the preview has no such choice. An import has none, since it is tracked wherever it can be. */
export function readTrackChoice(
  { site }: RequestContext,
  form: FormBody,
  { archive }: Sources,
  { into }: Placement,
): TrackChoice | undefined {
  if (!site.options.refresh || archive) return undefined;
  return { isTicked: Boolean(form.get('track')), isPossible: into === undefined };
}
