import { phraseOf } from '../names';
import { credentialIn } from './credentials';
import { comesInRuns } from './fit';
import { HISTORY_FROM, historyOf, scheduleIn } from './history';
import type { Key } from './keys';
import { anyWord } from './naming';
import { isNamedHistory } from './nouns';
import { activityOf } from './respondents';
import { addressIn, isNamedPeople } from './roles';
import type { Sample } from './sample';
import type { Tree, Verdict } from './tree';

const MENTION = anyWord(`from source origin original template copied cloned forked moved merged duplicate last latest
  current default active previous prev next featured cover pinned by to target related linked other opposite depend`);

const on = (reason: string, isDoubtful = false): Verdict => ({ isOn: true, reason, isDoubtful });
const off = (reason: string, isDoubtful = false): Verdict => ({ isOn: false, reason, isDoubtful });

/** Whether the key's name gives the parent a role other than that of an owner, as `moved_from_board_id` does. */
function isMention({ schema }: Tree, { from, parent }: Key): boolean {
  const noun = schema.naming.phrase(parent).split(' ');
  const words = phraseOf(from.attribute).split(' ');
  return MENTION.test(words.filter((word) => !noun.includes(word)).join(' '));
}

/** How strongly a key says that its parent owns the row. It is only for comparing the keys of one table. */
function claimOf(tree: Tree, key: Key): number {
  const { schema } = tree;
  const signs: [unknown, number][] = [
    [key.isAlwaysSet, 3],
    [key.isRequired, 1],
    [key.cascades, 2],
    [schema.naming.isNamedAfter(key.child, key.parent), 2],
    [comesInRuns(key.from, key.filled), 1],
    [key.downwards.length > 0, 0.5],
    [isMention(tree, key), -2],
    [key.inferred === 'guess', -1.5],
    [key.parent !== tree.root && schema.isLookup(key.parent), -2],
  ];
  return signs.reduce((sum, [holds, weight]) => sum + (holds ? weight : 0), 0);
}

/** The keys by which copied tables may own the table's rows, the best first. */
function ranked(tree: Tree, keys: Key[]): Key[] {
  const agrees = (key: Key) => !keys.some((other) => other.isAlwaysSet && tree.disagree(key, other));
  const scoreOf = (key: Key) => {
    const { depth, isTotal } = tree.members.get(key.parent)!;
    // Under the nearest parent, a row is left out together with that parent.
    return claimOf(tree, key) + (isTotal ? 3 : 0) + depth * (agrees(key) ? 0.6 : -0.6);
  };
  const place = ({ child, from }: Key) => child.columns.indexOf(from);
  return keys.toSorted((a, b) => scoreOf(b) - scoreOf(a) || place(a) - place(b));
}

function describe(key: Key): string {
  const { from, parent, filled, rows, inferred, type } = key;
  const counted = `${filled.length} of ${rows.length} rows`;
  if (inferred && rows.length === 0) return `no foreign key, but ${from.attribute} is named after ${parent.name}`;
  if (inferred && type)
    return `${type.values.attribute} and ${from.attribute} name a row of ${parent.name} in ${counted}`;
  if (inferred) return `no foreign key, but ${from.attribute} holds ids of ${parent.name} in ${counted}`;
  if (key.cascades) return `${key.isRequired ? 'required key, ' : ''}deleted with its ${parent.name}`;
  if (key.isRequired) return 'required key';
  return rows.length > 0 ? `optional key, set in ${counted}` : 'optional key, and no rows to judge by';
}

/** Whether the column holds a key in some rows and plain values in the others, as the value of a setting does. */
function isOccasional({ schema }: Tree, { child, from, type }: Key): boolean {
  if (!type || /(^| )id$/.test(phraseOf(from.attribute))) return false;
  const keyed = new Set(schema.from(child).flatMap((key) => (key.from === from ? key.rows : [])));
  return keyed.size < child.size;
}

/** Whether several rows join the same parents, as the items of one product in one store do. */
function repeatsPairs({ from, filled }: Key, others: Key[]): boolean {
  const pairs = filled.map((row) => [from.keyAt(row), ...others.map((other) => other.from.keyAt(row))].join(' '));
  return new Set(pairs).size < pairs.length;
}

