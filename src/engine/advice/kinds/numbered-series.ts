import type { Adviser, Finding } from '../adviser';
import { isSettled } from '../copied';
import { distinct } from '../survey';

const NUMBERED = /^(\S*?)(\d{3,15})$/;

/** A unique number, such as an invoice's, that would get a suffix where it should get the next number. */
export const numberedSeries: Adviser = {
  async fromData(copied, survey) {
    const { context, model, rules, ids } = copied;
    const findings: Finding[] = [];
    for (const { name, field } of copied.places.filter(
      (place) => place.field.edits.length > 0 && place.column.kind === 'text',
    )) {
      const row = ids.find((at) => field.edits[at]?.origin === 'suffix');
      const [source, prefix, digits] = (row !== undefined && NUMBERED.exec(String(field.cells[row]))) || [];
      if (!source || isSettled(context, rules, name)) continue;
      const usual = distinct(await survey.usual(model), name).map(String);
      const shape = (text: string) => text.replace(/\d/g, '0');
      const alike = usual.filter((text) => shape(text) === shape(source));
      const numbers = new Set(alike.map((text) => Number(text.slice(prefix.length))));
      // Article numbers and postcodes also share a format, but they are not consecutive.
      const following = [...numbers].filter((number) => numbers.has(number + 1)).length;
      const isSeries = numbers.size > 1 ? following >= (numbers.size - 1) / 2 : /^0+1$/.test(digits);
      if (!isSeries || alike.length < usual.length / 2) continue;
      findings.push({
        model,
        facts: { code: 'numbered_series', ...copied.about(name, row) },
        rules: { unique: { [name]: 'next' } },
      });
    }
    return findings;
  },
};
