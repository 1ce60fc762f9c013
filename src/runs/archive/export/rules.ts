import { type ModelClass, storedAttributes, tableKey } from '../../../db/sequelize/metadata';
import type { Stores } from '../../../engine/file-journal/stores';
import { mergeValues } from '../../../rules/merge-values';
import type { ResolvedFile } from '../../../rules/resolved';
import { ArchiveRules } from '../rules';
import type { ExportOptions } from '../types';

export class ExportRules extends ArchiveRules {
  constructor(
    private readonly exporting: ExportOptions,
    private readonly stores: Stores,
  ) {
    super(exporting);
  }

  /** The attributes that name an outside row. A rule that omits or changes one may be meant to keep it private. */
  namesOf(model: ModelClass): string[] {
    const reached = [...this.reached].filter((rules) => tableKey(rules.model) === tableKey(model));
    const all = [this.rulesFor(model, []), ...reached];
    const isPlain = (name: string) =>
      all.every(({ values, unique }) => !values.has(name) && unique.get(name) !== 'random');
    const stored = storedAttributes(model).map(({ fieldName }) => fieldName);
    const wanted = this.exporting.names?.attributesOf(model.name) ?? [];
    return wanted.filter((name) => stored.includes(name) && isPlain(name));
  }

  mayShowName(text: string): boolean {
    return this.exporting.names?.mayShow(text) === true;
  }

  /** In a copy, `set` overrides `except` and `only`. An export doesn't apply `set`, so here the omission must win. */
  protected override valuesOf(...[model, layers, ...checks]: Parameters<typeof mergeValues>) {
    const merged = mergeValues(model, layers, ...checks);
    const withoutSet = layers.map((layer) => ({ ...layer, set: undefined, unique: undefined }));
    const values = new Map(merged.values);
    const omitting = mergeValues(model, withoutSet, ...checks);
    for (const [name, rule] of omitting.values) {
      if (rule.kind === 'default') values.set(name, rule);
    }
    const isOmitted = (name: string) => omitting.paths.some((rule) => rule.name === name && rule.kind === 'except');
    const changing = merged.paths.filter(({ kind, name }) => (kind === 'set' || kind === 'random') && !isOmitted(name));
    return { ...merged, values, paths: [...omitting.paths, ...changing] };
  }

  /** Shared files are exported too, because the importer's store doesn't have them. */
  protected fileRule(_model: ModelClass, rule: ResolvedFile): ResolvedFile {
    return rule.mode === 'share' && this.stores.find(rule) ? { ...rule, mode: 'copy', missing: 'keep' } : rule;
  }
}
