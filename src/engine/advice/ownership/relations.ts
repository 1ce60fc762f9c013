import { type Association, associationsOf } from '../../../db/sequelize/associations';
import { attributeOf, type ModelClass } from '../../../db/sequelize/metadata';
import { isRecordProperty } from '../../../db/sequelize/reflected';
import { groupBy } from '../../../support/collections';
import { withoutPathSyntax } from '../../reflection/names';
import type { Named } from './grow';
import type { Key } from './keys';
import type { Sample } from './sample';
import type { Tree, Verdict } from './tree';
import type { ProposedReference, ProposedRelation, ProposedRule } from './types';

const COPY = { mode: 'copy' } as const;

type Decision = Pick<ProposedRelation, 'rule' | 'reason' | 'alternative'>;

function decision({ isOn, reason, isDoubtful }: Verdict, ifOn: ProposedRule, ifOff: ProposedRule = false): Decision {
  return { rule: isOn ? ifOn : ifOff, reason, ...(isDoubtful && { alternative: isOn ? ifOff : ifOn }) };
}

/** Whether the association selects only some of the key's rows. */
function isNarrow({ scope, through, targetWhere, targetNarrowed }: Association, { type }: Key): boolean {
  const filters = Object.keys({ ...scope, ...through?.scope }).filter((name) => name !== type?.values.attribute);
  return filters.length > 0 || targetWhere !== undefined || targetNarrowed;
}

/** The associations that stand for a key: one that has all of its rows, or else each of the narrower ones. */
function chosenFor(key: Key, own: readonly Association[], named: Named): Association[] {
  const all = key.downwards.filter((association) => own.includes(association));
  const ruled = all.filter((association) => (named.action(association) ?? 'skip') !== 'skip');
  if (ruled.length > 0) return ruled;
  const whole = all.filter((association) => !isNarrow(association, key));
  const best = ['belongsToMany', 'hasMany', 'hasOne'].flatMap((kind) => whole.filter((each) => each.kind === kind));
  return best.length > 0 ? [best[0]] : all;
}

function decide(tree: Tree, association: Association, own: readonly Association[], named: Named): Decision {
  const { keys } = tree.schema;
  const up = keys.find(({ upwards }) => upwards.includes(association));
  const down = keys.find(({ downwards }) => downwards.includes(association));
  const target = up && tree.upwards.get(up);
  if (association.kind === 'belongsTo' && target) {
    const isPivots = ({ through, source }: Association) =>
      through &&
      tree.schema.from(up.child).some((key) => key.parent.model === source.model && tree.downwards.get(key)?.isOn);
    const link = up.upwards.find(isPivots);
    if (link && (target.isOn || target.isDoubtful))
      return { rule: false, reason: `decided by ${link.source.model.name}.${link.name}` };
    return decision(target, COPY);
  }
  const verdict = down && tree.downwards.get(down);
  if (!verdict) return { rule: false, reason: 'its table or its key is not in the database' };
  const chosen = chosenFor(down, own, named);
  if (!chosen.includes(association))
    return { rule: false, reason: verdict.isOn ? `the same rows as ${chosen[0].name}` : verdict.reason };
  if (!verdict.isOn || !target) return decision(verdict, true);
  if (target.isOn || target.isDoubtful) return decision(target, COPY, true);
  if (verdict.isDoubtful) return decision(verdict, true);
  const isCopied = up.parent !== tree.root && tree.members.has(up.parent);
  return { rule: true, reason: isCopied ? 'the links follow the copied rows' : 'shared: only the links are copied' };
}

/** Whether a belongsTo leads to the parent that its rows are copied under, or to the far end of a followed link. */
function isImplied(tree: Tree, association: Association, named: Named): boolean {
  const up = association.kind === 'belongsTo' && tree.schema.keys.find(({ upwards }) => upwards.includes(association));
  // The record itself is copied under no parent, and neither are the top rows of a tree.
  if (!up || up.child === tree.root || up.child === up.parent || named.action(association) === 'copy') return false;
  if (tree.downwards.get(up)?.isOn) return true;
  const followed = tree.schema.from(up.child).filter((key) => tree.downwards.get(key)?.isOn);
  const ways = followed.flatMap((key) => chosenFor(key, key.downwards, named));
  return ways.length > 0 && ways.every((way) => way.through && up.upwards.includes(way));
}

