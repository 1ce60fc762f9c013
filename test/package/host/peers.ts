import type { S3Client } from '@aws-sdk/client-s3';
import type { Sequelize } from 'sequelize-typescript';
import { Cloner } from 'sequelize-cloner';
import { BullQueue } from 'sequelize-cloner/bullmq';
import { S3Storage } from 'sequelize-cloner/s3';

export function makeCloner(sequelize: Sequelize, client: S3Client, connection: string): Cloner {
  const storage = new S3Storage({ client, bucket: 'files' });
  return new Cloner({ sequelize, storage, audit: true, queue: new BullQueue({ connection }) });
}
