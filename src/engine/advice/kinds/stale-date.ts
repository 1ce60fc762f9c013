import { managedAttributes } from '../../../db/sequelize/metadata';
import type { Context } from '../../plan/context';
import type { Adviser, Finding } from '../adviser';
import { phraseOf } from '../names';

/** A date that is planned. One that records what happened, such as `publishedAt` or `birthDate`, doesn't move. */
const PLANNED = /(^| )(due|deadline|start|begin|end|open|close|scheduled|until)( |$)|^(date|day)$/;

/** Whether `set` gives a record of the call another planned date. */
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

/** A date that stays behind while the copy moves in time. */
export const staleDate: Adviser = {
  async fromData(copied, survey) {
    const { context, model, rules } = copied;
    const isShifted = context.request.options.shift !== undefined;
    const stamps: unknown[] = Object.values(managedAttributes(model));
    const dates = copied.open.filter(
      ({ name, column }) =>
        ['date', 'datetime'].includes(column.kind) && PLANNED.test(phraseOf(name)) && !stamps.includes(name),
    );
    // Whoever has listed a model's dates has also chosen those that stay.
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
