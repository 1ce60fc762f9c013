import { requirePeer } from './support/optional-peer';

// eslint-disable-next-line @typescript-eslint/no-require-imports -- an import could not be caught
requirePeer('sequelize-cloner/s3', '@aws-sdk/client-s3', () => require('@aws-sdk/client-s3'));

export { S3Storage } from './storage/s3/storage';
export type { S3StorageOptions } from './storage/s3/options';
