import type { Cell } from '../../../db/dialects/schema';
import { type Attribute, type ModelClass, typeKey } from '../../../db/sequelize/metadata';
import { shown } from '../../../support/errors';
import { alteredTo, whyServerRefuses } from '../../cells/alterations';
import { isJson } from '../../cells/encode';
import { parseInstant } from '../../../support/instants';
import { isJsonText, type Place, translate } from '../../cells/translate';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { withCells } from '../source/batches';
import { targetAttribute } from '../values/edits';
import { reportValue } from './report';

/** Why the application could not have written an untrusted value, even though the column might accept it. */
function whyInvalid(place: Place, attribute: Attribute | undefined, cell: string | number): string | undefined {
  const { format, column, choices } = place;
  const text = String(cell);
  if (isJson(column, attribute) && !isJsonText(text)) return 'it is not JSON';
  if (choices && typeKey(attribute) === 'ENUM' && !choices.includes(text)) return `it is none of ${choices.join(', ')}`;
  if (!format.dialect.types.isDynamic) return undefined;
  if (typeKey(attribute) === 'DATE' && typeof cell === 'string' && Number.isNaN(Date.parse(cell))) {
    return parseInstant(cell, format.timezone) ? undefined : 'it is not a date';
  }
  return undefined;
}

/** Builds a check for one source value. The check returns the problem's facts, without model, key and attribute. */
function checkerOf(context: Context, rows: RowSet, field: Field, model: ModelClass, validates: boolean) {
  const attribute = targetAttribute(context, rows, field, model);
  const from = { format: rows.format, column: field.source };
  const to = { format: rows.target.format, column: field.target, choices: attribute?.values };
  const takesNull = field.target.nullable && !(validates && attribute?.allowNull === false);
  // SQLite's columns accept anything, so an untrusted value is also converted between equal types, to validate it.
  const check =
    field.translate ??
    (validates && field.source.kind !== 'datetime' ? (cell: Cell) => translate(from, to, cell) : undefined);
  const refusal = (cell: Cell, why: string) => ({ reason: 'not_holdable', values: shown(cell), why }) as const;
  const ofNull = context.source.isUntrusted ? ({ reason: 'null' } as const) : refusal(null, 'the column takes no NULL');

  return (cell: Cell) => {
    if (cell === null) return takesNull ? undefined : ofNull;
    const sent = check?.(cell) ?? { cell };
    if ('invalid' in sent) return refusal(cell, sent.invalid);
    const why = whyServerRefuses(to, sent.cell) ?? (validates ? whyInvalid(to, attribute, sent.cell!) : undefined);
    if (why) return refusal(cell, why);
    const stored = field.translate && alteredTo(from, cell, to, sent.cell);
    if (stored === undefined) return undefined;
    return { reason: 'altered_on_arrival', values: shown(cell, stored), type: field.target.type } as const;
  };
}

/**
 * Finds the values that the target would reject or alter, and returns the rows with a rejected or altered value. A copy
 * from another database skips this, because the writer finds the same problems. Untrusted values are also checked
 * against their attributes' types.
 */
export async function checkHoldable(context: Context, rows: RowSet): Promise<Set<number>> {
  const { source, request, purpose } = context;
  const refused = new Set<number>();
  if (purpose === 'copy' && !source.isUntrusted) return refused;
  const validates = source.isUntrusted === true && request.options.validate !== false;
  const isCopiedAsItIs = (field: Field, row: number) => !field.edits[row] && !field.linkAt(row);
  const mayFail = (field: Field) => validates || field.translate || (field.source.nullable && !field.target.nullable);

  for (const [model, ids] of rows.grouped(({ rules }) => rules.model)) {
    const fields = rows.fields.filter(
      (field) => field.written && mayFail(field) && ids.some((row) => isCopiedAsItIs(field, row)),
    );
    if (fields.length === 0) continue;
    const checkers = fields.map((field) => checkerOf(context, rows, field, model, validates));
    for await (const batch of withCells(source, rows, fields, ids)) {
      fields.forEach((field, i) => {
        let fine: Cell | undefined;
        for (const row of batch) {
          const cell = field.cells[row] as Cell;
          if (cell === fine || !isCopiedAsItIs(field, row)) continue;
          const problem = checkers[i](cell);
          if (problem) {
            reportValue(context, { rows, row }, { ...problem, ...rows.subject(row, field) });
            refused.add(row);
          } else fine = cell;
        }
      });
    }
  }
  return refused;
}
