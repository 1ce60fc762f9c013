import { createHash } from 'node:crypto';
import { type Cell, findColumn } from '../../db/dialects/schema';
import { attributeOf, type ModelClass, tableKey } from '../../db/sequelize/metadata';
import { areDisjoint, digestScope, includes, modelsIn, termsFor } from '../../db/sequelize/scope-digest';
import { whereSql } from '../../db/sequelize/sql';
import { amongSql } from '../../db/sessions/columns';
import type { Session } from '../../db/sessions/session';
import { pick } from '../../engine/cells/distinct';
import type { KeyTable } from '../../engine/cells/key-table';
import { keyCells, type Token, tokenAt, tupleToken } from '../../engine/cells/keys';
import { isGivenStore, nameOfStore } from '../../engine/file-journal/store-names';
import { aliasOf } from '../../engine/plan/source/conditions';
import { chunks, entry as entryIn, groupBy, KEYS_PER_QUERY, positions } from '../../support/collections';
import { failure } from '../../support/errors';
import { type Details, type Entry, isOpen } from '../audit/entry';
import { loadKeys } from '../audit/key-chunks';
import type { Sessions } from '../runner/sessions';
import type { Call } from './call';

// The dictionary and the scope are not in the arguments' hash, because a valid repeat may differ in them.

type Pair = [table: string, source: Token, copy: Token];

/** For each of the callers' dictionaries, the copies that runs of this process have added to it, oldest first. */
const additions = new WeakMap<object, (readonly KeyTable[])[]>();

/** Call this before the copies are added to the dictionary. Returns a function that removes the note again. */
export function noteAddition({ request }: Call, keys: readonly KeyTable[]): () => void {
  const isKnown = ({ model, source }: KeyTable) =>
    request.known.of(request.models[model])?.has(tokenAt(source.vectors, 0));
  if (keys.every(isKnown)) return () => {};
  const list = entryIn(additions, request.options.dictionary!, () => []);
  list.push(keys);
  return () => void list.splice(list.indexOf(keys), 1);
}

function givenPairs({ request: { known, models } }: Call): Set<string> {
  const pairs = Object.values(models).flatMap((model) =>
    [...(known.of(model) ?? [])].map(([source, { copy }]): Pair => [tableKey(model), source, tupleToken(copy)]),
  );
  return new Set(pairs.map((pair) => JSON.stringify(pair)));
}

const hashPair = (pair: string) => createHash('sha256').update(pair).digest().readBigUInt64BE();

/** XOR makes the digest independent of order, and lets a pair be removed. Stored, so it must not change. */
const digestPairs = (pairs: Set<string>) => [...pairs].reduce((sum, pair) => sum ^ hashPair(pair), 0n);

/** Whether the dictionary is the first call's, apart from the copies that this run and later ones have added. */
function isSameDictionary(call: Call, first: bigint, ownKeys: readonly KeyTable[]): boolean {
  const given = givenPairs(call);
  const whole = digestPairs(given);
  const matchesWithout = (batches: (readonly KeyTable[])[]) => {
    const pairs = new Set(given);
    let digest = whole;
    return batches.some((batch) => {
      for (const { table, source, copy } of batch) {
        for (const at of source.vectors[0].keys()) {
          const pair = JSON.stringify([table, tokenAt(source.vectors, at), tokenAt(copy.vectors, at)] satisfies Pair);
          if (pairs.delete(pair)) digest ^= hashPair(pair);
        }
      }
      return digest === first;
    });
  };
  const { dictionary } = call.request.options;
  const added = (dictionary && additions.get(dictionary)) ?? [];
  return whole === first || matchesWithout([ownKeys]) || matchesWithout(added.toReversed());
}

/** A store that only the call knows has no name that another process would recognise. */
function storeOf({ settings, request: { options } }: Call): string | undefined {
  if (typeof options.toStorage !== 'object') return undefined;
  const name = nameOfStore(settings, options.toStorage);
  return isGivenStore(name) ? 'given' : name;
}

/** What the log keeps of an idempotent call, besides the hash of its arguments. */
export function repeatDetails(call: Call): Details['repeat'] {
  return { dictionary: digestPairs(givenPairs(call)).toString(16), store: storeOf(call) };
}

