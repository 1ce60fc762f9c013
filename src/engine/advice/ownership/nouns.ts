import type { Naming } from './naming';
import type { Sample } from './sample';

const endsIn = (words: string) => new RegExp(`(${words.trim().split(/\s+/).join('|')})$`);

export const HISTORY =
  endsIn(`\\blog changelog history audit trail activity revision notification vote submission response
  \\border payment refund transaction invitation invite comment reaction \\blike favou?rite bookmark \\bstar watcher follower
  subscriber subscription visit click impression \\bhit attempt enroll?ment registration booking reservation attendee
  attendance rsvp purchase rental progress completion \\breview rating feedback delivery \\bstat statistic analytic
  snapshot token worklog timesheet checkin redemption journal ballot signup mention \\bread receipt backup cache
  waitlist`);
/** These words name content in some applications, and history in others. */
export const PERHAPS_HISTORY =
  endsIn(`event action view session version answer result message reply \\brun execution \\bjob
  invoice participant change download share report request application grade score lock import export usage alert`);
export const CONTENT = endsIn(`setting config option preference translation attachment file image photo field item line
  section step rule template member membership permission assignee assignment collaborator tag label meta metadata`);

/** The table's name, without a last word such as the "entry" of `log_entries`. */
export const headOf = (naming: Naming, sample: Sample) => naming.phrase(sample).replace(/ (entry|record|data)$/, '');

export const isHistoryName = (phrase: string) => HISTORY.test(phrase) || PERHAPS_HISTORY.test(phrase);

export const isNamedHistory = (naming: Naming, sample: Sample) => HISTORY.test(headOf(naming, sample));
