/** A point in time, with more precision than a Date. */
export interface Instant {
  /** Whole seconds since 1970. */
  seconds: number;
  /** The digits after the point, without trailing zeros. */
  fraction: string;
}

const STAMP = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::\d\d)?)(?:\.(\d+))?)?\s*(Z|[+-]\d\d(?::?\d\d){0,2})?$/;

/** Formatters cached by time zone, because creating one is far slower than using it. */
const clocks = new Map<string, Intl.DateTimeFormat>();

/** Seconds east of UTC, for an offset or a zone's name. */
export function offsetOf(zone: string, seconds: number): number {
  const match = /^([+-])(\d\d):?(\d\d)?:?(\d\d)?$/.exec(zone);
  if (match)
    return Number(`${match[1]}1`) * (Number(match[2]) * 3600 + Number(match[3] ?? 0) * 60 + Number(match[4] ?? 0));
  if (zone === 'Z') return 0;
  const name = zone.toLowerCase();
  if (!clocks.has(name))
    clocks.set(name, new Intl.DateTimeFormat('en', { timeZone: zone, timeZoneName: 'longOffset' }));
  return offsetOf(
    clocks
      .get(name)!
      .format(seconds * 1000)
      .split('GMT')[1] || 'Z',
    seconds,
  );
}

/** A text without an offset is read in `zone`. */
export function parseInstant(text: string, zone: string): Instant | undefined {
  const [, day, time = '00:00', fraction = '', offset = zone] = STAMP.exec(text) ?? [];
  const wall = Date.parse(`${day}T${time}Z`) / 1000;
  if (!day || Number.isNaN(wall)) return undefined;
  return { seconds: wall - offsetOf(offset, wall - offsetOf(offset, wall)), fraction: fraction.replace(/0+$/, '') };
}

export function formatInstant({ seconds, fraction }: Instant, zone: string | undefined): string {
  const wall = new Date((seconds + (zone ? offsetOf(zone, seconds) : 0)) * 1000).toISOString();
  // With an offset, this is the form that Sequelize writes on SQLite, where dates are compared as text.
  return `${wall.slice(0, 10)} ${wall.slice(11, 19)}.${fraction.padEnd(3, '0')}${zone ? '' : ' +00:00'}`;
}

export function toDate({ seconds, fraction }: Instant): Date {
  return new Date(seconds * 1000 + Number(fraction.padEnd(3, '0').slice(0, 3)));
}
