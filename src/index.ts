export { CloneableModel } from './cloneable-model';
export { Cloner } from './cloner';
export { CloneError } from './errors';
export { cloneable } from './rules/declare';
export { Cloneable, CloneExempt, CloneFile, CloneRelation } from './rules/decorators';
export { DiskStorage } from './storage/disk';

export type { HistoryQuery, Lineage, Run, RunError, RunFile, RunRecord, RunStatus } from './audit/types';
export type { DuplicateOptions } from './cloneable-model';
export type { CloneErrorCode, Key, Subject } from './errors';
export type { Job, JobControl, JobHandler, Queue } from './queue/contract';
export type {
  Actor,
  AttributeName,
  CloneEvent,
  FileKeyInfo,
  FileRule,
  FileUrl,
  ModelReference,
  ModelRules,
  Reference,
  RelationKind,
  RelationName,
  RelationRule,
  Relations,
  Rules,
  TransformStep,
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
export type {
  Blocker,
  CloneOptions,
  CloneResult,
  ClonerEvents,
  ClonerOptions,
  Counts,
  DescribeOptions,
  Dictionary,
  FileAttribute,
  Limits,
  ModelDescription,
  OutcomeEvent,
  Preview,
  PreviewFile,
  Progress,
  RelationDescription,
  Suffixes,
  SweepOptions,
  SweepResult,
  TreeNode,
  ValueChange,
  Warning,
  WarningCode,
} from './types';
