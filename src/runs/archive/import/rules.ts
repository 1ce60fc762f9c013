import type { Stores } from '../../../engine/file-journal/stores';
import { addressing } from '../../../engine/file-journal/value';
import { tableKey } from '../../../db/sequelize/metadata';
import type { ModelClass } from '../../../db/sequelize/metadata';
import { fixedValues } from '../../../db/sequelize/where';
import type { ResolvedFile, ResolvedRules, ValueRule } from '../../../rules/resolved';
import type { Storage } from '../../../storage/contract';
import { ArchiveRules, holderName } from '../rules';
import type { ImportOptions } from '../types';
import type { ArchiveFiles } from './files';

/** The importer's rules, narrowed so that nothing in an archive can lead to a row or a file that isn't its own. */
export class ImportRules extends ArchiveRules {
  /** By table, the attributes of its only unique index, which stand in for a `match` rule. */
  readonly uniqueOf = new Map<string, string[]>();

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
    const by = this.uniqueOf.get(tableKey(model));
    return this.unlessHidden(model, super.matchOf(model) ?? (by && { by, missing: 'block' }));
  }

  private unlessHidden(model: ModelClass, rule: ResolvedRules['match']): ResolvedRules['match'] {
    const { hidden } = this.given;
    if (!rule || !hidden) return rule;
    // The archive has no say in what the scope fixes, so it can try out no value there.
    const isCompared = (name: string) => rule.by.includes(name) && !this.fixedByScope(model).has(name);
    return this.withheldOf(model, hidden).some(isCompared) ? undefined : rule;
  }

  private fixedByScope(model: ModelClass): Map<string, unknown> {
    const { scope = {} } = this.given;
    return fixedValues(model, Object.hasOwn(scope, model.name) ? scope[model.name] : undefined);
  }

  /** What the importer sets is none of the archive's. */
  protected override withhold(values: Map<string, ValueRule>, name: string): void {
    if (values.get(name)?.kind !== 'set') super.withhold(values, name);
  }

  /** What the scope sets equal to one value is filled in. */
  protected override valueRules(model: ModelClass, values: Map<string, ValueRule>): Map<string, ValueRule> {
    for (const [name, value] of this.fixedByScope(model)) {
      const isOwnKey = model.primaryKeyAttributes.length === 1 && model.primaryKeyAttribute === name;
      if (!isOwnKey && values.get(name)?.kind !== 'set') values.set(name, { kind: 'set', value });
    }
    return values;
  }

  /** A key that stayed as it is would name somebody else's object here, so every file is copied or cleared. */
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
