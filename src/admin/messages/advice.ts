import type { Advice } from '../../index';
import { groupBy } from '../../support/collections';
import { type AdviceCode, type AdviceFacts, adviceWords } from '../../support/notices/advice';
import type { RequestContext } from '../http/request-context';
import type { Resource } from '../models/resource';
import { humanize, inSentence } from '../words';
import { readableRows } from './notes';

/** The names that an editor sees for the models and the attribute in a piece of advice. */
interface Labels {
  resource: Resource;
  /** The attribute's label, in quotes. */
  label: string;
  other: Resource;
}

type Words = {
  [C in AdviceCode]:
    ((labels: Labels, facts: Extract<AdviceFacts, { code: C }>) => [open: string, followed?: string]) | null;
};

const ofEach = ({ label, resource }: Labels) => `${label} of each copied ${resource.noun}`;

/** Each entry words the problem, and the fix under `followAdvice`. Triggers have none: editors can't check them. */
const WORDS: Words = {
  trigger: null,
  shared_identifier: (labels, { form, path }) => [
    `${ofEach(labels)} ${form === 'unique' || form === 'unguarded' ? 'needs a value of its own' : path ? 'keeps a private value of the source' : 'stays the same as the source’s'}.`,
    `${ofEach(labels)} gets a new value.`,
  ],
  undeclared_file: (labels) => [
    `${ofEach(labels)} shares its file with the source, so removing one may remove both.`,
    `${ofEach(labels)} gets a file of its own.`,
  ],
  undeclared_variant: (labels) => [
    `${ofEach(labels)} goes without its thumbnails.`,
    `${ofEach(labels)} gets its thumbnails too.`,
  ],
  stale_counter({ label, resource, other }, { on, of, measure }) {
    const counter = `${label} of the ${on === 'copy' ? 'copied' : 'existing'} ${resource.noun}`;
    return [
      `${counter} won’t match ${measure === 'count' && of.length === 0 ? 'the number of ' : ''}its ${other.nouns}.`,
      `${counter} is counted again.`,
    ];
  },
  carried_state: (labels) => [`${ofEach(labels)} stays as the source’s, and doesn’t start as a new one’s does.`],
  hidden_rows: ({ other }) => [
    `Deleted or hidden ${other.nouns} are copied too.`,
    `Deleted ${other.nouns} are left out.`,
  ],
  tied_position: ({ label, resource }, { isMoved }) => [
    isMoved
      ? `The copied ${resource.noun} keeps the ${label} of its source, which another may have where it goes.`
      : `The copied ${resource.noun} has the same ${label} as its source, so the two may swap places.`,
    `The copied ${resource.noun} goes to the end of its list.`,
  ],
  stale_tree: (labels) => [
    `${ofEach(labels)} still gives the source’s place in the tree.`,
    `${ofEach(labels)} gives the copy’s place in the tree.`,
  ],
  stale_reference: (labels) => [
    `${ofEach(labels)} still leads to the source’s ${labels.other.nouns}, not to their copies.`,
    `${ofEach(labels)} leads to the copied ${labels.other.nouns}.`,
  ],
  stale_date: (labels) => [
    `${ofEach(labels)} doesn’t move with the new date.`,
    `${ofEach(labels)} moves with the new date.`,
  ],
  numbered_series: (labels, { outcome }) => [
    `${ofEach(labels)} ${outcome === 'suffix' ? 'gets an ending, not' : 'doesn’t get'} the next number.`,
    `${ofEach(labels)} gets the next number.`,
  ],
  second_default: ({ label, resource }) => [
    `${label} is on for both the copied ${resource.noun} and another. Only one should have it.`,
    `${label} is switched off for the copied ${resource.noun}.`,
  ],
  second_child: ({ resource, other }) => [
    `The ${other.noun} gets a second ${resource.noun}, but is meant to have one.`,
  ],
  other_parent: ({ label, resource, other }, { of, owned }) => [
    owned
      ? `${label} of a copied ${resource.noun} stays as it is, although the new place has another ${other.noun}.`
      : `${label} of a copied ${resource.noun} stays as it is, and so leads to one of the ${of === 'source' ? `source’s ${other.nouns}, which is not copied` : `${other.nouns} in the old place`}.`,
  ],
  left_behind: ({ resource, other }, { relation }) => [
    `The copied ${resource.noun} goes without its ${relation ? inSentence(resource.relationLabel(relation)) : other.nouns}.`,
  ],
};

