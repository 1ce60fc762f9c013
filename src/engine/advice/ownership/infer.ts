import type { Session } from '../../../db/sessions/session';
import { groupBy, positions } from '../../../support/collections';
import { letOthersRun } from '../../../support/pace';
import { phraseOf } from '../names';
import { CERTAIN, comesInRuns, probesOf, Target } from './fit';
import { Key, type KeyFacts } from './keys';
import { ACTOR, isMeasure, type Naming, stemOf } from './naming';
import { lookUp } from './read';
import { isNamedPeople } from './roles';
import { type Sample, secondsAt, type Values } from './sample';

const MAX_TYPES = 40;
const MAX_LOOKED_UP = 10_000;
const TYPE_WORD = / ?(type|kind|class|model|table)( name)?$/;

type Found = Pick<KeyFacts, 'parent' | 'to' | 'inferred'>;
const found = ({ sample, values }: Target, inferred: Found['inferred']) => ({ parent: sample, to: values, inferred });
const probesAt = (from: Values, rows: number[]) => probesOf(new Set(rows.flatMap((row) => from.keyAt(row) ?? [])));

/** The one item with the highest score, if it leads by the margin. */
function clearBest<T>(items: readonly T[], scoreOf: (item: T) => number, margin: number): T | undefined {
  const [best, next] = items.map((item) => ({ item, score: scoreOf(item) })).sort((a, b) => b.score - a.score);
  return best && (!next || best.score - next.score >= margin) ? best.item : undefined;
}

/** The share of the rows that were made within a minute of the row that they would reference. */
function madeTogether(child: Sample, from: Values, rows: number[], { sample, values }: Target): number {
  const [own, theirs, some] = [child.created, sample.created, rows.slice(0, 50)];
  const gapAt = (row: number) => secondsAt(own, row)! - secondsAt(theirs, values.index.get(from.keyAt(row) ?? ''))!;
  return some.map(gapAt).filter((gap) => gap >= 0 && gap < 60).length / some.length;
}

/** Finds the keys that nothing declares. */
class Inference {
  readonly targets: Target[];

  constructor(
    samples: readonly Sample[],
    private readonly naming: Naming,
    /** Most tables declare their keys, so a column that doesn't is probably none. */
    private readonly isSceptical: boolean,
  ) {
    this.targets = samples.flatMap((sample) =>
      sample.columns
        .filter((values) => values.canBeKey && (values === sample.id || (values.isUnique && !stemOf(values).words[1])))
        .filter((values) => values === sample.id || values.column.kind !== 'integer')
        .map((values) => new Target(sample, values)),
    );
  }

  /** The table that the column's name suggests, unless the values contradict it. */
  byName(child: Sample, from: Values): Found | undefined {
    const probes = probesOf(from.index.keys());
    const affinity = this.naming.affinityOf(child, from);
    const isActor = ACTOR.test(phraseOf(from.attribute)) && !isMeasure(from);
    const fitting = this.targets.flatMap((target) => {
      const { sample, values } = target;
      const isUser = isActor && values === sample.id && isNamedPeople(this.naming.phrase(sample));
      const score = Math.max(affinity(sample, values), isUser ? 2 : 0);
      if (score === 0 || values === from || (score < 3 && !stemOf(from).isMarked && isMeasure(from))) return [];
      if (probes.length === 0)
        return score >= 2 && from.column.kind === values.column.kind ? { target, score, isGuess: false } : [];
      // Without constraints, some rows outlive their parents.
      const { share, span } = target.fit(probes);
      const fits = share >= (score >= 3 ? 0.5 : 0.9) && (score >= 2 || (probes.length >= 3 && span >= 0.5));
      return fits ? { target, score: score + share + span / 2, isGuess: score < 2 } : [];
    });
    const best = clearBest(fitting, ({ score }) => score, 0.05);
    return best && found(best.target, best.isGuess ? 'guess' : 'name');
  }

  /** The table whose keys the values are, by evidence that needs no name. */
  byValues(child: Sample, from: Values, rows: number[]): Found | undefined {
    const probes = probesAt(from, rows);
    if (probes.length === 0 || from.column.kind === 'decimal') return undefined;
    const fitting = this.targets
      .filter(({ values }) => values !== from)
      .map((target) => ({ target, ...target.fit(probes) }))
      .filter(({ share }) => share >= 0.9);
    const certain = fitting.filter(({ evidence }) => evidence >= CERTAIN);
    const isOriginal = ({ target }: (typeof fitting)[0]) => target.values === target.sample.id || !from.isUnique;
    const sure = clearBest(certain.filter(isOriginal), ({ target }) => target.count, 1);
    if (sure) return found(sure.target, 'values');

    const { isMarked } = stemOf(from);
    if (this.isSceptical || (isMeasure(from) && !isMarked) || probes.length < 5) return undefined;
    const spanning = fitting.filter(
      ({ target, share, span }) => target.sample !== child && share === 1 && span >= 0.75,
    );
    // The fewer rows a table has, the less likely it is to hold all the values by chance.
    const likelihood = ({ target }: (typeof fitting)[0]) =>
      -probes.length * Math.log(target.count) + 6 * madeTogether(child, from, rows, target);
    const best = clearBest(spanning, likelihood, 2);
    if (!best) return undefined;
    const isBroad = probes.length >= (isMarked ? 8 : 25) && best.span >= 0.95 && from.index.size < rows.length;
    const isSupported = isBroad || best.evidence >= CERTAIN / 2 || comesInRuns(from, rows);
    return isSupported ? found(best.target, 'guess') : undefined;
  }

