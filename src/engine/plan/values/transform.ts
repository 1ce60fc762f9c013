import { attributeOf } from '../../../db/sequelize/metadata';
import type { TransformStep } from '../../../rules/types';
import { invalidRules } from '../../../support/errors';
import { decode } from '../../cells/encode';
import { detach, isSame } from '../../cells/snapshot';
import type { Context } from '../context';
import type { Edit } from '../data/field';
import type { RuledRows } from '../data/row-set';
import { forEachSource } from '../source-records';
import { load } from '../source/cells';
import { editTo, restoreNumbers, writableField } from './edits';

type Declarative = Exclude<TransformStep, (...args: never[]) => unknown>;

function applyStep(value: unknown, step: Declarative, model: string, attribute: string): unknown {
  if (step.nullify || value === null || value === undefined) return null;
  if (typeof value !== 'string') {
    const message = `${model}.${attribute} doesn't hold text, so it can't take "prepend", "append" or "replace". Use a function.`;
    throw invalidRules(message, { model, attribute });
  }
  const replaced = step.replace ? replaceIn(value, step.replace) : value;
  return `${step.prepend ?? ''}${replaced}${step.append ?? ''}`;
}

/** A string pattern is replaced everywhere, and `$` in the text is literal. A RegExp works as in String.replace. */
function replaceIn(value: string, [pattern, text]: NonNullable<Declarative['replace']>): string {
  return typeof pattern === 'string' ? value.replaceAll(pattern, () => text) : value.replace(pattern, text);
}

/** `transform`: values that are made from the source's. */
export async function applyTransforms(context: Context, ruled: RuledRows): Promise<void> {
  for (const [name, rule] of ruled.rules.values) {
    if (rule.kind === 'transform') await applyTransform(context, ruled, name, rule.steps);
  }
}

async function applyTransform(context: Context, ruled: RuledRows, name: string, steps: readonly TransformStep[]) {
  const { rows, ids } = ruled;
  const { model } = ruled.rules;
  const field = writableField(rows, model, name, 'transform');
  const last = steps.at(-1);
  const changed: [number, Edit | undefined][] = [];
  const finish = (row: number, stored: unknown, value: unknown) => {
    // An unchanged value gets no edit, so that the database copies it exactly.
    if (isSame(stored, value)) return;
    changed.push([row, undefined]);
    // A function's result is the user's exact choice. The result of other steps may still get a unique suffix.
    rows.edit(field, row, {
      ...editTo(context, rows, field, model, value, 'transform'),
      chosen: typeof last === 'function',
    });
  };

  if (steps.some((step) => typeof step === 'function')) {
    await forEachSource(context, rows, ids, async (source, row) => {
      const event = context.hooks.event(rows.visits[row].isChild, rows.indexAt(row));
      let value = detach(source.dataValues[name]);
      for (const step of steps) {
        value =
          typeof step === 'function' ? await step(value, source, event) : applyStep(value, step, model.name, name);
      }
      finish(row, source.dataValues[name], value ?? null);
    });
    await restoreNumbers(context, rows, field, changed);
  } else if (steps.some((step) => (step as Declarative).nullify)) {
    rows.editAll(field, ids, editTo(context, rows, field, model, null, 'transform'));
  } else {
    await load(context.source, rows, [field], ids);
    for (const row of ids) {
      const stored = decode(rows.format, field.source, attributeOf(model, name), field.cells[row]!);
      const value = steps.reduce(
        (current: unknown, step) => applyStep(current, step as Declarative, model.name, name),
        stored,
      );
      finish(row, stored, value);
    }
  }
}
