import { isRecord } from '../../db/sequelize/metadata';
import { isPlainObject } from '../../db/sequelize/where';
import {
  ANYTHING,
  FLAG,
  FUNCTION,
  hasMethods,
  NAMES,
  OBJECT,
  RULES,
  SEQUELIZE,
  STORAGE_OR_NAME,
  TEXT,
  wholeNumber,
} from '../../rules/shapes';
import type { Shape } from '../../rules/shapes';
import type { Rules } from '../../rules/types';
import { isKeyPart } from './destination/record';
import { SEARCH_PATH } from './search-path';
import type { CloneManyOptions } from './types';

export interface OptionTraits {
  shape: Shape;
  /** A repeat under the same idempotency key must give the same value. Hashes are stored, so never change this later. */
  hashed: boolean;
  /**
   * What the audit log keeps: the value, an object's keys, the lengths of its lists, only that the option was given, or nothing. It must keep no
   * value that a row might hold. `relations` and `shift` each have a form of their own.
   */
  logged: 'value' | 'keys' | 'counts' | 'given' | 'never' | 'relations' | 'shift';
  /** An export takes the options that choose rows and files. What becomes of a copy is for the import to say. */
  exported: boolean;
  /** `true`, or the sentence that tells the caller of an import what to do instead. */
  imported: true | string;
  /** A track keeps it, and a refresh repeats it. `tracked.ts` says what becomes of `set` and `shift`. */
  tracked?: true;
}

/** A call's rules are hashed as a whole, so a rule can't opt out. */
type OptionTable = Record<keyof CloneManyOptions, OptionTraits> & Record<keyof Rules, { hashed: true }>;

const PARENTS: Shape = [
  (value) => isRecord(value) || (isPlainObject(value) && Object.keys(value).length > 0),
  'a record, or records or keys by association, as in { board: 2 }. For a copy without a parent, "set" that key to null',
];
const RECORD: Shape = [(value) => isRecord(value) || isKeyPart(value) || isPlainObject(value), 'a record or its key'];
const KEYS_BY_MODEL: Shape = [isPlainObject, 'lists of keys by model name, as in { Lesson: [3, 7] }'];
const isUpload = ({ model, key, attribute, index = 0, copy = 0, value }: Record<string, unknown>) =>
  [model, attribute, value].every(TEXT[0]) &&
  (isKeyPart(key) || isPlainObject(key)) &&
  [index, copy].every(wholeNumber(0)[0]);
const UPLOADS: Shape = [
  (value) => Array.isArray(value) && value.every((item) => isPlainObject(item) && isUpload(item)),
  'a list of { model, key, attribute, value }, with an index for a file in a list',
];
const FLAG_OR_NAMES: Shape = [(value) => FLAG[0](value) || NAMES[0](value), 'true, or a list of names'];
const TRANSACTION: Shape = [
  (value) => value === null || hasMethods(value, 'commit', 'rollback'),
  'a Sequelize transaction',
];
const ACTOR: Shape = [
  (value) => value === null || ['string', 'number'].includes(typeof (value as { id?: unknown }).id),
  'an object with an id, as in { id, name }',
];
const FILLED_TEXT: Shape = [(value) => typeof value === 'string' && value !== '', 'a string that is not empty'];
const SIGNAL: Shape = [(value) => hasMethods(value, 'addEventListener', 'throwIfAborted'), 'an AbortSignal'];

const USE_INTO =
  'It never changes the values of a record that is here. With "into" alone it adds the children and links.';
const USE_CLONER = "It goes into its cloner's database, so make a cloner for the other one.";
const USE_CHECK = 'Advice is found in the database that the rows come from. Run "check" there, and declare its rules.';

