import { formatMoment } from './words';

/** The zone of one request. It notes whether it has formatted a time, so that the page can name the zone once. */
export class Clock {
  isShown = false;

  constructor(readonly timeZone: string) {}

  format(date: Date): string {
    this.isShown = true;
    return formatMoment(date, this.timeZone);
  }
}
