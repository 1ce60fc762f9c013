import type { Cell } from '../../../db/dialects/schema';
import type { ModelClass } from '../../../db/sequelize/metadata';
import { whyUnfit } from '../../../engine/cells/encode';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { endOf } from '../../../engine/plan/keys/redirect';
import { find, inScope, notDeleted } from '../../../engine/plan/rows/search';
import type { Walker } from '../../../engine/plan/rows/walker';
import type { Rules } from '../../../rules/types';
import { chunks, KEYS_PER_QUERY } from '../../../support/collections';
import { eachHeldKey, planHolds } from '../../../engine/plan/keys/held-keys';

/** A row that `match` creates is written without its relations, as in a copy. */
const ALONE: Rules = { relations: [] };

/** With `match` and `missing: 'create'`, an import may have to create a referenced row, so it is exported in full. */
export async function addCreatableRows(walker: Walker): Promise<void> {
  const { context, references } = walker;
  const { plan, request } = context;
  const { book } = request;
  const isCreatable = (model: ModelClass) => book.matchOf(model)?.missing === 'create';
  if (!Object.values(request.models).some(isCreatable)) return;

  const done = new Map<RowSet, number>();
  const next = () => plan.tables.find((rows) => rows.size > (done.get(rows) ?? 0));
  for (let rows = next(); rows; rows = next()) {
    const owners = rows;
    const ids = rows.all().slice(done.get(rows) ?? 0);
    done.set(rows, rows.size);
    for (const reference of references.all(rows).filter(({ ambiguous, fields }) => !ambiguous && fields.length === 1)) {
      const end = await endOf(context, reference, true);
      if (!end || !isCreatable(end.rows.model)) continue;
      const [[field], [key], { model }] = [reference.fields, end.fields, end.rows];
      const isExported = (row: number) =>
        owners.visits[row].ties.includes(field) ||
        owners.visits[row].rules.values.get(owners.nameOf(field, row))?.kind !== 'default';
      const isPlanned = await planHolds(context, end);
      const values = new Set<Cell>();
      await eachHeldKey(context, rows, reference, ids.filter(isExported), ([cell]) => {
        if (!isPlanned([cell]) && !whyUnfit(end.rows.format, key.source, cell!)) values.add(cell);
      });

      const search = {
        model,
        rows: end.rows,
        key,
        related: [],
        allowed: inScope(context, model),
        live: notDeleted(model),
        filter: [],
      };
      const arrival = {
        branch: plan.tree.addMatched(model.name),
        layers: [...book.matchLayers(model), ALONE],
        rootOf: () => 0,
      };
      for (const batch of chunks([...values], KEYS_PER_QUERY))
        await walker.admit(await find(context, search, batch, []), arrival);
    }
  }
}
