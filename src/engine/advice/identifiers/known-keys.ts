import { type ModelClass, storedAttributes, typeKey } from '../../../db/sequelize/metadata';
import { entry } from '../../../support/collections';
import type { Copied } from '../copied';
import { distinct, type Survey } from '../survey';

const MAX_MODELS = { preview: 30, check: 500 };
const KEYS_SEEN = 5;

interface KeyColumn {
  model: ModelClass;
  name: string;
  /** The lengths of a few of its values. */
  lengths: number[];
}

const known = new WeakMap<Survey, Promise<KeyColumn[]>>();

/** The indexed columns that other rows may reference. A preview skips the models whose only key is a small serial. */
async function keyColumns({ context }: Copied, survey: Survey): Promise<KeyColumn[]> {
  const mayHaveLongKey = (model: ModelClass) =>
    survey.depth === 'check' ||
    storedAttributes(model).some((each) => (each.primaryKey || each.unique) && typeKey(each) !== 'INTEGER');
  const columns: KeyColumn[] = [];
  for (const model of Object.values(context.request.models).filter(mayHaveLongKey).slice(0, MAX_MODELS[survey.depth])) {
    const table = await survey.tableOf(model);
    const isKey = (name: string) =>
      table?.uniques.some(({ parts }) => parts.length === 1 && parts[0].column === survey.columnOf(table, model, name));
    const names = storedAttributes(model)
      .map(({ fieldName }) => fieldName)
      .filter(isKey);
    const rows = names.length > 0 ? await survey.rows({ model }, names, KEYS_SEEN) : [];
    for (const name of names)
      columns.push({ model, name, lengths: distinct(rows, name).map((cell) => String(cell).length) });
  }
  return columns;
}

/** Those of the texts that identify a row of some table, which makes them references. `own` are where they are from. */
export async function knownKeys(
  copied: Copied,
  survey: Survey,
  texts: readonly string[],
  own: readonly string[],
): Promise<Set<string>> {
  const found = new Set<string>();
  if (texts.length === 0) return found;
  for (const { model, name, lengths } of await entry(known, survey, () => keyColumns(copied, survey))) {
    if (model.tableName === copied.model.tableName && own.includes(name)) continue;
    const asked = texts.filter((text) => lengths.some((length) => Math.abs(length - text.length) <= 1));
    if (asked.length === 0) continue;
    for (const values of await survey.rows({ model, among: [name, asked] }, [name], asked.length))
      found.add(String(values[name]));
  }
  return found;
}
