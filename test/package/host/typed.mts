import express from 'express';
import { DataTypes, Model, Sequelize } from 'sequelize';
import type { CreationOptional, InferAttributes, InferCreationAttributes, NonAttribute } from 'sequelize';
import { cloneable, CloneableModel, CloneError, Cloner, DiskStorage } from 'sequelize-cloner';
import { createAdmin } from 'sequelize-cloner/admin';

class Track extends Model {}
class Album extends CloneableModel<InferAttributes<Album>, InferCreationAttributes<Album>> {
  declare id: CreationOptional<number>;
  declare title: string;
  declare tracks: NonAttribute<Track[]>;
}

const sequelize = new Sequelize({ dialect: 'sqlite', logging: false });
const id = { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true };
Track.init({}, { sequelize });
Album.init({ id, title: DataTypes.STRING }, { sequelize });
Album.hasMany(Track, { as: 'tracks' });
cloneable(Album, { relations: ['tracks'] });

const cloner = new Cloner({ sequelize, storage: new DiskStorage({ root: 'files' }) });
express().use('/admin', createAdmin({ cloner, models: [Album], authenticate: (req) => ({ id: req.ip ?? '' }) }));

await sequelize.sync();
const album = await Album.create({ title: 'Live' });
const copy: Album = await album.duplicate({ set: { title: 'Encore' } });
console.log(copy.id, copy.title);

export const isGone = (error: unknown) => error instanceof CloneError && error.code === 'not_found';

/** Never called. If a type had become `any`, its line would compile. */
export async function mistakes() {
  // @ts-expect-error: no such relation
  cloneable(Album, { relations: ['trakcs'] });
  // @ts-expect-error: no such attribute
  await album.duplicate({ set: { titel: 'Encore' } });
  // @ts-expect-error: the base class is a real Model
  await album.svae();
  // @ts-expect-error: a copy has the type of its source
  return (await cloner.duplicate(album)).clone.titel;
}
