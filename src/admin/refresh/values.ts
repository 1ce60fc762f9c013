import type { Model } from 'sequelize';
import type { RefreshChange } from '../../index';
import { groupBy } from '../../support/collections';
import { filesOf } from '../attachments/stored';
import type { RequestContext } from '../http/request-context';
import { type Shown, showRows, showValue } from '../models/display';
import type { ResourceField } from '../models/fields';
import type { Resource } from '../models/resource';
import { listOf, shorten } from '../words';
import { differenceOf, type Excerpt } from './difference';

/** Texts are compared up to this length. */
const MAX_COMPARED = 1_000_000;
/** The names of incoming files are shown up to this length. */
const MAX_NAMES = 400;

/** One side of a changed value, ready for `views/partials/refresh-value.ejs`. */
export type Side = Shown & { excerpt?: Excerpt };

export interface ValuePair {
  before: Side;
  after: Side;
  /** The two look alike, because they differ in a part that is masked or can't be shown. */
  looksSame: boolean;
}

/** An update of a visible attribute in a readable row. */
export interface ChangedValue {
  change: RefreshChange;
  resource: Resource;
  field: ResourceField;
  row: Model;
  /** The source's row, which names an incoming file. */
  source?: Model;
}

/** An unsaved instance, so that the model's getters show, or mask, the value as they will for the real row. */
function withValue({ resource, field, row }: ChangedValue, value: unknown): Model {
  return resource.unscoped.build({ ...row.dataValues, [field.name]: value ?? null }, { raw: true, isNewRecord: false });
}

/** Stands for a value that only comes about while the update is written. */
function notYetKnown({ site }: RequestContext, { field, source }: ChangedValue): Shown {
  const { file, reference } = field;
  if (reference) return { text: `A new ${site.resource(reference.model).noun}`, style: 'empty' };
  const names = file && source ? filesOf(file, source).map(({ name }) => `“${name}”`) : [];
  if (names.length > 0) return { text: `The source’s ${shorten(listOf(names), MAX_NAMES)}`, style: 'empty' };
  return { text: file ? 'The source’s file' : 'Set by the update', style: 'empty' };
}

const isText = ({ href, style }: Shown) => !href && (style === undefined || style === 'prose' || style === 'code');

function pairOf(before: Shown, after: Shown): ValuePair {
  const excerpts = isText(before) && isText(after) ? differenceOf(before.text, after.text) : undefined;
  const side = (shown: Shown, at: number): Side =>
    isText(shown) ? { ...shown, text: '', excerpt: excerpts?.[at] ?? differenceOf(shown.text, '')[0] } : shown;
  const looksSame = before.text === after.text && before.href === after.href;
  return { before: side(before, 0), after: side(after, 1), looksSame };
}

/**
 * Whether the stored value may be shown in place of a getter's, which holds where the edit form shows it. With a setter
 * too, the stored value is an encoding, and the getter of a read-only attribute may be its only mask.
 */
const showsStored = ({ resource, field }: ChangedValue) =>
  !field.reference && !field.file && !field.accessors && !resource.isLocked(field.name);

/** The old and the new value of each change, with a few queries for each attribute that is a foreign key. */
export async function valuePairs(ctx: RequestContext, values: ChangedValue[]): Promise<Map<RefreshChange, ValuePair>> {
  const pairs = new Map<RefreshChange, ValuePair>();
  for (const [field, group] of groupBy(values, (value) => value.field)) {
    const records = group.flatMap((value) =>
      [value.change.from, value.change.to].map((each) => withValue(value, each)),
    );
    const shown = (await showRows(ctx, [field], records, MAX_COMPARED)).flat();
    group.forEach((value, at) => {
      const { change } = value;
      const after = change.to === undefined ? notYetKnown(ctx, value) : shown[2 * at + 1];
      const pair = pairOf(shown[2 * at], after);
      const stored = (side: unknown) => showValue(field, side, MAX_COMPARED, ctx.clock);
      // A getter may give the same for both values.
      pairs.set(change, pair.looksSame && showsStored(value) ? pairOf(stored(change.from), stored(change.to)) : pair);
    });
  }
  return pairs;
}
