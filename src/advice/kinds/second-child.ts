import { cellToken } from '../../values/keys';
import type { Adviser, Finding } from '../adviser';
import { isSettled } from '../copied';
import { ownersOf } from '../dependents';
import { distinct, keyIn } from '../survey';

const MOST_COUNTED = 1000;

/** A second row for an existing parent that is meant to have one. */
export const secondChild: Adviser = {
  async fromData(copied, survey) {
    const { context, model, rows, rules } = copied;
    const owners = context.crossesDatabases ? [] : ownersOf(copied);
    const findings: Finding[] = [];
    for (const dependents of owners.filter(({ association }) => association.kind === 'hasOne')) {
      const { key, where, association } = dependents;
      const field = copied.place(key)?.field;
      if (!field || isSettled(context, rules, key) || copied.ids.every((row) => field.linkAt(row) || field.edits[row]))
        continue;
      // Beside a hasMany, a plain hasOne picks one of many. And where an index forbids a second row, a blocker says so.
      const picksOne = owners.some(
        (other) =>
          other.key === key &&
          other.association.kind === 'hasMany' &&
          other.association.source.model === association.source.model,
      );
      const isForbidden = rows.table.uniques.some(
        ({ parts, predicate }) => !predicate && parts.every(({ column }) => column === field.source),
      );
      if ((picksOne && where.length === 0) || isForbidden || association.targetNarrowed) continue;

      const staying = (await survey.sample(copied)).filter(
        ({ row, values }) => values[key] !== null && !field.linkAt(row) && !field.edits[row],
      );
      const children = await survey.meeting(copied, staying, where);
      if (children.length === 0) continue;
      const parents = distinct(
        children.map(({ values }) => values),
        key,
      );
      const counts = await survey.count({ ...dependents, among: [key, parents] }, MOST_COUNTED);
      const only = children.find(({ values }) => counts?.get(cellToken(values[key])) === 1);
      if (!only) continue;
      const { source, name: relation } = association;
      const other = { model: source.model.name, key: keyIn(source.model, { [source.key]: only.values[key] }) };
      findings.push({ model, facts: { code: 'second_child', ...copied.about(key, only.row), other, relation } });
    }
    return findings;
  },
};
