import { attributeOf } from '../model/metadata';
import type { ModelClass } from '../model/metadata';
import { invalidRules } from '../rules/names';
import type { TransformStep } from '../rules/types';
import { decode } from '../values/encode';
import { detach, isSame } from '../values/snapshot';
import { editTo, restoreNumbers } from './edits';
import type { Edit, Field } from './field';
import { forEachSource } from './instances';
import type { Plan } from './plan';
import { load } from './read';
import type { RowSet } from './row-set';

type Declarative = Exclude<TransformStep, (...args: never[]) => unknown>;

interface Subjects {
  rows: RowSet;
  ids: readonly number[];
  field: Field;
  model: ModelClass;
}

function applyStep(value: unknown, step: Declarative, model: string, attribute: string): unknown {
  if (step.nullify || value === null || value === undefined) return null;
  if (typeof value !== 'string') {
    const message = `${model}.${attribute} doesn't hold text, so it can't take "prepend", "append" or "replace". Use a function.`;
    throw invalidRules(message, { model, attribute });
  }
  const [pattern, text = ''] = step.replace ?? [];
  // A plain pattern is replaced everywhere and by plain text. A RegExp works as in String.replace.
  const replaced =
    pattern === undefined
      ? value
      : typeof pattern === 'string'
        ? value.replaceAll(pattern, () => text)
        : value.replace(pattern, text);
  return `${step.prepend ?? ''}${replaced}${step.append ?? ''}`;
}

export async function applyTransform(
  plan: Plan,
  { rows, ids, field, model }: Subjects,
  steps: readonly TransformStep[],
) {
  const name = rows.attributesFor(model).get(field)!.fieldName;
  const last = steps.at(-1);
  const changed: [number, Edit | undefined][] = [];
  const finish = (row: number, stored: unknown, value: unknown) => {
    // An unchanged value is left in the database, where it is exact.
    if (isSame(stored, value)) return;
    changed.push([row, undefined]);
    // What a function returns is the user's own choice. A prefix or an ending may still get a suffix.
    rows.edit(field, row, {
      ...editTo(plan, rows, field, model, value, 'transform'),
      chosen: typeof last === 'function',
    });
  };

  if (steps.some((step) => typeof step === 'function')) {
    await forEachSource(plan, rows, ids, async (source, row) => {
      let value = detach(source.dataValues[name]);
      for (const step of steps) {
        value = typeof step === 'function' ? await step(value, source) : applyStep(value, step, model.name, name);
      }
      finish(row, source.dataValues[name], value ?? null);
    });
    await restoreNumbers(plan, rows, field, changed);
  } else if (steps.some((step) => (step as Declarative).nullify)) {
    const edit = editTo(plan, rows, field, model, null, 'transform');
    for (const row of ids) rows.edit(field, row, edit);
  } else {
    await load(plan.source, rows, [field], ids);
    for (const row of ids) {
      const stored = decode(rows.database, field.source, attributeOf(model, name), field.cells[row]!);
      const value = steps.reduce(
        (current: unknown, step) => applyStep(current, step as Declarative, model.name, name),
        stored,
      );
      finish(row, stored, value);
    }
  }
}
