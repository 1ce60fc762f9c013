import { isLarge } from '../dialects/schema';
import type { Preview, ValueChange } from '../types';
import { decode } from '../values/encode';
import { warningsOf } from './build';
import { targetAttribute } from './edits';
import type { Edit } from './field';
import { takeFingerprint } from './fingerprint';
import { sumCounts } from './plan';
import type { Plan } from './plan';
import { load } from './read';

const CHILD_CHANGES = 100;

const REASONS: Partial<Record<Edit['origin'], ValueChange['reason']>> = {
  set: 'set',
  transform: 'transform',
  suffix: 'unique',
  regenerated: 'unique',
  default: 'default',
};

async function changesOf(plan: Plan): Promise<ValueChange[]> {
  const changes: ValueChange[] = [];
  let room = CHILD_CHANGES;
  for (const rows of plan.tables) {
    for (const field of rows.fields.filter(({ edits }) => edits.length > 0)) {
      const ids = rows.where((row) => {
        const isListed = field.edits[row] && REASONS[field.edits[row].origin] && rows.attributeAt(field, row);
        return isListed && (!rows.visits[row].isChild || room-- > 0);
      });
      // A value of megabytes isn't fetched only to say that it is left out.
      const isShown = (row: number) => !isLarge(field.source) || field.edits[row]!.cell !== null;
      await load(plan.source, rows, [field], ids.filter(isShown));

      for (const row of ids) {
        const { origin, make, value, cell } = field.edits[row]!;
        const { model, key, attribute } = rows.subject(row, field) as Pick<ValueChange, 'model' | 'key' | 'attribute'>;
        const stored = field.cells[row];
        const from =
          stored === undefined ? stored : decode(rows.database, field.source, rows.attributeAt(field, row), stored);
        const there = targetAttribute(plan, rows, field, rows.modelAt(row));
        const to = make ? {} : { to: value ?? decode(rows.target.database, field.target, there, cell!) };
        changes.push({
          model,
          key,
          attribute,
          from,
          ...to,
          reason: REASONS[origin]!,
          isChild: rows.visits[row].isChild,
        });
      }
    }
  }
  return changes;
}

/** The preview is a view of the very plan that a copy carries out, so the two can't disagree. */
export async function previewOf(plan: Plan): Promise<Preview> {
  const { isWhole } = plan;
  const fingerprint = isWhole ? await takeFingerprint(plan) : '';
  const links = [...plan.tree.descendants()].reduce((sum, branch) => sum + branch.links, 0);
  return {
    counts: sumCounts(plan.countsByRoot()),
    totals: {
      records: plan.size - links,
      links,
      files: plan.fileCopies.length,
      bytes: plan.bytes,
    },
    files: plan.files,
    changes: isWhole ? await changesOf(plan) : [],
    blockers: plan.notices.blockers,
    warnings: warningsOf(plan),
    tree: plan.tree.toNode(),
    fingerprint,
  };
}
