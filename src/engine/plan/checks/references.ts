import type { Cell, Column } from '../../../db/dialects/schema';
import { listItems, partsOf } from '../../../support/key-lists';
import { isTooLong } from '../../cells/encode';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { type BoundReference, holds } from '../keys/references';

function canBeKey(key: Column, cell: Cell): boolean {
  const text = String(cell).trim();
  if (key.kind === 'integer') return /^-?\d+(\.0*)?$/.test(text);
  if (key.kind === 'uuid') return /^[{\da-f}-]{32,38}$/i.test(text);
  return !isTooLong(key, text) && !/\n|<\/?[a-z][^<>]*>/i.test(text);
}

/** Warns of values that a `references` rule can't read. It inspects only cells that are already read. */
export function checkReferenceValues(
  { plan }: Context,
  rows: RowSet,
  reference: BoundReference,
  key: Field,
  isCopied: (id: string) => boolean,
): void {
  const { rules, fields, path, when, conditional, listOf } = reference;
  const [field] = fields;
  if (!rules || (when.length > 0 && !conditional) || !['text', 'json'].includes(field.source.kind)) return;
  const texts = field.cells.flatMap((cell, row) =>
    cell && cell !== 'null' && rows.visits[row].rules === rules && holds(when, row) ? String(cell) : [],
  );
  // Keys that are words may hold separators, so a list of them can't be told from one key.
  const isListOfWords = (text: string) =>
    !isCopied(text) && /[,;|]/.test(text) && partsOf(text).some((part) => isCopied(part.text));
  const fits = (text: string) =>
    path?.length
      ? /^\s*([[{/]|null\s*$)/.test(text)
      : listItems(text, listOf) || (canBeKey(key.source, text) && !isListOfWords(text));
  const unread = texts.filter((text) => !fits(text)).length;
  const isAll = unread === texts.length;
  if (unread === 0 || (path?.length && !isAll)) return;

  const [model, attribute] = [rules.model.name, rows.nameOf(field)];
  const target = plan.rowsWith(key).model.name;
  const held = path?.length ? 'no JSON' : `nothing that can be a key of ${target}`;
  const problem = isAll
    ? `${model}.${attribute} holds ${held}, so its "references" rule has no effect. For keys inside text, give it { model, pattern }; for keys inside JSON, a path.`
    : `In some rows, ${model}.${attribute} holds neither a key of ${target} nor a list of keys, and is copied as it is. Give its "references" rule a "where" or a "pattern".`;
  plan.notices.warn({ reason: 'ignored_rule', problem, model, attribute });
}
