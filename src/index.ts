export { CloneableModel } from './cloneable-model';
export { Cloner } from './cloner';
export { CloneError } from './support/errors';
export { cloneable } from './rules/declare';
export { Cloneable, CloneExempt, CloneFile, CloneRelation } from './rules/decorators';
export { declareRules } from './rules/rules-file';
export { defineModels } from './engine/reflection';
export { DiskStorage } from './storage/disk';

export type {
  ArchiveInput,
  ExportOptions,
  ExportResult,
  ImportOptions,
  ImportPreview,
  OutsideRow,
} from './runs/archive/types';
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
} from './runs/audit/types';
export type { CheckedBlocker, CheckOptions, CheckReport, NotChecked } from './runs/check/types';
export type { DuplicateOptions } from './cloneable-model';
export type {
  CloneManyOptions,
  CloneOptions,
  CloneResult,
  DescribeOptions,
  FileAttribute,
  ModelDescription,
  RelationDescription,
} from './runs/copy/types';
export type { ClonerEvents, OutcomeEvent, RefreshedEvent, UndoneEvent } from './runs/events/types';
export type { Blocker, Facts, Warning } from './support/notices';
export type { AdviceCode } from './support/notices/advice';
export type { CloneErrorCode, WarningCode } from './support/notices/kind';
export type { Preview, PreviewFile, ShiftedDates, TreeNode, ValueChange } from './engine/preview/types';
export type { DefineModelsOptions, ReflectionWarning } from './engine/reflection/types';
export type { Progress } from './support/progress';
export type { Job, JobControl, JobHandler, Queue } from './runs/queue/contract';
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
  RelationKey,
  RelationName,
  RelationRule,
  Relations,
  Rules,
  RulesByModel,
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
export type { Actor, Counts, Key, RelationKind, Subject } from './support/terms';
export type { ClonerOptions, SweepOptions, SweepResult } from './cloner-options';
export type {
  Conflict,
  RefreshChange,
  RefreshOptions,
  RefreshPreview,
  RefreshResult,
  Resolution,
} from './runs/refresh/types';
export type { UndoFile, UndoOptions, UndoPreview, UndoResult } from './runs/undo/types';
