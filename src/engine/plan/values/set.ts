import { attributeOf, type ModelClass, typeKey } from '../../../db/sequelize/metadata';
import { groupBy } from '../../../support/collections';
import type { Context } from '../context';
import type { RuledRows } from '../data/row-set';
import { forEachSource } from '../source-records';
import { Draft } from './draft';
import { editTo, writableField } from './edits';

function needsSetter(model: ModelClass, name: string): boolean {
  const attribute = attributeOf(model, name);
  return Boolean(attribute?.set || model.options.setterMethods?.[name]) || typeKey(attribute) === 'VIRTUAL';
}

/** `set` and `setEach`: fixed values. An instance is built for each row only if an attribute has a setter. */
export async function applySet(context: Context, { rows, ids, rules: { model, values } }: RuledRows): Promise<void> {
  const throughSetters: [string, (row: number) => unknown][] = [];
  for (const [name, rule] of values) {
    if (rule.kind !== 'set') continue;
    const list = context.request.destination.values?.get(name);
    const valueAt = (row: number) => (list && !rows.visits[row].isChild ? list[rows.indexAt(row)] : rule.value);
    if (needsSetter(model, name)) {
      throughSetters.push([name, valueAt]);
      continue;
    }
    const field = writableField(rows, model, name, 'set');
    for (const [value, group] of list ? groupBy(ids, valueAt) : [[rule.value, ids] as const])
      rows.editAll(field, group, editTo(context, rows, field, model, value, 'set'));
  }

  if (throughSetters.length === 0) return;
  await forEachSource(context, rows, ids, (source, row) => {
    const draft = new Draft(context, { rows, row }, source);
    for (const [name, valueAt] of throughSetters) {
      const field = rows.findField(model, name);
      draft.instance.set(name, valueAt(row));
      if (field) rows.edit(field, row, editTo(context, rows, field, model, draft.instance.dataValues[name], 'set'));
    }
    draft.collect('set');
  });
}
