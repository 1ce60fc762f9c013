import type { Advised } from '../../rules/advice';
import type { Blocker, Warning } from '../../support/notices';
import type { ListedRelation } from '../../support/preview-details';
import type { Counts, Key, RelationKind } from '../../support/terms';

export interface PreviewFile {
  key: string;
  size: number;
  missing: boolean;
  /** What happens to the file, after the rule's `missing` setting is applied. */
  action: 'copy' | 'share' | 'clear';
  contentType?: string;
  model: string;
  sourceKey: Key;
  attribute: string;
  /** The position in a list of keys; 0 for a single key. */
  index: number;
  /** For a file inside JSON: the path of its rule. `index` then counts the keys at that path. */
  path?: string;
  /** For a variant: the key of its main file. */
  variantOf?: string;
}

export interface ValueChange {
  model: string;
  key: Key;
  attribute: string;
  /** For a change inside a JSON value: the rule's path. `from` is then `undefined`, since it may be a secret. */
  path?: string;
  from: unknown;
  /** Absent when the value is only generated while copying. */
  to?: unknown;
  reason: 'set' | 'transform' | 'unique' | 'default' | 'order' | 'counter' | 'tree' | 'shift' | 'overwrite';
  isChild: boolean;
}

export interface TreeNode {
  /** The relation's name; `null` for the root, and for the rows that `match` creates. */
  relation: string | null;
  /** The relation names from the root down to this one. */
  path: string[];
  kind: RelationKind | null;
  model: string;
  /** The pivot model of a belongsToMany. */
  through?: string;
  action: 'copy' | 'link' | 'skip';
  /** The rows that are copied, the links that are kept, or the rows that are left out. */
  count: number;
  /** The pivot rows that are written. */
  links: number;
  /** Rows that are left out because they are soft-deleted, filtered, omitted or copied already. */
  skipped: number;
  /** The part of `skipped` that `omit` leaves out. Rows below an omitted row are not counted. */
  omitted: number;
  /** The relation repeats further down, and this node counts all its levels. */
  recursive: boolean;
  /** The primary keys of the first few rows of `model`. */
  samples: Key[];
  children: TreeNode[];
}

export interface ShiftedDate {
  model: string;
  key: Key;
  attribute: string;
  /** The copy's value. A date without a time is a string, as in `2027-03-01`. */
  value: Date | string;
}

/** The dates that `shift` moves. */
export interface ShiftedDates {
  count: number;
  first: ShiftedDate | null;
  last: ShiftedDate | null;
}

export interface Preview extends Advised {
  counts: Counts;
  /** The existing rows that `order` and `counters` change. */
  adjusts: Counts;
  /** Only with `shift`. */
  shifted?: ShiftedDates;
  /** `records` and `links` (pivot rows) add up to `counts`. `files` and `bytes` are what is copied. */
  totals: { records: number; links: number; files: number; bytes: number };
  files: PreviewFile[];
  /** Every change to the root records, and the first 100 to other rows. Keys and timestamps are not listed. */
  changes: ValueChange[];
  blockers: Blocker[];
  warnings: Warning[];
  tree: TreeNode;
  /** @internal Only with `LIST_ROWS`. */
  listing?: ListedRelation[];
  fingerprint: string;
}
