import type { Key } from '../terms';
import { countOf } from '../text';
import { one } from './kind';

export interface Evidence {
  hits: number;
  total: number;
  unit: 'row' | 'record' | 'list' | 'value';
}

/** How a value follows from a relation's rows. */
export interface Derivation {
  /** With `presence`, all that is known is that the value is filled exactly where there are such rows. */
  measure: 'count' | 'sum' | 'average' | 'maximum' | 'latest' | 'presence';
  /** The rows' attribute, or the two that are multiplied. For a count, the attribute of its condition, if it has one. */
  of: readonly string[];
}

export type StateTopic = 'progress' | 'tally' | 'owner' | 'time';

interface About {
  model: string;
  attribute?: string;
  /** The place inside the attribute's value, as a rule would write it. */
  path?: string;
  /** An example row of `model`. Advice that is based only on the schema has none. */
  key?: Key;
  /** How many of the things that were looked at show the problem. */
  evidence?: Evidence;
}

/** Another model, and the row of it that was looked at. */
interface Related {
  other: { model: string; key?: Key };
}

/** Why the copy goes without a row that a required key references, and that row's relation to the key's holders. */
export interface SkippedParent {
  cause: 'deleted' | 'filtered' | 'either';
  relation?: string;
}

/** A replaced parent whose owner differs, the root's name for its own key to the owner, and the owner's relation. */
interface OwnedParent {
  parent: string;
  under?: string;
  relation?: string;
}

const name = ({ model, attribute }: About) => `${model}.${attribute}`;
const among = (within: readonly string[]) =>
  within.length > 0 ? `with the same ${within.join(' and ')}` : 'of its table';

function skippedParentWords(facts: About & Related, { cause, relation }: SkippedParent): string {
  const parent = facts.other.model;
  const why = { deleted: 'soft-deleted', filtered: 'filtered out', either: 'soft-deleted or filtered out' }[cause];
  const fix = relation
    ? `switch on the relation ${parent}.${relation}`
    : `give ${parent} a relation { model: '${facts.model}', foreignKey: '${facts.attribute}' }`;
  return `${name(facts)} leads to ${one(parent)} that is ${why} and so isn't copied, and the copy would be attached to the source's: ${fix}, which leaves such rows out too. If that attachment is meant, list the key under "keep".`;
}

function otherOwnerWords(facts: About & Related, { parent, under, relation }: OwnedParent): string {
  const owner = facts.other.model;
  const ways = [
    ...(under ? [`name that one in "under" too (--under ${under}=KEY)`] : []),
    'change the key with "set"',
    `give ${owner} ${relation ? `the rule relations: { ${relation}: true }` : `a relation that copies ${parent}`} so that the parent brings its owner`,
  ];
  return `${name(facts)} would still lead to the old parent's row of ${owner}, but the new parent in ${parent} has another: ${ways.join(', ')}, or list the key under "keep".`;
}

