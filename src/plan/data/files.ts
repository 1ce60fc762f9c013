import type { Transfer } from '../../files/new-files';
import type { Form } from '../../files/value';
import type { FileRule } from '../../rules/types';
import type { FileInfo } from '../../storage/contract';
import type { Field } from './field';
import type { Position } from './row-set';

/** One file attribute of one row. */
export interface Holder extends Position {
  field: Field;
  rule: FileRule;
  form: Form;
}

export interface FileCopy extends Transfer {
  holder: Holder;
  index: number;
  /** What the copy's attribute holds for `to`. Under a `key` function, both are stand-ins until that has run. */
  item: string;
}

/** What happens to one file, whether or not it is copied. Only a preview lists these. */
export interface FileDecision {
  holder: Holder;
  index: number;
  key: string;
  /** `null` when it is missing, and `undefined` when its store couldn't be asked. */
  info: FileInfo | null | undefined;
  action: 'copy' | 'share' | 'clear';
}
