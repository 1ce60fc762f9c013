import type { ResolvedFile } from '../../../rules/resolved';
import type { FileInfo } from '../../../storage/contract';
import type { Transfer } from '../../file-journal/new-files';
import type { FileShape } from '../../file-journal/value';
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
  /** The attribute's new value for `to`. With a `key` function, both are placeholders until that function has run. */
  item: string;
  /** `to` is not random, so it may be the key of someone else's object. */
  chosen: boolean;
  /** A variant shares `holder`, `index` and `item` with its file. `position` is its index in the rule's variants. */
  variant?: { of: FileCopy; position: number };
}

/** What happens to one file, whether or not it is copied. Only a preview lists these. */
export interface FileDecision {
  holder: Holder;
  index: number;
  key: string;
  /** `null` if the file is missing, and `undefined` if its store couldn't be queried. */
  info: FileInfo | null | undefined;
  action: 'copy' | 'share' | 'clear';
  variantOf?: string;
}
