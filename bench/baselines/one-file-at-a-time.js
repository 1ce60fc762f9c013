// Bulk for the rows, and one CopyObject after another for their files.
const { randomUUID } = require('node:crypto');
const { valuesOf } = require('./values');

function copyOwner({ sequelize, source, Root }, client, Bucket) {
  return sequelize.transaction(async (transaction) => {
    const owner = await Root.create(valuesOf(source.get()), { transaction });
    const photos = [];
    for (const photo of await source.getPhotos({ order: ['id'], transaction })) {
      const file = `${randomUUID()}/${photo.file}`;
      await client.copyObject({ Bucket, Key: file, CopySource: `${Bucket}/${photo.file}` });
      photos.push(valuesOf(photo.get(), { ownerId: owner.id, file }));
    }
    await Root.associations.photos.target.bulkCreate(photos, { transaction });
  });
}

module.exports = { copyOwner };
