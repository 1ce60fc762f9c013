import { cellToken } from '../../cells/keys';
import type { Adviser, Finding } from '../adviser';
import { isSettled } from '../copied';
import { ownersOf } from '../dependents';
import { keyInCopy } from '../siblings';
import { keyIn, type Sampled } from '../survey';

const MAX_COUNTED = 1000;

/** Finds a copy that would give an existing parent a second row in a hasOne association. */
export const secondChild: Adviser = {
  async fromData(copied, survey) {
    const { context, model, rows, rules } = copied;
    const owners = context.crossesDatabases ? [] : ownersOf(copied);
    const findings: Finding[] = [];
    for (const dependents of owners.filter(({ association }) => association.kind === 'hasOne')) {
      const { key, where, association } = dependents;
      const place = copied.place(key);
      if (!place || isSettled(context, rules, key)) continue;
      const { field } = place;
      // With `into`, a second child is already reported as a blocker.
      const joins = (row: number) => !field.linkAt(row) && (field.edits[row]?.origin ?? 'under') === 'under';
      if (!copied.ids.some(joins)) continue;
      // Skip a hasOne that only picks one row of a hasMany, and a unique key, for which a blocker is reported.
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

      const joining = (await survey.sample(copied)).filter(
        (each) => joins(each.row) && keyInCopy(each, place) !== null,
      );
      const children = await survey.meeting(copied, joining, where);
      if (children.length === 0) continue;
      const parents = [...new Set(children.map((child) => keyInCopy(child, place)))];
      const counts = await survey.count({ ...dependents, among: [key, parents] }, MAX_COUNTED);
      const parentOf = (child: Sampled) => cellToken(keyInCopy(child, place));
      const only = children.find((child) => {
        const existing = counts?.get(parentOf(child)) ?? 0;
        const sharesParent = children.some((other) => other !== child && parentOf(other) === parentOf(child));
        return counts && (existing === 1 || (existing === 0 && sharesParent));
      });
      if (!only) continue;
      const { source, name: relation } = association;
      const other = { model: source.model.name, key: keyIn(source.model, { [source.key]: keyInCopy(only, place) }) };
      findings.push({ model, facts: { code: 'second_child', ...copied.about(key, only.row), other, relation } });
    }
    return findings;
  },
};
