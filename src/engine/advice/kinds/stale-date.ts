import { managedAttributes } from '../../../db/sequelize/metadata';
import type { Context } from '../../plan/context';
import type { Adviser, Finding } from '../adviser';
import { phraseOf } from '../names';

/** Names of scheduled dates. Dates that record a past event, such as `publishedAt` or `birthDate`, don't move. */
const PLANNED = /(^| )(due|deadline|start|begin|end|open|close|scheduled|until)( |$)|^(date|day)$/;

/** Whether `set` changes a scheduled date on one of the root records. */
function movesBySet({ plan }: Context): boolean {
  return plan.roots.some((root) =>
    root?.rows.fields.some((field) => {
      const edit = field.edits[root.row];
      const isDate = ['date', 'datetime'].includes(field.source.kind);
      return (
        isDate &&
        edit?.origin === 'set' &&
        edit.cell !== null &&
        PLANNED.test(phraseOf(root.rows.nameOf(field, root.row)))
      );
    }),
  );
}

/** Finds a date that stays unchanged although the copy is moved to another date. */
export const staleDate: Adviser = {
  async fromData(copied, survey) {
    const { context, model, rules } = copied;
    const isShifted = context.request.options.shift !== undefined;
    const stamps: unknown[] = Object.values(managedAttributes(model));
    const isNamed = (name: string) =>
      name === context.request.options.shift?.attribute && context.request.roots.some((root) => root.model === model);
    const dates = copied.open.filter(
      ({ name, column }) =>
        ['date', 'datetime'].includes(column.kind) &&
        (isNamed(name) || (PLANNED.test(phraseOf(name)) && !stamps.includes(name))),
    );
    // If the model has a `dates` rule, the dates that it omits are omitted on purpose.
    if (dates.length === 0 || rules.mentions.rules.has('dates') || !(isShifted || movesBySet(context))) return [];
    const sample = await survey.sample(copied);
    return dates.flatMap(({ name }): Finding | [] => {
      const dated = sample.find(({ values }) => values[name] !== null);
      if (!dated) return [];
      const facts = { code: 'stale_date', ...copied.about(name, dated.row), isShifted } as const;
      return { model, facts, rules: isShifted ? { dates: [name] } : undefined };
    });
  },
};
