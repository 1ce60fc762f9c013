import { BLANK } from '../../support/notices';
import type { Clocks } from '../../support/notices/words/meaning';
import { formatDay, zoneLabel } from '../words';

function timeText(clock: string): string {
  if (clock === BLANK) return 'that time';
  const [day, time] = clock.split(' ');
  return `${time} on ${formatDay(new Date(day))}`;
}

export function skippedTime({ values: [meant, given], timeZone }: Clocks, label: string): string {
  const outcome = given === BLANK ? 'a later one' : timeText(given);
  return `${label}: the clocks in ${zoneLabel(timeZone)} skip ${timeText(meant)}, so it becomes ${outcome}.`;
}

export function repeatedTime({ values: [meant], timeZone }: Clocks, label: string): string {
  return `${label}: ${timeText(meant)} occurs twice in ${zoneLabel(timeZone)}. It becomes the first, before the clocks go back.`;
}