/** Wording for a shared value that is hidden. Tokens usually are, and sharing one is too serious to leave out. */
const ofSecret = ({ noun }: Resource) => [
  `Each copied ${noun} keeps a private value of its source, such as a share link.`,
  `Each copied ${noun} gets private values of its own, such as a share link.`,
];

type Shown = Pick<Advice, 'code' | 'model' | 'attribute' | 'message'> & { text?: string };

/** The advice that this actor may see. It must not depend on an unreadable row or name a hidden attribute. */
async function visibleAdvice(
  ctx: RequestContext,
  advice: readonly Advice[],
  state: 'open' | 'followed',
): Promise<Shown[]> {
  const { site, access } = ctx;
  const subjectsOf = (facts: AdviceFacts) => ('other' in facts ? [facts, facts.other] : [facts]);
  // The evidence counts rows that the actor may not be allowed to read, so the message is worded without it.
  const all = advice.flatMap(({ facts }) =>
    facts ? { facts, message: adviceWords({ ...facts, evidence: undefined }) } : [],
  );
  const rowOf = await readableRows(
    ctx,
    all.flatMap(({ facts }) => subjectsOf(facts)),
  );
  const shown = new Map<string, Shown>();

  for (const { facts, message } of all) {
    const { code, model, attribute } = facts;
    const subjects = subjectsOf(facts);
    const readable = await Promise.all(
      subjects.map((each) =>
        each.key === undefined ? access.can('read', site.resource(each.model)) : rowOf(each.model, each.key),
      ),
    );
    if (!readable.every(Boolean)) continue;

    const [resource, other = resource] = subjects.map((each) => site.resource(each.model));
    const names = [
      attribute,
      ...('within' in facts ? facts.within : []),
      'relation' in facts ? facts.relation : undefined,
    ];
    if ('mark' in facts && other.hidden.has(facts.mark)) continue;
    const at = state === 'open' ? 0 : 1;
    if (!names.some((name) => name !== undefined && resource.hidden.has(name))) {
      const words = WORDS[code] as ((labels: Labels, facts: AdviceFacts) => (string | undefined)[]) | null;
      const label = `“${resource.field(attribute ?? '')?.label ?? humanize(attribute ?? 'a value')}”`;
      const text = words?.({ resource, other, label }, facts)[at];
      shown.set(message, { code, model, attribute, message, text });
    } else if (code === 'shared_identifier') {
      const text = ofSecret(resource)[at];
      shown.set(text, { code, model, message: text, text });
    }
  }
  return [...shown.values()];
}

const MAX_SHOWN = 6;

/** The view model for `views/partials/notes.ejs`. The kinds alternate, so that one kind can't fill the short list. */
export async function adviceNotes(ctx: RequestContext, advice: readonly Advice[], state: 'open' | 'followed') {
  const items = [...groupBy(await visibleAdvice(ctx, advice, state), ({ code }) => code).values()]
    .flatMap((ofKind) => [...new Set(ofKind.flatMap(({ text }) => text ?? []))].map((text, turn) => ({ text, turn })))
    .sort((one, other) => one.turn - other.turn)
    .map(({ text }) => ({ text }));
  return { items: items.slice(0, MAX_SHOWN), more: Math.max(items.length - MAX_SHOWN, 0) };
}

export async function adviceJson(ctx: RequestContext, advice: readonly Advice[], state: 'open' | 'followed') {
  return (await visibleAdvice(ctx, advice, state)).map(({ text, ...rest }) => rest);
}
