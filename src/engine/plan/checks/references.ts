import type { Cell, Column } from '../../../db/dialects/schema';
import { isTooLong } from '../../cells/encode';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import type { BoundReference } from '../keys/references';

function canBeKey(key: Column, cell: Cell): boolean {
  const text = String(cell).trim();
  if (key.kind === 'integer') return /^-?\d+(\.0*)?$/.test(text);
  if (key.kind === 'uuid') return /^[{\da-f}-]{32,38}$/i.test(text);
  return !isTooLong(key, text) && !/\n|<\/?[a-z][^<>]*>/i.test(text);
}

/** Warns of a `references` rule that can't apply to any of the values. It inspects only cells that are already read. */
export function checkReferenceValues({ plan }: Context, rows: RowSet, reference: BoundReference, key: Field): void {
  const { rules, fields, path, when } = reference;
  const [field] = fields;
  if (!rules || when.length > 0 || !['text', 'json'].includes(field.source.kind)) return;
  const fits = (cell: Cell) => (path?.length ? /^\s*([[{/]|null\s*$)/.test(String(cell)) : canBeKey(key.source, cell));
  const cells = field.cells.filter((cell): cell is Cell => Boolean(cell) && cell !== 'null');
  if (cells.length === 0 || cells.some(fits)) return;

  const [model, attribute] = [rules.model.name, rows.nameOf(field)];
  const target = plan.rowsWith(key).model.name;
  const held = path?.length ? 'no JSON' : `nothing that can be a key of ${target}`;
  const problem = `${model}.${attribute} holds ${held}, so its "references" rule has no effect. For keys inside text, give it { model, pattern }; for keys inside JSON, a path.`;
  plan.notices.warn({ reason: 'ignored_rule', problem, model, attribute });
}
