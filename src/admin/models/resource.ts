import type { Model, ModelStatic } from 'sequelize';
import { type Association, associationsOf } from '../../db/sequelize/associations';
import { keyText } from '../../db/sequelize/keys';
import { isReflected } from '../../db/sequelize/reflected';
import type { CloneError, Cloner, FileAttribute, ModelDescription, RelationDescription } from '../../index';
import { isCloneError } from '../../support/errors';
import { countOf, wordsOf } from '../../support/text';
import type { AdminModelOptions } from '../options';
import { humanize, inSentence, listOf, shorten } from '../words';
import { readable } from './bytes';
import { describeField, hasDefault, isShortText, isSortable, type ResourceField } from './fields';
import { hiddenAttributes } from './hidden';
import { type Labels, relationLabelOf } from './labels';
import { mask } from './masks';
import { handleField, namingFields } from './naming';
import { joiningAttributes, type KeyTarget } from './relations';

const DEFAULT_COLUMNS = 4;

/** Reads a model's rules, with the files of all its profiles. Invalid rules give an empty result with `problem`. */
function readRules(cloner: Cloner, model: ModelStatic<Model>): ModelDescription & { problem?: CloneError } {
  try {
    const rules = cloner.describe(model);
    const ofProfiles = rules.profiles.flatMap((profile) => cloner.describe(model, { profile }).files);
    return { ...rules, files: [...rules.files, ...ofProfiles] };
  } catch (problem) {
    if (!isCloneError(problem)) throw problem;
    return { cloneable: false, profiles: [], relations: [], files: [], dates: [], problem };
  }
}

/** A model, with everything that the admin's options and the cloner's rules say about it. */
export class Resource {
  readonly model: ModelStatic<Model>;
  /** Queries merge the default scope themselves, because Sequelize would let our conditions overwrite the scope's. */
  readonly unscoped: ModelStatic<Model>;
  readonly name: string;
  readonly label: string;
  readonly plural: string;
  /** What the search for a model looks in: the words of its labels and its name. */
  readonly searchText: string;
  readonly hidden: ReadonlySet<string>;
  /** The stored attributes that may be shown. */
  readonly fields: ResourceField[];
  readonly keyFields: ResourceField[];
  /** All file attributes, including hidden ones. */
  readonly files: FileAttribute[];
  readonly profiles: string[];
  readonly duplicable: boolean;
  /** The model has no rules, and can be duplicated with a switch for each relation. */
  readonly offersAll: boolean;
  /** The attributes that make up a record's name. */
  readonly naming: ResourceField[];
  /** Whether its rows have no name, and only join other records, as a pivot's do. */
  readonly isLink: boolean;
  /** The visible foreign keys to the records that a link joins. */
  readonly ends: ResourceField[];
  /** The foreign keys to records that are copied with this one, such as its cover. They are parts, and not parents. */
  readonly partKeys: string[];
  /** The names that `nameLinks` has found for one actor's instances. */
  readonly linkNames = new WeakMap<Model, string>();
  /** Set if the rules are invalid. The model is then read-only, since its files and keys are unknown. */
  readonly problem?: CloneError;
  private readonly all: Map<string, ResourceField>;

  constructor(
    readonly options: AdminModelOptions,
    readonly listed: boolean,
    private readonly cloner: Cloner,
    { label, plural }: Labels,
    references: Map<string, KeyTarget>,
  ) {
    const { model } = options;
    const { cloneable, profiles, files, relations, problem } = readRules(cloner, model);
    this.problem = problem;
    this.model = model;
    this.unscoped = model.unscoped();
    this.name = model.name;
    this.label = label;
    this.plural = plural;
    this.searchText = [...new Set([label, plural, model.name].flatMap(wordsOf)), model.name.toLowerCase()].join(' ');
    this.hidden = hiddenAttributes(options);
    this.profiles = profiles;
    this.offersAll = cloneable === undefined && Boolean(options.offerAllRelations);
    this.duplicable = cloneable === true || this.offersAll;
    this.files = files;
    this.partKeys = relations
      .filter(({ kind, mode }) => kind === 'belongsTo' && mode === 'copy')
      .flatMap(({ relation }) => associationsOf(model).get(relation)?.source.key ?? []);

    const filesIn = (name: string) => this.files.filter((file) => file.attribute === name);
    const names = Object.keys(model.getAttributes());
    this.all = new Map(
      names.map((name) => [name, describeField(model, name, options, filesIn(name), references.get(name))]),
    );
    // A virtual attribute may be computed from hidden ones, so it is shown only where the options name it.
    this.fields = [...this.all.values()].filter((field) => !this.hidden.has(field.name) && field.kind !== 'virtual');
    this.keyFields = model.primaryKeyAttributes.map((name) => this.all.get(name)!);
    const { recordName } = options;
    this.naming = recordName
      ? this.named(typeof recordName === 'string' ? [recordName] : [])
      : namingFields(label, this.fields);
    const joining = recordName || this.naming.length > 0 ? [] : joiningAttributes(model, references);
    this.isLink = joining.length > 0;
    this.ends = this.fields.filter(({ name, reference }) => reference && joining.includes(name));
  }

  /** An attribute that may be shown. */
  field(name: string): ResourceField | undefined {
    return this.hidden.has(name) ? undefined : this.all.get(name);
  }

