// Stands in for your own migrations in docker-compose.yml: makes the bucket, the blog's tables and one article.
const { CreateBucketCommand, S3Client } = require('@aws-sdk/client-s3');
const { DataTypes, Sequelize } = require('sequelize');
const { S3Storage } = require('sequelize-cloner/s3');
const defineModels = require('../javascript/models');
const seed = require('../javascript/seed');

async function main({ DATABASE_URL, S3_BUCKET, S3_ENDPOINT, S3_REGION, S3_ACCESS_KEY_ID, S3_SECRET_ACCESS_KEY }) {
  const client = new S3Client({
    endpoint: S3_ENDPOINT,
    region: S3_REGION,
    credentials: { accessKeyId: S3_ACCESS_KEY_ID, secretAccessKey: S3_SECRET_ACCESS_KEY },
    forcePathStyle: true,
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
  await client.send(new CreateBucketCommand({ Bucket: S3_BUCKET })).catch((error) => {
    if (error.name !== 'BucketAlreadyOwnedByYou') throw error;
  });

  const sequelize = new Sequelize(DATABASE_URL, { logging: false });
  defineModels(sequelize, DataTypes);
  await sequelize.sync();
  if ((await sequelize.models.Article.count()) === 0)
    await seed(sequelize, new S3Storage({ client, bucket: S3_BUCKET }));
  await sequelize.close();
  client.destroy();
}

main(process.env);
