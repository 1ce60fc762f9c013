import type { PatternReference } from '../../../rules/types';
import { groupBy } from '../../../support/collections';
import { holdsSecret } from '../../cells/secrets';
import { RELATIVE } from '../../cells/text-keys';
import { phraseOf } from '../names';
import type { Held, Profile } from '../profile';
import { areKeys, type Inquiry, judge, type Verdict } from './judge';
import { isOwnKey } from './keys';
import { type Hint, isProvenance } from './naming';
import { isRandom } from './odds';
import type { Pointer } from './pointer';
import { isInteger, Target } from './targets';
import { type Token, tokensIn } from './tokens';

const FILES_SOUGHT = 100;
const MAX_PATTERNS = 20;

interface Link {
  verdict: Verdict;
  rules: PatternReference[];
  isSure: boolean;
}

const hostOf = ({ url }: Token) => url && /^(?:[a-z]*:?\/\/)?[^/?#]*/i.exec(url)![0];
const ruleOf = ({ model, key }: Target, before: string, after = '') => ({
  model: model.name,
  pattern: `${before}{${key}}${after}`,
});
/** Without brackets or the like, the token may just be part of a name, as in `card-12` or `Order #12`. */
const isPlain = (lead: string) => /^[\p{L}_#.-]*(: )?$/u.test(lead);

function hintIn(lead: string, isNumber: boolean, { nouns }: Target): Hint {
  const phrase = phraseOf(lead.replace(/^data-/, '').replace(/[^\p{L}_-]/gu, ''));
  const noun = phrase.replace(/ id$/, '');
  if (!nouns.includes(noun)) return undefined;
  if (noun !== phrase || lead.endsWith('/')) return 'strong';
  // `?page=2` is pagination, even if there is a model called Page.
  return /^[[{<]/.test(lead) || (!isNumber && lead.endsWith('=')) ? 'weak' : undefined;
}

/** Whether the token is the key of its own row or of a parent, from which names are often made. */
function isAncestor(token: Token): boolean {
  const { copied, row } = token.item;
  const isRoot = copied.context.plan.tables.some(
    (rows) => rows.size === 1 && String(rows.keyCells(0)[0]) === token.text,
  );
  return (
    isRoot ||
    isOwnKey(token) ||
    copied.rows.fields.some((field) => field.linkAt(row) && String(field.cells[row]) === token.text)
  );
}

/** Whether a pattern with this lead finds the token: `id="` is also found in `data-id="`, but not in `grid="`. */
function isReached(token: Token, lead: string): boolean {
  if (!token.lead.endsWith(lead)) return false;
  return !/^\p{L}/u.test(lead) || !/[\p{L}_]$/u.test(token.lead.slice(0, -lead.length));
}

/** Judges the tokens that have one lead and one host. `all` are the location's tokens, which a pattern may reach too. */
async function linkOf(inquiry: Inquiry, own: readonly Token[], all: readonly Token[]): Promise<Link | undefined> {
  const [{ lead, text, url }] = own;
  const tokens = own.filter(({ isInFile, isInKey }) => !isInFile && !isInKey);
  if (isPlain(lead) && tokens.filter(isAncestor).length > tokens.length * 0.75) return undefined;
  const verdict = judge(inquiry, tokens, (target) => hintIn(lead, isInteger(text), target));
  if (!verdict || (isPlain(lead) && !isInteger(text))) return undefined;
  const { target, isProven, rivals } = verdict;
  const hits = verdict.hits as Token[];
  // A number in an absolute URL may be another site's id.
  const isDoubtful = url !== undefined && isInteger(text) && !isProven;
  if (isDoubtful && new Set(hits.map((hit) => hit.text)).size < 2) return undefined;
  const fits =
    lead.endsWith('/') ||
    hintIn(lead, true, target) === 'strong' ||
    (await areKeys(
      inquiry,
      verdict,
      tokens.map((token) => token.text),
    ));
  if (!fits) return undefined;

  const alike = all.filter((token) => isReached(token, lead));
  const closing = hits.every((hit) => hit.closing === hits[0].closing) ? hits[0].closing : '';
  const starts = [...new Set(hits.map((hit) => hit.url ?? ''))];
  const isFixed =
    url !== undefined &&
    starts.length <= 2 &&
    !starts.some((start) => /@|[/=]\d+[/&]|[?].*&/.test(start) || holdsSecret(start));
  const anywhere = url === undefined && alike.some(({ isInAddress }) => isInAddress) ? RELATIVE + lead : lead;
  const rules = (isFixed ? starts : [anywhere]).map((start) => ruleOf(target, start, closing));
  const isInReach = (token: Token) =>
    isFixed ? starts.includes(token.url ?? '') : url !== undefined || token.url === undefined;
  const [reached, judged] = [alike.filter(isInReach), new Set(tokens)];
  const harms = reached.some((token) => !judged.has(token) && target.find(token.item.copied.context, token.text));
  return { verdict, rules, isSure: !isDoubtful && !harms && rivals.length === 0 };
}

/** A random id is recognised wherever it stands, so its pattern has only the prefix that is joined to it. */
function randomLinks(inquiry: Inquiry, all: readonly Token[]): Link[] {
  return inquiry.targets.flatMap((target) => {
    const own = all.filter(({ item, text }) => target.find(item.copied.context, text));
    const verdict = judge(
      { ...inquiry, targets: [target] },
      own.filter(({ isInFile }) => !isInFile),
      () => undefined,
    );
    if (!verdict) return [];
    const hits = verdict.hits as Token[];
    const isSafe = own.every(({ isInFile, isInKey }) => !isInFile && !isInKey);
    const leads = new Set(hits.map(({ lead }) => /\p{L}+[_.-]$/u.exec(lead)?.[0] ?? ''));
    return { verdict, rules: [...leads].map((lead) => ruleOf(target, lead)), isSure: isSafe };
  });
}

/** A file's key counts as a link only after `/`, `="` or `(`. A bare file name may just be prose. */
function fileLinks(item: Held): Link[] {
  return item.copied.context.plan.fileCopies.slice(0, FILES_SOUGHT).flatMap(({ holder, from, variant }): Link | [] => {
    const { rows, row, field, form } = holder;
    const held = String(field.cells[row]);
    if (form !== 'text' || variant || item.text === from) return [];
    if (![held, encodeURI(held)].some((key) => ['/', '="', '('].some((before) => item.text.includes(before + key))))
      return [];
    const target = new Target(rows, rows.nameOf(field, row), 'text', false);
    const verdict = {
      target,
      hits: [{ text: held, item }],
      total: 1,
      example: { rows, row },
      isCertain: true,
      isProven: true,
      rivals: [],
    };
    return { verdict, rules: [ruleOf(target, '')], isSure: true };
  });
}

/** Finds identities of copied rows inside a location's texts, and derives patterns from what surrounds them. */
export async function mentionedKeys(inquiry: Inquiry, profile: Profile): Promise<Pointer | undefined> {
  const isOrigin = (item: Held) => isOwnKey({ text: item.text, item }) && isProvenance(profile);
  const items = profile.items.filter((item) => !item.isUnpacked && !isInteger(item.text) && !isOrigin(item));
  const worded = inquiry.targets.filter(({ kind }) => kind !== 'integer');
  const isKnown = (item: Held, text: string) => worded.some((target) => target.find(item.copied.context, text));
  const tokens = tokensIn(items, worded.length > 0 ? isKnown : undefined);
  const random = new Set(tokens.filter(({ item, text }) => isKnown(item, text) && isRandom(text)));

  const links = randomLinks(inquiry, [...random]);
  const byLead = groupBy(
    tokens.filter((token) => !random.has(token)),
    ({ lead }) => lead,
  );
  const tries = inquiry.tries + byLead.size * inquiry.targets.length;
  for (const alike of byLead.values()) {
    for (const own of groupBy(alike, (token) => `${isInteger(token.text)} ${hostOf(token)}`).values()) {
      const link = links.length < MAX_PATTERNS && (await linkOf({ ...inquiry, tries }, own, tokens));
      if (link) links.push(link);
    }
  }
  links.push(...items.flatMap(fileLinks));

  const isSure = links.some((link) => link.isSure);
  const chosen = links.filter((link) => link.isSure === isSure);
  const rules = [...new Map(chosen.flatMap((link) => link.rules).map((rule) => [JSON.stringify(rule), rule])).values()];
  if (rules.length === 0) return undefined;
  return {
    verdicts: chosen.map(({ verdict }) => verdict),
    references: [rules.length === 1 ? rules[0] : rules],
    isSure,
  };
}