/** Every option of a call, rules first. A new key in `CloneManyOptions` or `Rules` doesn't compile without a row here. */
// prettier-ignore
const OPTIONS = {
  relations: { shape: RULES.relations, hashed: true, logged: 'relations', exported: true, imported: true, tracked: true },
  kinds: { shape: RULES.kinds, hashed: true, logged: 'value', exported: true, imported: true, tracked: true },
  files: { shape: RULES.files, hashed: true, logged: 'keys', exported: true, imported: true, tracked: true },
  except: { shape: RULES.except, hashed: true, logged: 'value', exported: true, imported: true, tracked: true },
  only: { shape: RULES.only, hashed: true, logged: 'value', exported: true, imported: true, tracked: true },
  keep: { shape: RULES.keep, hashed: true, logged: 'value', exported: false, imported: true, tracked: true },
  set: { shape: RULES.set, hashed: true, logged: 'keys', exported: false, imported: true },
  transform: { shape: RULES.transform, hashed: true, logged: 'keys', exported: false, imported: true, tracked: true },
  unique: { shape: RULES.unique, hashed: true, logged: 'keys', exported: false, imported: true, tracked: true },
  references: { shape: RULES.references, hashed: true, logged: 'keys', exported: true, imported: true, tracked: true },
  order: { shape: RULES.order, hashed: true, logged: 'value', exported: false, imported: true, tracked: true },
  counters: { shape: RULES.counters, hashed: true, logged: 'value', exported: false, imported: true, tracked: true },
  tree: { shape: RULES.tree, hashed: true, logged: 'value', exported: false, imported: true, tracked: true },
  dates: { shape: RULES.dates, hashed: true, logged: 'value', exported: false, imported: true, tracked: true },
  match: { shape: RULES.match, hashed: true, logged: 'value', exported: true, imported: true, tracked: true },
  profiles: { shape: RULES.profiles, hashed: true, logged: 'keys', exported: false, imported: true, tracked: true },
  onCloning: { shape: RULES.onCloning, hashed: true, logged: 'given', exported: false, imported: true, tracked: true },
  onCloned: { shape: RULES.onCloned, hashed: true, logged: 'given', exported: false, imported: true, tracked: true },

  under: { shape: PARENTS, hashed: true, logged: 'given', exported: false, imported: true, tracked: true },
  into: { shape: RECORD, hashed: true, logged: 'given', exported: false, imported: true },
  to: { shape: SEQUELIZE, hashed: true, logged: 'given', exported: false, imported: USE_CLONER },
  overwrite: { shape: FLAG_OR_NAMES, hashed: true, logged: 'value', exported: false, imported: USE_INTO },
  times: { shape: wholeNumber(1), hashed: true, logged: 'value', exported: false, imported: true },
  setEach: { shape: OBJECT, hashed: true, logged: 'keys', exported: false, imported: true },
  context: { shape: ANYTHING, hashed: false, logged: 'given', exported: true, imported: true },
  profile: { shape: TEXT, hashed: true, logged: 'value', exported: true, imported: true, tracked: true },
  shift: { shape: OBJECT, hashed: true, logged: 'shift', exported: false, imported: true },
  omit: { shape: KEYS_BY_MODEL, hashed: true, logged: 'counts', exported: true, imported: true, tracked: true },
  uploads: { shape: UPLOADS, hashed: true, logged: 'given', exported: false, imported: true },
  transaction: { shape: TRANSACTION, hashed: false, logged: 'given', exported: true, imported: true },
  toStorage: { shape: STORAGE_OR_NAME, hashed: true, logged: 'given', exported: false, imported: true, tracked: true },
  followAdvice: { shape: FLAG, hashed: true, logged: 'value', exported: false, imported: USE_CHECK },
  track: { shape: FLAG, hashed: true, logged: 'value', exported: false, imported: true },
  hooks: { shape: FLAG, hashed: true, logged: 'value', exported: false, imported: true, tracked: true },
  validate: { shape: FLAG, hashed: true, logged: 'value', exported: false, imported: true, tracked: true },
  skipMissing: { shape: FLAG, hashed: false, logged: 'value', exported: true, imported: true, tracked: true },
  dictionary: { shape: ANYTHING, hashed: false, logged: 'given', exported: false, imported: true, tracked: true },
  actor: { shape: ACTOR, hashed: true, logged: 'never', exported: true, imported: true },
  idempotencyKey: { shape: FILLED_TEXT, hashed: false, logged: 'given', exported: false, imported: true },
  fingerprint: { shape: TEXT, hashed: false, logged: 'given', exported: false, imported: true },
  signal: { shape: SIGNAL, hashed: false, logged: 'never', exported: true, imported: true },
  onProgress: { shape: FUNCTION, hashed: false, logged: 'never', exported: true, imported: true },
  limits: { shape: OBJECT, hashed: false, logged: 'value', exported: true, imported: true },
  allowModels: { shape: NAMES, hashed: false, logged: 'given', exported: true, imported: true },
  scope: { shape: OBJECT, hashed: false, logged: 'given', exported: true, imported: true },
  searchPath: { shape: SEARCH_PATH, hashed: false, logged: 'given', exported: true, imported: true },
} satisfies OptionTable;

/** The names of the options that have these traits. */
export type OptionsWith<Traits> = {
  [Name in keyof typeof OPTIONS]: (typeof OPTIONS)[Name] extends Traits ? Name : never;
}[keyof typeof OPTIONS];

/** The table, by an option's name. */
export const OPTION_TRAITS: ReadonlyMap<string, OptionTraits> = new Map(Object.entries(OPTIONS));