  /** The keys of a type-and-id pair, one for each table that the type selects. */
  byType(child: Sample, type: Values, open: readonly Values[]): Key[] {
    const { kind } = type.column;
    if (type.index.size === 0 || type.index.size > MAX_TYPES || type.isUnique) return [];
    const stem = phraseOf(type.attribute).replace(TYPE_WORD, '');
    const others = open.filter((values) => values !== type);
    const isTwin = (values: Values) => stemOf(values).isMarked && stemOf(values).words.join(' ') === stem;
    const twin = others.find(isTwin);
    if (!twin && kind !== 'text' && kind !== 'enum') return [];
    const types = [...type.index.keys()].map(String);
    const groups = [...groupBy(positions(child.size), (row) => type.cells[row])].flatMap(([name, rows]) => {
      if (name === null) return [];
      const table = this.naming.tableOfType(String(name), types);
      return { name, rows, named: this.targets.find(({ values }) => values === table?.id) };
    });
    const namedShare = groups.filter(({ named }) => named).length / groups.length;
    if (!twin && namedShare < 0.5) return [];
    // `board_type` beside `board_id` describes the board, and selects no table.
    if (twin && namedShare === 0 && this.byName(child, twin)) return [];

    const keysFrom = (from: Values) =>
      groups.flatMap(({ name, rows, named }) => {
        // A table's own key always fits that table, which is no evidence of a reference.
        if (named?.values === from) return [];
        const fits = named && named.fit(probesAt(from, rows)).share >= (twin ? 0.5 : 0.9);
        const end = fits ? found(named, 'name') : twin && !named && this.byValues(child, from, rows);
        return end ? new Key({ child, from, ...end, type: { values: type, names: [name] } }) : [];
      });
    const candidates = twin ? [twin] : others.filter((values) => !isMeasure(values) && !this.byName(child, values));
    const weigh = (keys: Key[]) => keys.length + Number(stemOf(keys[0].from).isMarked) / 2;
    const usable = candidates.map(keysFrom).filter((keys) => keys.length > 0 && (twin || weigh(keys) > 1));
    return clearBest(usable, weigh, 0.5) ?? [];
  }
}

export async function inferKeys(session: Session, samples: Sample[], declared: Key[], naming: Naming): Promise<Key[]> {
  const tables = samples.filter(({ table }) => table && !table.isView);
  const isSceptical = new Set(declared.map(({ child }) => child)).size >= tables.length / 2;
  const inference = new Inference(tables, naming, isSceptical);
  const taken = new Set(declared.flatMap(({ from, type }) => (type ? [] : from)));
  const openIn = ({ columns }: Sample) =>
    columns.filter((values) => values.canBeKey && !taken.has(values) && !values.column.serial && !values.isProse);

  const probes = tables.flatMap(openIn).flatMap(({ index }) => probesOf(index.keys()));
  const byForm = groupBy(new Set(probes), (token) => String(token).length);
  for (const { sample, values } of inference.targets.filter(({ needsLookUp }) => needsLookUp)) {
    const lengths = new Set([...values.index.keys(), values.last ?? ''].map((token) => String(token).length));
    const alike = [...lengths].flatMap((length) => byForm.get(length) ?? []);
    if (values.isUnique && values.column.kind !== 'binary')
      await lookUp(session, sample, values, alike.slice(0, MAX_LOOKED_UP));
  }

  const keys: Key[] = [];
  for (const child of tables) {
    await letOthersRun();
    const open = openIn(child);
    const typed = child.columns.flatMap((type) => inference.byType(child, type, open));
    const isPaired = (values: Values) => [...typed, ...declared].some(({ from }) => from === values);
    keys.push(...typed.filter(({ from, to }) => !declared.some((key) => key.from === from && key.to === to)));
    for (const from of open.filter((values) => !isPaired(values))) {
      const isOwnId = from === child.id;
      if (isOwnId && naming.affinityOf(child, from)(child, from) !== 3.5) continue;
      const end = inference.byName(child, from) ?? (!isOwnId && inference.byValues(child, from, positions(child.size)));
      // A primary key is another table's key only if it has that table's very name.
      if (end && (!isOwnId || naming.affinityOf(child, from)(end.parent, end.to) === 4))
        keys.push(new Key({ child, from, ...end }));
    }
  }
  return keys;
}
