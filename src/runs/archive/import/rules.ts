import { type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import { fixedValues } from '../../../db/sequelize/where';
import type { Stores } from '../../../engine/file-journal/stores';
import { addressing } from '../../../engine/file-journal/value';
import type { ResolvedFile, ResolvedRules, ValueRule } from '../../../rules/resolved';
import type { Storage } from '../../../storage/contract';
import { ArchiveRules, holderName, type IndexMatch } from '../rules';
import type { ImportOptions } from '../types';
import type { ArchiveFiles } from './files';

/** The importer's rules, restricted so that an untrusted archive can't reach a row or a file that isn't its own. */
export class ImportRules extends ArchiveRules {
  /** By table, its only unique index, which serves as the default `match` rule. */
  readonly uniqueOf = new Map<string, IndexMatch>();

  constructor(
    private readonly given: ImportOptions,
    private readonly stores: Stores,
    private readonly files: ArchiveFiles,
  ) {
    super(given);
  }

  declaredMatchOf(model: ModelClass): ResolvedRules['match'] {
    return this.unlessHidden(model, super.matchOf(model));
  }

  override matchOf(model: ModelClass): ResolvedRules['match'] {
    const index = this.uniqueOf.get(tableKey(model));
    return this.unlessHidden(model, super.matchOf(model) ?? (index && { ...index, missing: 'block', isImplied: true }));
  }

  private unlessHidden(model: ModelClass, rule: ResolvedRules['match']): ResolvedRules['match'] {
    const { hidden } = this.given;
    if (!rule || !hidden) return rule;
    // The archive can't choose a value that the scope fixes, so it can't use that attribute to probe for values.
    const isCompared = (name: string) => rule.by.includes(name) && !this.fixedByScope(model).has(name);
    return this.withheldOf(model, hidden).some(isCompared) ? undefined : rule;
  }

  private fixedByScope(model: ModelClass): Map<string, unknown> {
    const { scope = {} } = this.given;
    return fixedValues(model, Object.hasOwn(scope, model.name) ? scope[model.name] : undefined);
  }

  /** A value from the importer's `set` doesn't come from the archive, so it need not be withheld. */
  protected override withhold(values: Map<string, ValueRule>, name: string): void {
    if (values.get(name)?.kind !== 'set') super.withhold(values, name);
  }

  /** An attribute that the scope fixes to one value is set to that value. */
  protected override valueRules(model: ModelClass, values: Map<string, ValueRule>): Map<string, ValueRule> {
    for (const [name, value] of this.fixedByScope(model)) {
      const isOwnKey = model.primaryKeyAttributes.length === 1 && model.primaryKeyAttribute === name;
      if (!isOwnKey && values.get(name)?.kind !== 'set') values.set(name, { kind: 'set', value });
    }
    return values;
  }

  /** An unchanged key could name someone else's object in our store, so every file is copied or cleared. */
  protected fileRule(model: ModelClass, rule: ResolvedFile): ResolvedFile & { from?: Storage } {
    const isShared = rule.mode === 'share';
    if (isShared && !this.stores.find(rule)) {
      this.warn(
        `${holderName(model, rule)} is left empty: an import can't share files, and there is no storage to copy them to.`,
        model,
      );
      return { ...rule, mode: 'clear' };
    }
    const { toKey, fromKey } = addressing(rule);
    return {
      ...rule,
      mode: isShared ? 'copy' : rule.mode,
      missing: isShared || rule.missing === 'keep' ? 'clear' : rule.missing,
      url: { toKey: (item) => this.files.keyAt(item) ?? toKey(item), fromKey },
      from: this.files.storeFor(holderName(model, rule)),
    };
  }
}
