import { CloneError, failure, messageOf, shown } from '../../support/errors';
import { noSuchFile } from '../errors';

type SdkError = { name?: string; $metadata?: { httpStatusCode?: number; attempts?: number } } | undefined;

export const statusOf = (error: unknown) => (error as SdkError)?.$metadata?.httpStatusCode;
export const nameOf = (error: unknown) => (error as SdkError)?.name;
export const wasRetried = (error: unknown) => ((error as SdkError)?.$metadata?.attempts ?? 1) > 1;

export type Action = 'look up' | 'read' | 'write' | 'copy' | 'delete' | 'list';

const PERMISSIONS: Record<Action, string> = {
  'look up': 's3:GetObject, and s3:ListBucket, without which S3 gives this answer for a missing key too',
  read: 's3:GetObject',
  write: 's3:PutObject, and s3:PutObjectAcl when `acl` is set',
  copy:
    's3:GetObject and s3:PutObject; s3:GetObjectTagging and s3:PutObjectTagging unless `tags` is false; ' +
    's3:PutObjectAcl when `acl` is set; and the use of its KMS key',
  delete: 's3:DeleteObject',
  list: 's3:ListBucket',
};

const ARCHIVED = 'The object is archived: restore it first.';
const ADVICE: Record<string, string> = {
  InvalidObjectState: ARCHIVED,
  ObjectNotInActiveTierError: ARCHIVED,
  AccessControlListNotSupported: "The bucket has ACLs turned off: leave out S3Storage's `acl`.",
  NoSuchBucket: "Check S3Storage's `bucket` and the client's endpoint.",
  PermanentRedirect: "The bucket is in another region than the client's.",
  InvalidAccessKeyId: "Check the client's credentials.",
  SignatureDoesNotMatch: "Check the client's credentials.",
  ExpiredToken: "Check the client's credentials.",
};

/** Turns an SDK error into a CloneError, with a hint on how to fix it where one is known. */
export function explain(error: unknown, action: Action, bucket: string, key: string): CloneError {
  if (error instanceof CloneError) return error;
  const name = nameOf(error) ?? 'Error';
  if (name === 'NoSuchKey') return noSuchFile(key, error);
  const status = statusOf(error);
  const wayOut = ADVICE[name] ?? (status === 403 ? `The credentials need ${PERMISSIONS[action]}.` : '');
  // The SDK reports "Unknown" when the response has no error name or no message.
  const parts = [status, name, messageOf(error).replace(/\.$/, '')];
  const said = parts.filter((part) => part && !/^(Unknown|Error$)/.test(String(part))).join(' ');
  return failure({ reason: 'store_refused', action, values: shown(key), bucket, said, wayOut }, error);
}
