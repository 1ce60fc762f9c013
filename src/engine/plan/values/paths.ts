import type { PathRule } from '../../../rules/resolved';
import { entry, groupBy } from '../../../support/collections';
import { invalidRules } from '../../../support/errors';
import { letOthersRun } from '../../../support/pace';
import type { Context } from '../context';
import type { Field } from '../data/field';
import { traitsOf } from '../data/origins';
import type { RuledRows } from '../data/row-set';
import { load } from '../source/cells';
import { writableField } from './edits';
import { editPaths, type PathOptions } from './path-edits';
import { randomLike } from './unique/random';

const MAX_DRAWS = 50;

function jsonField({ rows, rules: { model } }: RuledRows, { attribute, name, kind }: PathRule): Field {
  const field = writableField(rows, model, attribute, kind === 'random' ? 'unique' : kind);
  if (['json', 'text'].includes(field.source.kind)) return field;
  const problem = `${model.name}.${attribute} is of type ${field.source.type}, so it has no path "${name}". A path needs a JSON column, or JSON in a text column.`;
  throw invalidRules(problem, { model: model.name, attribute });
}

/** Draws values that no source and no other copy in `taken` has. Equal values within one row stay equal. */
function renewer({ target }: Field, taken: Set<string>): PathOptions['renew'] {
  const drawn = new Map<string, string>();
  return (value, isNumber) =>
    entry(drawn, `${isNumber} ${value}`, () => {
      let next = value;
      taken.add(value);
      for (let draws = 0; draws < MAX_DRAWS && taken.has(next); draws++)
        next = randomLike(value, { ...target, kind: isNumber ? 'integer' : 'text' });
      taken.add(next);
      return next;
    });
}

/** The paths in `except`, `set` and `unique`. They apply to the value that the rules for the whole attribute leave. */
export async function applyPaths(context: Context, ruled: RuledRows, paths = ruled.rules.paths): Promise<void> {
  const { rows, ids, rules } = ruled;
  for (const [attribute, own] of groupBy(paths, (rule) => rule.attribute)) {
    const field = jsonField(ruled, own[0]);
    if (field.dropped || own.every(({ kind }) => kind === 'keep')) continue;
    const about = { model: rules.model.name, attribute };
    // An existing row keeps its own value.
    const open = ids.filter((row) => !traitsOf(field.edits[row])?.existing && !field.edits[row]?.invalid);
    await load(context.source, rows, [field], open);
    const taken = new Set<string>();
    for (const row of open) {
      if (row % 256 === 255) await letOthersRun();
      const edit = field.edits[row];
      if (edit?.make && own.some(({ kind }) => kind === 'set')) {
        const problem = `${about.model}.${attribute} is generated while copying, so "set" can't change a path in it. Set the whole value.`;
        throw invalidRules(problem, about);
      }
      if (edit?.make) continue;
      // A form sends the whole value back with the source's secret still in it. Any other value was chosen, and stays.
      const onlyFrom = edit?.origin === 'set' ? String(field.stored(row)) : undefined;
      const before = (edit ? edit.cell : field.stored(row)) ?? null;
      const { cell, applied, invalid } = editPaths(before, own, { renew: renewer(field, taken), onlyFrom });
      if (invalid) {
        context.plan.notices.block({
          reason: 'path_unfit',
          ...rows.subject(row, field),
          ...rows.seriesAt(row),
          why: invalid,
        });
      } else if (applied.length > 0) {
        const isRandom = applied.some(({ kind }) => kind === 'random');
        rows.edit(field, row, { origin: 'path', ...edit, value: undefined, cell, isRandom, paths: applied });
      }
    }
    const texts = open.map((row) => field.cells[row]).filter((cell) => cell && cell !== 'null');
    if (texts.length > 0 && !texts.some((cell) => /^\s*"?[[{]/.test(String(cell)))) {
      const problem = `${about.model}.${attribute} holds no JSON, so the rule for "${own[0].name}" has no effect.`;
      context.plan.notices.warn({ reason: 'ignored_rule', problem, ...about });
    }
  }
}
