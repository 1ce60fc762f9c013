import { keyText } from '../../db/sequelize/keys';
import { addToInstant, clockChangeFacts, daysBetween } from '../../support/calendar';
import { parseInstant, toDate } from '../../support/instants';
import { type Warning, warningOf } from '../../support/notices';
import type { PreviewForm } from '../choices/preview-form';
import { dayIn } from '../choices/series';
import { isDate } from '../forms/values';

/** The clock change, if any, that the typed time met on its way to `stepped`. */
function changeOnWay(typed: Date, stepped: Date, timeZone: string) {
  const start = parseInstant(typed.toISOString(), 'Z')!;
  const apart = daysBetween(dayIn(timeZone, typed), dayIn(timeZone, stepped));
  // A time that is skipped just before midnight ends up on the next day.
  const moved = [apart, apart - 1]
    .map((days) => addToInstant(start, { months: 0, days }, timeZone))
    .find((instant) => instant && toDate(instant).getTime() === stepped.getTime());
  return moved && clockChangeFacts(moved, timeZone);
}

/** The admin itself takes typed times through a series, so the cloner can't warn of the clock changes that they meet. */
export function typedClockChanges({ request, edits }: PreviewForm, timeZone: string): Warning[] {
  const { resource, records, options } = request;
  const { model } = resource;
  return Object.entries(options.setEach ?? {}).flatMap(([attribute, list = []]) =>
    list.flatMap((stepped, index) => {
      const typed = edits.values[attribute];
      const change = isDate(typed) && isDate(stepped) && changeOnWay(typed, stepped, timeZone);
      if (!change) return [];
      const key = Object.fromEntries(
        resource.keyFields.map(({ name }) => [name, keyText(records[0].getDataValue(name))]),
      );
      const series = { copies: [index + 1], times: list.length };
      return warningOf({ ...change, model: model.name, key, attribute, series, timeZone });
    }),
  );
}
