/** What the stages ask about an edit, whichever rule made it. */
interface OriginTraits {
  /** The `reason` under which a preview lists the change, or `null` to leave it out. */
  reason: string | null;
  /** The engine computes it for many rows, so a preview lists it only where it differs from the source's value. */
  derived: boolean;
  /**
   * The application gave the value, so `order`, `tree` and `counters` respect it. An `'exact'` value is never altered
   * to make it unique, whereas a `'loose'` one may get a suffix.
   */
  given: 'exact' | 'loose' | false;
  /**
   * The value is checked against its column and the model's validators. A `'lenient'` one fits its column anyway, and
   * is refused only by a validator that accepts the source.
   */
  validated: boolean | 'lenient';
  /** The value is the key of a row that exists already, so other rows may hold it too. */
  existing: boolean;
  /**
   * Which references in the value an import still checks as the archive's: `'all'`, only those inside `'json'`, or
   * `'none'`. When in doubt, `'all'` is the safe choice.
   */
  distrust: 'all' | 'json' | 'none';
  /** The value doesn't derive from the source's, so a refresh never changes it. */
  own: boolean;
}

/** Where an edit can come from. A rule that makes a new kind of edit adds a row. */
export const ORIGINS = {
  key: { reason: null, derived: false, given: false, validated: false, existing: false, distrust: 'json', own: true },
  stamp: { reason: null, derived: false, given: false, validated: false, existing: false, distrust: 'json', own: true },
  default: {
    reason: 'default',
    derived: false,
    given: false,
    validated: true,
    existing: false,
    distrust: 'none',
    own: true,
  },
  set: { reason: 'set', derived: false, given: 'exact', validated: true, existing: false, distrust: 'none', own: true },
  transform: {
    reason: 'transform',
    derived: false,
    given: 'loose',
    validated: true,
    existing: false,
    distrust: 'json',
    own: false,
  },
  path: { reason: null, derived: false, given: false, validated: true, existing: false, distrust: 'json', own: false },
  hook: { reason: null, derived: false, given: 'exact', validated: true, existing: false, distrust: 'json', own: true },
  suffix: {
    reason: 'unique',
    derived: false,
    given: false,
    validated: false,
    existing: false,
    distrust: 'json',
    own: false,
  },
  regenerated: {
    reason: 'unique',
    derived: false,
    given: false,
    validated: false,
    existing: false,
    distrust: 'json',
    own: true,
  },
  file: { reason: null, derived: false, given: false, validated: true, existing: false, distrust: 'json', own: false },
  mapped: { reason: null, derived: false, given: false, validated: false, existing: true, distrust: 'all', own: false },
  own: { reason: null, derived: false, given: false, validated: false, existing: true, distrust: 'none', own: false },
  under: { reason: null, derived: false, given: false, validated: false, existing: true, distrust: 'json', own: true },
  order: {
    reason: 'order',
    derived: true,
    given: false,
    validated: false,
    existing: false,
    distrust: 'json',
    own: false,
  },
  merged: {
    reason: 'order',
    derived: true,
    given: false,
    validated: false,
    existing: false,
    distrust: 'json',
    own: false,
  },
  counter: {
    reason: 'counter',
    derived: true,
    given: false,
    validated: false,
    existing: false,
    distrust: 'json',
    own: false,
  },
  tree: {
    reason: 'tree',
    derived: true,
    given: false,
    validated: false,
    existing: false,
    distrust: 'json',
    own: false,
  },
  shift: {
    reason: 'shift',
    derived: true,
    given: false,
    validated: 'lenient',
    existing: false,
    distrust: 'json',
    own: false,
  },
} as const satisfies Record<string, OriginTraits>;

export type Origin = keyof typeof ORIGINS;

/** A value without an edit has no traits. */
export const traitsOf = (edit: { origin: Origin } | undefined) => edit && ORIGINS[edit.origin];
