export { CloneableModel } from './cloneable-model';
export { Cloner } from './cloner';
export { CloneError } from './errors';
export { cloneable } from './rules/declare';
export { Cloneable, CloneExempt, CloneFile, CloneRelation } from './rules/decorators';
export { DiskStorage } from './storage/disk';

export type {
  ArchiveInput,
  ExportOptions,
  ExportResult,
  ImportOptions,
  ImportPreview,
  OutsideRow,
} from './archive/types';
export type {
  HistoryQuery,
  Lineage,
  PruneOptions,
  PruneResult,
  Run,
  RunError,
  RunFile,
  RunRecord,
  RunStatus,
} from './audit/types';
export type { DuplicateOptions } from './cloneable-model';
export type {
  CloneManyOptions,
  CloneOptions,
  CloneResult,
  DescribeOptions,
  FileAttribute,
  ModelDescription,
  RelationDescription,
} from './copy/types';
export type { ClonerEvents, OutcomeEvent, UndoneEvent } from './events/types';
export type { Blocker, Facts, Warning } from './notices';
export type { AdviceCode } from './notices/advice';
export type { CloneErrorCode, WarningCode } from './notices/kind';
export type { Preview, PreviewFile, ShiftedDates, TreeNode, ValueChange } from './preview/types';
export type { Progress } from './progress';
export type { Job, JobControl, JobHandler, Queue } from './queue/contract';
export type { Advice } from './rules/advice';
export type { Dictionary, Limits, Shift, Suffixes } from './rules/options';
export type {
  AttributeName,
  CloneEvent,
  FileKeyInfo,
  FileRule,
  FileUrl,
  MatchRule,
  ModelReference,
  ModelRules,
  PatternReference,
  OrderRule,
  Reference,
  RelationName,
  RelationRule,
  Relations,
  Rules,
  TransformStep,
  TreeRule,
  UniqueRule,
} from './rules/types';
export type {
  CopyOptions,
  CreateOptions,
  FileInfo,
  FileProperties,
  Storage,
  StorageCallOptions,
  WriteOptions,
} from './storage/contract';
export type { DiskStorageOptions } from './storage/disk';
export type { Actor, Counts, Key, RelationKind, Subject } from './terms';
export type { ClonerOptions, SweepOptions, SweepResult } from './types';
export type { UndoFile, UndoOptions, UndoPreview, UndoResult } from './undo/types';