/** Whether the rows that have this key belong to its parent. */
function judge(tree: Tree, key: Key, named: (key: Key) => boolean | undefined): Verdict {
  const { schema, above, members, leftOut } = tree;
  const { child } = key;
  const isFirm = key.isAlwaysSet || key.cascades;
  if (child.table?.isView) return off('a view');
  if (above.has(child)) return off(`${tree.root.name} belongs to ${child.name}, not the other way round`);
  if (schema.isPeople(child)) {
    const address = !isNamedPeople(schema.naming.phrase(child)) && addressIn(child);
    const reason = address
      ? `probably people, since each row has its own ${address.attribute}`
      : 'people are not copied';
    return off(reason, key.isRequired || key.cascades);
  }
  if (isMention(tree, key) && !key.isRequired) return off(`${key.from.attribute} only mentions it`, key.cascades);

  const others = schema.from(child).filter(({ from, parent }) => from !== key.from && parent !== child);
  const owner = isOccasional(tree, key) && others.find((other) => other.isAlwaysSet && !schema.isLookup(other.parent));
  if (owner) return off(`belongs to ${owner.parent.name}, and ${key.from.attribute} only mentions it`);
  const outside = others.filter(({ parent }) => !members.has(parent) && !schema.isPeople(parent));
  const isGone = ({ parent }: Key) =>
    leftOut.has(parent) || (!above.has(parent) && isNamedHistory(schema.naming, parent));
  const isPivot = schema.isPivot(child);
  // A row may name a person who isn't copied, unless the row is a part of that person.
  const isPartOf = ({ parent }: Key) => !isPivot && !members.has(parent) && schema.naming.isNamedAfter(child, parent);
  const owners = [...outside, ...others.filter(isPartOf)];
  const gone = owners.find((other) => other.isAlwaysSet && other.inferred !== 'guess' && isGone(other));
  // An optional key may be set in all the sampled rows by chance, so a name that says history is the surer reason.
  if (gone && (gone.isRequired || !isNamedHistory(schema.naming, child)))
    return off(`belongs to ${gone.parent.name}, which is not copied`);

  const credential = credentialIn(schema, child);
  if (credential)
    return off(`credentials (${credential.secret.attribute}), which are issued for one record`, credential.isDoubtful);

  const history = historyOf(schema, key);
  if (history.score >= HISTORY_FROM)
    return off(`probably history or users' activity, since ${history.why}`, history.score < HISTORY_FROM + 1);

  const activity = activityOf(schema, key);
  if (activity && !schema.from(activity.child).some(named))
    return off(`records who took part, so switch it on only together with ${activity.child.name}`, true);

  // A table with rows below it is more than a schedule, and its own columns are asked about instead.
  const schedule = schema.childrenOf(child).every((below) => isNamedHistory(schema.naming, below)) && scheduleIn(child);
  if (schedule) return off(`a schedule (${schedule.attribute}), which would run for the copy too`, true);

  const rivals = outside.filter((other) => other.isAlwaysSet && !schema.isLookup(other.parent));
  const lead = (other: Key) => claimOf(tree, other) - claimOf(tree, key);
  // Many tables repeat the key of the record's own parent. That is a rival only for rows that often have no other.
  const isAbove = ({ parent }: Key) => above.has(parent) || schema.isTenant(parent);
  const mayBeAbove = !isFirm && key.rows.length > 0 && !schema.naming.isNamedAfter(child, key.parent);
  const [rival] = rivals.filter((other) => mayBeAbove || !isAbove(other)).sort((a, b) => lead(b) - lead(a));
  if (rival && !isPivot && lead(rival) >= 2)
    return off(
      `the rows seem to belong to ${rival.parent.name} rather than to ${key.parent.name}`,
      isAbove(rival) || (isFirm && lead(rival) < 3),
    );

  if (!isFirm && key.rows.length > 0) {
    const unset = key.rows.filter((row) => key.from.keyAt(row) === undefined);
    // Rows may have one of several owners, each in a column of its own.
    const alternatives = schema.from(child).filter((other) => other !== key && !other.isAlwaysSet);
    const isEitherOr = unset.every((row) => alternatives.some(({ from }) => from.keyAt(row) !== undefined));
    const isLikely = isEitherOr || unset.length <= key.filled.length || schema.naming.isNamedAfter(child, key.parent);
    return isLikely ? on(describe(key), !isEitherOr) : off(describe(key), true);
  }
  if (history.score >= HISTORY_FROM - 1) return on(`${describe(key)}, but may be history, since ${history.why}`, true);
  if (rival && lead(rival) >= (isPivot ? 2 : 0.5))
    return on(`${describe(key)}; may belong to ${rival.parent.name}`, true);
  const [user] = schema.childrenOf(child);
  if (user && isPivot && repeatsPairs(key, others))
    return on(`may be items rather than links: ${user.name} references them`, true);
  const people = others.find(({ parent, isAlwaysSet }) => isAlwaysSet && schema.isPeople(parent));
  if (people && isPivot) return on(`links to ${people.parent.name}: the same people get the copy`, true);
  if (others.some(({ parent }) => parent === tree.root) && key.parent === tree.root && isPivot)
    return on(`links to other rows of ${tree.root.name}`, true);
  return on(describe(key), !isFirm || key.inferred === 'guess');
}

