import { managedAttributes } from '../../model/metadata';
import type { Context } from '../context';
import type { RuledRows } from '../data/row-set';
import { editTo } from './edits';

/** A copy is a new row: it is stamped with the time of the copy, and its version starts again. */
export function applyTimestamps(context: Context, { rows, ids, rules: { model, values } }: RuledRows): void {
  const { createdAt, updatedAt, version } = managedAttributes(model);
  for (const [name, value] of [
    [createdAt, context.now],
    [updatedAt, context.now],
    [version, 0],
  ] as const) {
    const field = name && rows.findField(model, name);
    const rule = name && values.get(name)?.kind;
    if (!field || rule === 'keep' || rule === 'transform') continue;
    const edit = editTo(context, rows, field, model, value, 'stamp');
    // A timestamp that the application keeps as a number is the application's to give.
    rows.editAll(field, ids, edit.invalid ? { ...edit, origin: 'default', value: undefined } : edit);
  }
}