function ruleByKey({ child, from, parent, to, type }: Key, isUpwards: boolean): ProposedRule {
  const [foreignKey, other] = [from.attribute, to === parent.id ? undefined : to.attribute];
  if (isUpwards) return { model: parent.name, kind: 'belongsTo', foreignKey, ...(other && { targetKey: other }) };
  const scope = type && { [type.values.attribute]: type.names.length > 1 ? type.names : type.names[0] };
  return { model: child.name, foreignKey, ...(other && { sourceKey: other }), ...(scope && { scope }) };
}

/** Every relation of a copied model: its associations, and then the keys that have none. */
export function relationsOf(tree: Tree, named: Named, model: ModelClass, sample: Sample): ProposedRelation[] {
  const own = [...associationsOf(model, named.book.byKey).values()];
  const relations = own.map((association): ProposedRelation => {
    const action = named.action(association, model);
    const about = {
      name: association.name,
      target: association.target.model,
      isUndeclared: false,
      isImplied: isImplied(tree, association, named),
    };
    if (!action) {
      const decided = decide(tree, association, own, named);
      return {
        ...about,
        ...decided,
        isNamed: false,
        isImplied: about.isImplied && !decided.rule && !decided.alternative,
      };
    }
    const rule = action === 'copy' && association.through ? COPY : action !== 'skip';
    return { ...about, rule, reason: 'the rules say so', isNamed: true };
  });

  const isFree = (name: string) =>
    !attributeOf(model, name) && !isRecordProperty(model.sequelize!, name) && relations.every((it) => it.name !== name);
  const add = (key: Key, verdict: Verdict, isUpwards: boolean) => {
    const target = isUpwards ? key.parent : key.child;
    const long = `${target.name}_by_${key.from.attribute}`;
    const hasTwin = tree.schema.from(key.child).some((other) => other !== key && other.parent === key.parent);
    let name = withoutPathSyntax(!hasTwin && isFree(target.name) ? target.name : long);
    while (!isFree(name)) name += '_';
    const definition = ruleByKey(key, isUpwards);
    const decided = {
      ...decision(verdict, definition),
      ...(key.inferred && key.inferred !== 'guess' && { definition }),
    };
    relations.push({ name, target: target.model, ...decided, isNamed: false, isUndeclared: true });
  };
  for (const key of tree.schema.to(sample)) {
    const verdict = tree.downwards.get(key)!;
    const isNoise = !verdict.isOn && !verdict.isDoubtful && (key.inferred === 'guess' || tree.members.has(key.child));
    if (!isNoise && !key.downwards.some((association) => own.includes(association))) add(key, verdict, false);
  }
  for (const key of tree.schema.from(sample)) {
    const verdict = tree.upwards.get(key)!;
    if (key.upwards.length === 0 && !key.type && verdict.isOn) add(key, verdict, true);
  }
  return relations;
}

/** Whether every row's key names a record other than the row's own, so that a copy has nothing to remap. */
function namesOtherRecords(tree: Tree, key: Key): boolean {
  const { records, depth } = tree.members.get(key.child)!;
  // Records that name each other may be copied together, as a tree.
  if (key.parent !== tree.root || depth === 0 || key.type || !key.child.isWhole || key.filled.length < 10) return false;
  return key.filled.every((row) => records[row] !== undefined && records[row] !== tree.recordBy(key, row));
}

/** The inferred keys between copied tables that no proposed relation declares. */
export function referencesOf(tree: Tree, named: Named, model: ModelClass, sample: Sample): ProposedReference[] {
  const { attributes } = named.book.rulesFor(model, []).mentions;
  const isFollowed = (key: Key) => tree.downwards.get(key)?.isOn === true || tree.upwards.get(key)?.isOn === true;
  const keys = tree.schema
    .from(sample)
    .filter(({ inferred, parent }) => inferred && inferred !== 'guess' && tree.members.has(parent))
    .filter((key) => !namesOtherRecords(tree, key))
    .filter(({ from }) => !attributes.has(from.attribute));
  return [...groupBy(keys, ({ from }) => from)].flatMap(([{ attribute }, all]): ProposedReference | [] => {
    if (all.every(isFollowed)) return [];
    const [{ type, parent, to, filled }] = all;
    if (type) {
      const models = Object.fromEntries(all.flatMap((key) => key.type!.names.map((name) => [name, key.parent.name])));
      const rule = { type: type.values.attribute, models };
      return { attribute, rule, reason: `${type.values.attribute} says which table it references` };
    }
    const rule = to === parent.id ? parent.name : { model: parent.name, key: to.attribute };
    const reason = filled.length > 0 ? `holds ids of ${parent.name} in ${filled.length} rows` : 'by its name';
    return { attribute, rule, reason };
  });
}
