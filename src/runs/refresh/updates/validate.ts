import type { Cell } from '../../../db/dialects/schema';
import type { ModelClass } from '../../../db/sequelize/metadata';
import { checkColumns, checkValidators, needsWholeRow } from '../../../engine/plan/checks/validate';
import type { Context } from '../../../engine/plan/context';
import type { Edit, Field } from '../../../engine/plan/data/field';
import { Draft } from '../../../engine/plan/values/draft';
import type { Revision } from './revision';

/** The fields whose values in the copy are read: the changed ones, or all if the application's code may look at them. */
export function fieldsToValidate({ request }: Context, revision: Revision): Field[] {
  const { sources, fields } = revision;
  const runsCode = (model: ModelClass) => {
    const names = fields.flatMap((field) => sources.attributesFor(model).get(field)?.fieldName ?? []);
    return Object.keys(model.options.validate ?? {}).length > 0 || needsWholeRow(model, names);
  };
  const models = request.options.validate === false ? [] : sources.everyRules.map(({ model }) => model);
  const others = models.filter(runsCode).flatMap((model) => [...sources.attributesFor(model).keys()]);
  return [...new Set([...fields, ...others])].filter((field) => !field.dropped);
}

/** Validates the values that are written, as if the application had set them on the copy's row. */
export async function validateRow(
  context: Context,
  revision: Revision,
  row: number,
  written: readonly { field: Field; cell: Cell | undefined }[],
  read: readonly Field[],
): Promise<void> {
  const { sources: rows } = revision;
  const planned = read.map(({ edits }) => edits[row]);
  const asGiven = (field: Field, edit: Edit | undefined): Edit | undefined => {
    const value = written.find((each) => each.field === field);
    if (!value) return { origin: 'own', cell: revision.there(field).cells[row] };
    if (edit?.invalid || edit?.make || (value.cell === undefined && field.linkAt(row))) return edit;
    const translated = edit ? undefined : field.translate?.(field.cells[row] as Cell);
    // `checkHoldable` has better words for a value of another database that doesn't fit.
    if (translated && 'invalid' in translated) return { origin: 'own', cell: revision.there(field).cells[row] };
    const isFile = [...rows.visits[row].rules.files.values()].some(
      ({ attribute, path }) => path.length === 0 && attribute === rows.nameOf(field, row),
    );
    return { origin: isFile ? 'file' : 'set', cell: value.cell === undefined ? field.value(row) : value.cell };
  };
  // Ask for the edits first, since a field's value depends on its edit.
  read.map((field, i) => asGiven(field, planned[i])).forEach((edit, i) => rows.edit(read[i], row, edit));
  const names = checkColumns(context, { rows, row });
  const draft = names && new Draft(context, { rows, row });
  read.forEach((field, i) => rows.edit(field, row, planned[i]));
  if (!draft) return;
  draft.instance.isNewRecord = false;
  await checkValidators(context, draft, names);
}
