import { GetObjectAclCommand, GetObjectTaggingCommand, type HeadObjectOutput } from '@aws-sdk/client-s3';
import type { Bucket } from './bucket';
import type { ObjectParameters, Target } from './create';
import { statusOf } from './errors';
import type { Settings } from './options';

/** An object that is copied. */
export interface Source {
  bucket: Bucket;
  key: string;
  head: HeadObjectOutput;
}

/** The request parameters that the store's options set on every new object. */
export function configured({ acl, storageClass, encryption }: Settings): ObjectParameters {
  return { ACL: acl === 'source' ? undefined : acl, StorageClass: storageClass, ...encryption };
}

/** The settings that S3 drops from a copy unless the request repeats them. */
export async function carriedOver(source: Source, { bucket, signal }: Target): Promise<ObjectParameters> {
  const { settings } = bucket;
  const { head } = source;
  return {
    ...configured(settings),
    StorageClass: settings.storageClass ?? head.StorageClass,
    WebsiteRedirectLocation: head.WebsiteRedirectLocation,
    ...(settings.encryption ? {} : await encryptionOf(source, bucket, signal)),
    ...(settings.acl === 'source' ? await grantsOf(source, signal) : {}),
  };
}

async function encryptionOf({ bucket, head }: Source, target: Bucket, signal?: AbortSignal): Promise<ObjectParameters> {
  const { ServerSideEncryption, SSEKMSKeyId, BucketKeyEnabled } = head;
  // A KMS key only works in its own region. In another region, the target bucket's default encryption applies.
  const region = SSEKMSKeyId?.match(/^arn:[^:]+:kms:([^:]+):/)?.[1];
  const moves = region && bucket.settings.bucket !== target.settings.bucket && region !== (await target.region(signal));
  return moves ? {} : { ServerSideEncryption, SSEKMSKeyId, BucketKeyEnabled };
}

const GRANT_PARAMETERS = {
  FULL_CONTROL: 'GrantFullControl',
  READ: 'GrantRead',
  READ_ACP: 'GrantReadACP',
  WRITE_ACP: 'GrantWriteACP',
} as const;

async function grantsOf({ bucket, key }: Source, signal?: AbortSignal): Promise<ObjectParameters> {
  const command = new GetObjectAclCommand(bucket.locate(key));
  const { Owner, Grants = [] } = await bucket.send(command, signal);
  // The owner's own grant is implicit, and a bucket with ACLs turned off would reject it.
  if (Grants.every(({ Grantee }) => Grantee?.ID === Owner?.ID)) return {};
  const parameters: ObjectParameters = {};
  for (const [permission, parameter] of Object.entries(GRANT_PARAMETERS)) {
    const grantees = Grants.filter(({ Permission }) => Permission === permission).map(({ Grantee }) =>
      Grantee?.URI ? `uri="${Grantee.URI}"` : `id="${Grantee?.ID}"`,
    );
    if (grantees.length > 0) parameters[parameter] = grantees.join(', ');
  }
  return parameters;
}

/** The source's tags, as the `Tagging` parameter takes them. */
export async function taggingOf(source: Source, { bucket, signal }: Target): Promise<string | undefined> {
  if (!bucket.settings.tags || source.head.TagCount === 0) return undefined;
  const command = new GetObjectTaggingCommand(source.bucket.locate(source.key));
  try {
    const { TagSet = [] } = await source.bucket.send(command, signal);
    const pairs = TagSet.map(({ Key = '', Value = '' }) => `${encodeURIComponent(Key)}=${encodeURIComponent(Value)}`);
    return pairs.join('&') || undefined;
  } catch (error) {
    // The server doesn't support tags.
    if (statusOf(error) === 501) return undefined;
    throw error;
  }
}