function checkOptions(call: Call, { repeat, options }: Details, ownKeys: readonly KeyTable[]): void {
  // Earlier releases logged only whether each option was given.
  const dictionary = repeat?.dictionary ?? (options.dictionary ? undefined : '0');
  const isSameStore = repeat
    ? repeat.store === storeOf(call)
    : Boolean(options.toStorage) === Boolean(call.request.options.toStorage);
  if (isSameStore && (dictionary === undefined || isSameDictionary(call, BigInt(`0x${dictionary}`), ownKeys))) return;
  throw failure({ reason: 'idempotency_mismatch' });
}

const outsideScope = () => failure({ reason: 'earlier_copy_outside_scope' });

/** Whether the call's scope certainly includes the run's scope. Throws if the two are certainly disjoint. */
function coversRun({ settings, request }: Call, { scope: first, records }: Details): boolean {
  const scope = digestScope(settings.sequelize.models, request.options.scope);
  if (records.some(({ model }) => areDisjoint(termsFor(scope, model), termsFor(first, model)))) throw outsideScope();
  return modelsIn(scope).every((name) => includes(termsFor(scope, name), termsFor(first, name), { ignoreTimes: true }));
}

/** Checks a repeat of a run that has not ended, before the repeat waits for that run or takes it over. */
export function checkRepeatOfOpenRun(call: Call, earlier: Entry): void {
  if (!isOpen(earlier)) return;
  const { details } = earlier;
  const isScopeUnknown = details.scope === undefined && details.options.scope !== undefined;
  if (!coversRun(call, details) && !isScopeUnknown) throw outsideScope();
  checkOptions(call, details, []);
}

/** How many of these copies are inside the call's scope, and how many outside. */
async function countByScope(call: Call, session: Session, source: ModelClass, keys: Cell[][]) {
  const { scope = {} } = call.request.options;
  const where = Object.hasOwn(scope, source.name) ? scope[source.name] : undefined;
  const counts = { inside: 0, outside: 0 };
  if (!where) return counts;
  const { dialect } = session;
  const model = call.target === call.source ? source : (call.target.sequelize.models[source.name] ?? source);
  const [table, alias] = [await session.table(model), aliasOf(dialect, model)];
  const columns = model.primaryKeyAttributes.map((name) => findColumn(table.columns, attributeOf(model, name)!.field)!);
  for (const batch of chunks(positions(keys[0].length), KEYS_PER_QUERY)) {
    const vectors = pick(keys, batch).map((cells, i) => ({ column: columns[i], cells }));
    const [{ total, inside }] = await session.select<{ total: unknown; inside: unknown }>(
      `SELECT COUNT(*) AS total, COUNT(CASE WHEN ${whereSql(model, where)} THEN 1 END) AS inside
       FROM ${table.sql} AS ${alias} WHERE ${amongSql(dialect, vectors, alias)}${session.lock}`,
    );
    counts.inside += Number(inside);
    counts.outside += Number(total) - Number(inside);
  }
  return counts;
}

/** Checks a repeat of a run that has succeeded, and returns the run's key map. */
export async function checkRepeat(
  call: Call,
  { id, details }: Entry,
  { source, target }: Pick<Sessions, 'source' | 'target'>,
): Promise<KeyTable[]> {
  const { models } = call.request;
  const isCovered = coversRun(call, details);
  const keys = await loadKeys(source, id);
  const roots = details.records.map(({ model, cloneKey }) => ({
    model,
    cells: keyCells(models[model].primaryKeyAttributes, cloneKey),
  }));
  // The copy may have moved to another tenant, so always check the roots. Check every row if `isCovered` is false.
  const groups = [
    ...[...groupBy(roots, ({ model }) => model)].map(([model, list]) => ({
      model,
      vectors: list[0].cells.map((_, i) => list.map(({ cells }) => cells[i])),
    })),
    ...(isCovered ? [] : keys.map(({ model, copy: { vectors } }) => ({ model, vectors }))),
  ];
  let hasEvidence = isCovered || groups.every(({ model }) => !call.request.options.scope?.[model]);
  for (const { model, vectors } of groups.filter((group) => Object.hasOwn(models, group.model))) {
    const { inside, outside } = await countByScope(call, target, models[model], vectors);
    if (outside > 0) throw outsideScope();
    hasEvidence ||= inside > 0;
  }
  if (!hasEvidence) throw outsideScope();
  checkOptions(call, details, keys);
  return keys;
}
