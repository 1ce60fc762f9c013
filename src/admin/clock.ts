import { formatMoment, zoneLabel } from './words';

/** The times of one page. It keeps track of them, so that the page names their zone once and not on each value. */
export class Clock {
  private hasFormatted = false;
  private hasHinted = false;

  constructor(readonly timeZone: string) {}

  format(date: Date): string {
    this.hasFormatted = true;
    return formatMoment(date, this.timeZone);
  }

  /** The hint for an input in `timeZone`. Only the first input has one, and any that is still in an earlier zone. */
  hint(timeZone: string): string | undefined {
    if (timeZone !== this.timeZone) return `This time is in ${zoneLabel(timeZone)}.`;
    if (this.hasHinted) return undefined;
    this.hasHinted = true;
    return this.sentence;
  }

  /** The note at the foot of a page that shows times. */
  get footnote(): string | undefined {
    return this.hasFormatted ? this.sentence : undefined;
  }

  private get sentence(): string {
    return `Times are in ${zoneLabel(this.timeZone)}.`;
  }
}