/** The developer's message for each code: the problem, and how to fix it. It never quotes a stored value. */
const WORDS = {
  shared_identifier: (
    facts: About & {
      form: 'default' | 'credential' | 'random' | 'unique' | 'unguarded' | 'in_text' | 'some_rows';
      isUrl?: boolean;
      revealsSecret?: boolean;
      parentKey?: string;
    },
  ) => {
    const where = `${facts.model}.${facts.path ?? facts.attribute}`;
    const unfit = facts.isUrl
      ? 'is a unique URL, so the copy is refused where it is taken: let it end in "-copy" there, to be corrected afterwards, or give the copy its own with "set".'
      : `is a unique code or address, which a suffix such as " (copy)" doesn't suit: say how the copy gets its own.`;
    return {
      default: `${where} has a random default, but the copy would have the source's value: list it under "except" for a new one.`,
      credential: `${where} is named like a credential, but the copy would have the source's value: renew it, clear it or keep it.`,
      random: `${where} holds a random value, such as a token or another service's id, which the copy would share with its source: renew it, clear it or keep it.`,
      unique: `${where} ${unfit}${facts.revealsSecret ? " Without a rule, the copy holds the source's secret, followed by that suffix." : ''}${facts.parentKey ? ` It is unique only together with ${facts.parentKey}, so a copy under another parent ("under") can keep the value, with no rule.` : ''}`,
      unguarded: `${where} is a code or address that no two rows share, but no index says so, and the copy would repeat it: give the copy its own, clear it or keep it.`,
      in_text: `${where} has a secret or a random value inside it, which the copy would share with its source: replace it with "transform", or keep it.`,
      some_rows: `${where} holds a secret or a random value in some rows, which their copies would share: leave these rows out with a relation's "where", change them with "transform", or keep them.`,
    }[facts.form];
  },
  undeclared_file(facts: About & { fileModel?: string; partner?: string }) {
    if (facts.partner)
      return `${name(facts)} and ${facts.partner} together make the key of a stored file, which source and copy would share: give the copy its own file in a hook, or keep it.`;
    return facts.fileModel
      ? `${facts.model}.${facts.path} names the source's own row of ${facts.fileModel}, whose file the copy would share, so deleting one may delete the other's: copy the file or count the new use in onCloned, or keep it.`
      : `${name(facts)} holds the key of a stored file, which source and copy would share: list it under "files".`;
  },
  undeclared_variant: (facts: About & { variants: readonly string[] }) =>
    `The files of ${name(facts)} have ${facts.variants.join(' and ')} beside them, which the copies would lack: list that under "variants" in its file rule.`,
  stale_counter(facts: About & Related & Derivation & { relation: string; on: 'copy' | 'parent'; canCount: boolean }) {
    const [of, rows] = [facts.of.join(' × '), `its ${facts.relation}`];
    const value = {
      count: `the number of ${rows}${of && ` with a certain ${of}`}`,
      sum: `the sum of ${of} over ${rows}`,
      average: `the average ${of} of ${rows}`,
      maximum: `the highest ${of} of ${rows}`,
      latest: `the latest ${of} of ${rows}`,
      presence: `filled only where there are ${facts.relation} rows${of && ` with a certain ${of}`}`,
    }[facts.measure];
    const when = facts.on === 'copy' ? 'on the copy' : `once a copy of ${facts.other.model} joins them`;
    const fix = facts.canCount
      ? 'declare it under "counters"'
      : `${facts.on === 'copy' ? 'reset it, or ' : ''}update it in onCloned`;
    return `${name(facts)} is ${value}, and would be wrong ${when}: ${fix}.`;
  },
  carried_state(facts: About & { attributes: readonly string[]; topic: StateTopic; canReset: boolean }) {
    const what = { progress: 'progress', tally: 'tallies', owner: 'owner', time: 'dates' }[facts.topic];
    const fix =
      facts.canReset && facts.topic !== 'owner'
        ? 'start it as a new record does'
        : facts.topic === 'time'
          ? 'compute new ones with functions under "transform"'
          : `give it ${facts.topic === 'owner' ? 'the current user' : "a new record's value"} with "set"`;
    return `The copy would take over its source's ${what} in ${facts.model}.${facts.attributes.join(', ')}: ${fix}, or list that under "keep".`;
  },
  hidden_rows: (facts: About & Related & { relation: string; mark: string; isScoped: boolean }) =>
    `${facts.other.model}.${facts.mark} marks rows ${facts.isScoped ? 'that the default scope hides' : 'as deleted'}, but ${facts.model}.${facts.relation} would copy them: give the relation a "where", or list ${facts.mark} under its "keep".`,
  tied_position: (facts: About & { within: readonly string[]; isMoved: boolean }) =>
    `${name(facts)} orders the rows ${among(facts.within)}, and the copy would ${facts.isMoved ? "bring its source's number into another list" : 'tie with its source'}: declare it under "order".`,
  stale_tree: (
    facts: About & { shape: 'path' | 'path_without_parent' | 'path_of_other_form' | 'depth' | 'nested_set' },
  ) =>
    ({
      path: `${name(facts)} is a path of keys, and the copy's would be the source's: declare it under "tree".`,
      path_without_parent: `${name(facts)} is a path of keys, and the copy's would be the source's: rewrite it in onCloned, since "tree" needs a column for the parent.`,
      path_of_other_form: `${name(facts)} is a path of keys, and the copy's would be the source's: rewrite it in onCloned, since "tree" knows neither padded keys nor 0 as a parent.`,
      depth: `${name(facts)} is a depth in a tree, and the copy would keep the source's under another parent: declare it under "tree".`,
      nested_set: `${name(facts)} is a bound of a nested set, and the copy would repeat the source's bounds: renumber them in onCloned.`,
    })[facts.shape],
  stale_reference: (facts: About & Related & { doubt?: 'meaning' | 'no_rule' }) =>
    facts.doubt === 'meaning'
      ? `${facts.model}.${facts.path ?? facts.attribute} may refer to a row of ${facts.other.model} that is being copied: if it does, declare it under "references".`
      : `${facts.model}.${facts.path ?? facts.attribute} refers to a row of ${facts.other.model} that is being copied, and would still lead to the source's: ${facts.doubt ? 'rewrite it in onCloned, since no rule can do that safely' : 'declare it under "references"'}.`,
  stale_date: (facts: About & { isShifted: boolean }) =>
    `${name(facts)} would stay as it is while the copy moves to another date: list it under "dates"${facts.isShifted ? '' : ', and move the copy with "shift" instead of "set"'}.`,
  numbered_series: (facts: About & { outcome: 'suffix' | 'taken' | 'repeated' | 'no_key' }) =>
    facts.outcome === 'no_key'
      ? `${name(facts)} is a key that nothing generates, so the copy has none: give it the "unique" rule 'next', or use "set" if the application has a sequence of its own.`
      : `${name(facts)} is a number in a series, but the copy's would ${{ suffix: 'get a suffix', taken: 'be taken', repeated: "repeat the source's" }[facts.outcome]}: give it the "unique" rule 'next'.`,
  second_default: (facts: About & { within: readonly string[] }) =>
    `Only one of the rows ${among(facts.within)} has ${name(facts)}, and the copy would be a second: switch it off with "set".`,
  second_child: (facts: About & Related & { relation: string }) =>
    `${facts.other.model}.${facts.relation} is a hasOne, and the copy would be its second ${facts.model}: give the copy another ${facts.attribute}, or copy the ${facts.other.model}.`,
  other_parent: (facts: About & Related & { of?: 'source' | 'set'; skipped?: SkippedParent; owned?: OwnedParent }) =>
    facts.owned
      ? otherOwnerWords(facts, facts.owned)
      : facts.skipped
        ? skippedParentWords(facts, facts.skipped)
        : facts.of === 'source'
          ? `${name(facts)} leads to ${one(facts.other.model)} that belongs to the source and isn't copied, and so would the copy's: copy that row too, give the key another value with "set", or list it under "keep".`
          : facts.of === 'set'
            ? `${name(facts)} leads to ${one(facts.other.model)} of the parent that "set" replaces, and so would the copy's: set it too, or use "under" and give ${facts.other.model} a "match" rule.`
            : `${name(facts)} leads to ${one(facts.other.model)} of the old parent, and so would the copy's: give ${facts.other.model} a "match" rule, which finds the new parent's.`,
  left_behind: (facts: About & Related & { relation?: string; hasRule?: boolean }) =>
    facts.hasRule
      ? `The "relations" rule of ${facts.model} doesn't name its ${facts.relation ?? `rows in ${facts.other.model}`}, which are deleted with it but would be left behind: ${facts.relation ? 'name them there as true or false' : `add them as { model, foreignKey }, or declare that ${facts.other.model} is never copied`}.`
      : `${facts.model} has no "relations" rule, so its ${facts.relation ?? `rows in ${facts.other.model}`} are left behind: ${facts.relation ? 'list them there' : 'declare an association and list it there'}, or say relations: [].`,
  trigger: (facts: About & { tables: readonly string[] }) =>
    `An insert trigger of ${facts.model} writes to ${facts.tables.join(' and ')}, and runs for each copy too: make sure that nothing is then counted or made twice.`,
};

export type AdviceCode = keyof typeof WORDS;

/** The evidence for a piece of advice. Its message is made from this alone. */
export type AdviceFacts = { [C in AdviceCode]: { code: C } & Parameters<(typeof WORDS)[C]>[0] }[AdviceCode];

/** @internal */
export function adviceWords(facts: AdviceFacts): string {
  const words = (WORDS[facts.code] as (facts: AdviceFacts) => string)(facts);
  const { evidence } = facts;
  return evidence ? `${words} Seen in ${evidence.hits} of ${countOf(evidence.total, evidence.unit)}.` : words;
}
