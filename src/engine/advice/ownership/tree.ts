import type { Token } from '../../cells/keys';
import type { Key } from './keys';
import type { Schema } from './roles';
import type { Sample } from './sample';

export interface Verdict {
  isOn: boolean;
  reason: string;
  isDoubtful?: boolean;
}

/** A copied table. */
interface Member {
  depth: number;
  /** Every row of the table belongs to some record. A table of labels may also have global ones. */
  isTotal: boolean;
  /** For each sampled row, the key of the record that it belongs to, where the samples show that. */
  records: (Token | undefined)[];
}

/** What has been decided so far. */
export class Tree {
  readonly members = new Map<Sample, Member>();
  /** The tables whose rows hang below the record, but are not copied. */
  readonly leftOut = new Set<Sample>();
  /** Whether a key is followed from its parent to its child, and whether from its child to its parent. */
  readonly downwards = new Map<Key, Verdict>();
  readonly upwards = new Map<Key, Verdict>();
  /** The tables that the record itself belongs to. */
  readonly above: Set<Sample>;

  constructor(
    readonly schema: Schema,
    readonly root: Sample,
  ) {
    const records = Array.from({ length: root.size }, (_, row) => root.id?.keyAt(row) ?? `row ${row}`);
    this.members.set(root, { depth: 0, isTotal: true, records });
    this.above = schema.above(root);
  }

  /** The record to which a row of the key's child leads by this key. */
  recordBy(key: Key, row: number): Token | undefined {
    if (key.to === this.root.id) return key.from.keyAt(row);
    return this.members.get(key.parent)?.records[key.parentRow(row) ?? -1];
  }

  /** Whether two keys of one table lead to different records in more than a few rows. */
  disagree(a: Key, b: Key): boolean {
    const both = new Set(b.filled);
    const pairs = a.filled
      .filter((row) => both.has(row))
      .map((row) => [this.recordBy(a, row), this.recordBy(b, row)])
      .filter((pair) => !pair.includes(undefined));
    return pairs.filter(([left, right]) => left !== right).length > 0.05 * pairs.length;
  }

  /** Adds a table whose rows are reached by these keys of its own. */
  addChild(sample: Sample, keys: readonly Key[]): void {
    const records: Member['records'] = [];
    for (const key of keys) for (const row of key.filled) records[row] ??= this.recordBy(key, row);
    const { depth, isTotal } = this.members.get(keys[0].parent)!;
    this.members.set(sample, { depth: depth + 1, isTotal: isTotal && keys[0].isAlwaysSet && !keys[0].type, records });
  }

  /** Adds the table that a copied table references. */
  addTarget(key: Key): void {
    const holder = this.members.get(key.child)!;
    const records: Member['records'] = [];
    for (const row of key.filled) {
      const target = key.parentRow(row);
      if (target !== undefined) records[target] = holder.records[row];
    }
    this.members.set(key.parent, { depth: holder.depth + 1, isTotal: false, records });
  }
}