  /** Whether the model has a visible primary key, which a record's URL needs. */
  get addressable(): boolean {
    return this.keyFields.length > 0 && this.keyFields.every((field) => !this.hidden.has(field.name));
  }

  /** Why the model has only a list, if its records have no pages. */
  get whyOnlyListed(): string | undefined {
    if (this.addressable) return undefined;
    const cause = this.keyFields.length > 0 ? 'Their primary key is hidden' : 'Their table has no primary key';
    return `${this.plural} can only be listed. ${cause}, so a single record has no address.`;
  }

  /** Why no form can create a record. A model from the catalogue has no hooks that could supply a missing value. */
  get whyNoNewForm(): string | undefined {
    if (!this.addressable || !isReflected(this.model)) return this.whyOnlyListed;
    const missing = [...this.all.values()].filter(
      (field) =>
        !field.nullable &&
        !field.automatic &&
        !hasDefault(field) &&
        (field.kind === 'other' || this.hidden.has(field.name)),
    );
    if (missing.length === 0) return undefined;
    const what = missing.map(({ name, label }) => (this.hidden.has(name) ? 'a hidden value' : `“${label}”`));
    return `A new ${this.noun} needs ${listOf([...new Set(what)])}, which no form here can supply.`;
  }

  get noun(): string {
    return inSentence(this.label);
  }

  get nouns(): string {
    return inSentence(this.plural);
  }

  count(count: number): string {
    return countOf(count, this.noun, this.nouns);
  }

  /** The columns of the list, after the record's name. */
  get columns(): ResourceField[] {
    const rest = (field: ResourceField) => this.naming.length > 1 || !this.naming.includes(field);
    if (this.options.list) return this.named(this.options.list).filter(rest);
    const brief = this.fields.filter((field) => isSortable(field) && field.kind !== 'longtext');
    const values = brief.filter((field) => !field.automatic && !this.naming.includes(field));
    const updated = brief.filter((field) => field.automatic && /^updated/i.test(field.name));
    return [...values.slice(0, DEFAULT_COLUMNS), ...updated];
  }

  get searchFields(): ResourceField[] {
    if (this.options.search) return this.named(this.options.search).filter(isSortable);
    const texts = this.fields.filter((field) => isShortText(field) && !field.reference);
    const keys = this.keyFields.length === 1 && this.addressable ? this.keyFields : [];
    return [...new Set([...this.naming.filter(isSortable), ...texts.slice(0, 5), ...keys])];
  }

  /** The hasOne, hasMany and belongsToMany relations that may be shown. */
  get relations(): Association[] {
    return [...associationsOf(this.model).values()].filter(
      ({ kind, name }) => kind !== 'belongsTo' && !this.hidden.has(name),
    );
  }

  /** The target's fields by which the `order` rule sorts the rows of a relation. */
  orderOf(association: Association, target: Resource): ResourceField[] {
    if (this.problem || target.problem) return [];
    return this.cloner
      .orderOf(this.model, association)
      .flatMap((name) => target.field(name) ?? [])
      .filter(isSortable);
  }

  relationLabel(name: string): string {
    const association = associationsOf(this.model).get(name);
    return this.options.labels?.[name] ?? (association ? relationLabelOf(association) : humanize(name));
  }

  isLocked(name: string): boolean {
    const { readOnly = false } = this.options;
    return typeof readOnly === 'boolean' ? readOnly : readOnly.includes(name);
  }

  /** What a form may change. A primary key can only be given to a new row. */
  editable(row: 'new' | 'stored'): ResourceField[] {
    return this.fields.filter(({ name, kind, automatic, primary, file, reference }) => {
      if (automatic || kind === 'other' || (primary && row === 'stored') || (file && !file.storage)) return false;
      return !this.isLocked(name) && !(reference && this.isLocked(reference.label));
    });
  }

  copiedRelations(profile?: string): RelationDescription[] {
    if (!this.duplicable) return [];
    return this.cloner.describe(this.model, { profile, relations: this.offersAll ? 'all' : undefined }).relations;
  }

  /** The bare name. Pages that may show namesakes or links use `describeRecords`. */
  nameOf(record: Model): string {
    if (this.isLink) return this.linkNames.get(record) ?? this.label;
    const name = this.nameParts(record)
      .filter((part) => part != null && typeof part !== 'object')
      .join(' ');
    const key = this.addressable
      ? this.keyFields.map((field) => keyText(readable(field, record.getDataValue(field.name))))
      : [];
    const visible = this.naming.length > 0 && this.naming.every((field) => !field.masked);
    return shorten((visible ? name : mask(name)).trim() || `${this.label} ${key.join(', ')}`.trim(), 120);
  }

  private nameParts(record: Model): unknown[] {
    const { recordName } = this.options;
    try {
      if (typeof recordName === 'function') return [recordName(record)];
      const parts = this.naming.map((field) => readable(field, record.get(field.name)));
      const handle = recordName || parts.some(Boolean) ? undefined : handleField(this.naming, this.fields);
      return handle ? [record.get(handle.name)] : parts;
    } catch {
      // If the host's code throws, name the row by its key, so that it can still be opened and corrected.
      return [];
    }
  }

  /** Looks fields up by name. The name of a belongsTo resolves to its foreign key. */
  private named(names: readonly string[]): ResourceField[] {
    const byRelation = (name: string) => this.fields.find((field) => field.reference?.label === name);
    return names.flatMap((name) => this.field(name) ?? byRelation(name) ?? []);
  }
}
