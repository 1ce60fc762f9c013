import type { Stores } from '../../files/stores';
import type { ModelClass } from '../../model/metadata';
import type { ResolvedFile } from '../../rules/resolved';
import { ArchiveRules } from '../rules';
import type { ExportOptions } from '../types';

export class ExportRules extends ArchiveRules {
  constructor(
    options: ExportOptions,
    private readonly stores: Stores,
  ) {
    super(options);
  }

  /** A file that copies share has to travel too: the importer has no such object. */
  protected fileRule(_model: ModelClass, rule: ResolvedFile): ResolvedFile {
    return rule.mode === 'share' && this.stores.find(rule) ? { ...rule, mode: 'copy', missing: 'keep' } : rule;
  }
}
