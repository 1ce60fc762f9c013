import type { Transfer } from '../../file-journal/new-files';
import type { FileShape } from '../../file-journal/value';
import type { ResolvedFile } from '../../../rules/resolved';
import type { FileInfo } from '../../../storage/contract';
import type { Field } from './field';
import type { Position } from './row-set';

/** One file attribute of one row, or one path in it. */
export interface Holder extends Position {
  field: Field;
  rule: ResolvedFile;
  form: FileShape;
}

export interface FileCopy extends Transfer {
  holder: Holder;
  index: number;
  /** What the copy's attribute holds for `to`. Under a `key` function, both are stand-ins until that has run. */
  item: string;
  /** `to` is not random, so it may be the key of someone else's object. */
  chosen: boolean;
  /** No row holds a variant's key: it has the `holder`, `index` and `item` of its file. `position` is among the rule's variants. */
  variant?: { of: FileCopy; position: number };
}

/** What happens to one file, whether or not it is copied. Only a preview lists these. */
export interface FileDecision {
  holder: Holder;
  index: number;
  key: string;
  /** `null` when it is missing, and `undefined` when its store couldn't be asked. */
  info: FileInfo | null | undefined;
  action: 'copy' | 'share' | 'clear';
  variantOf?: string;
}