/** Decides by which keys, if any, a table's rows are copied. `named` has what the rules say already. */
export function decideChild(tree: Tree, child: Sample, named: (key: Key) => boolean | undefined): void {
  const inside = tree.schema.from(child).filter(({ parent }) => tree.members.has(parent));
  const followed = inside.filter((key) => named(key));
  const keys = ranked(tree, inside);
  // A rule that switches off the best key means that the rows stay behind, so no other key may bring them along.
  const isRefused = followed.length === 0 && keys.length > 0 && named(keys[0]) === false && keys[0].isAlwaysSet;
  let refusal = isRefused ? off('its rows are switched off elsewhere') : undefined;
  for (const key of keys.filter((each) => named(each) === undefined)) {
    const covered = new Set(followed.flatMap(({ filled }) => filled));
    const overlaps = (other: Key) =>
      other.from !== key.from && (other.isAlwaysSet || (child.size > 0 && key.filled.every((row) => covered.has(row))));
    if (followed.some((other) => overlaps(other) || tree.disagree(key, other))) continue;
    const verdict = refusal ?? judge(tree, key, named);
    tree.downwards.set(key, verdict);
    if (verdict.isOn) followed.push(key);
    else if (key.isAlwaysSet && !key.type) refusal = { ...verdict, isDoubtful: false };
  }
  if (followed.length > 0) tree.addChild(child, followed);
  else if (keys.some((key) => key.isAlwaysSet) && !tree.above.has(child)) tree.leftOut.add(child);
}

/** The verdict on a key between two copied tables, when the child's rows are already reached in another way. */
export function judgeSecondWay(tree: Tree, key: Key): Verdict {
  const { child, parent, from } = key;
  if (child === tree.root) {
    const isNested = parent === child && (key.cascades || /parent/i.test(from.attribute)) && !isMention(tree, key);
    return off(isNested ? `other records, nested by ${from.attribute}` : 'other records', isNested);
  }
  const { records } = tree.members.get(child)!;
  const ways = tree.schema.from(child).filter((other) => tree.downwards.get(other)?.isOn);
  const hasOnlyThis = (row: number) => ways.every((way) => way.from.keyAt(row) === undefined);
  if (parent === child && ways.length > 0 && !isMention(tree, key) && key.filled.some(hasOnlyThis))
    return on(`${key.filled.filter(hasOnlyThis).length} nested rows have no other owner`);
  const strays = key.filled.filter((row) => {
    const [own, theirs] = [records[row], tree.recordBy(key, row)];
    return own !== undefined && theirs !== undefined && own !== theirs;
  });
  if (strays.length > 0) return off(`would reach other records, in ${strays.length} of ${key.filled.length} rows`);
  return off(ways.length > 0 ? `copied through ${ways[0].parent.name} already` : 'copied another way already');
}
