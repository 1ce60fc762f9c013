import express from 'express';
import { Model, Sequelize, type InferAttributes, type InferCreationAttributes, type NonAttribute } from 'sequelize';
import { cloneable, CloneError, Cloner, DiskStorage } from 'sequelize-cloner';
import { createAdmin } from 'sequelize-cloner/admin';

class Track extends Model {}
class Album extends Model<InferAttributes<Album>, InferCreationAttributes<Album>> {
  declare title: string;
  declare tracks: NonAttribute<Track[]>;
}

cloneable(Album, { relations: ['tracks'], set: { title: 'Encore' } });
// @ts-expect-error: without real types, this line would compile
cloneable(Album, { relations: ['trakcs'] });

const cloner = new Cloner({ sequelize: new Sequelize('sqlite::memory:'), storage: new DiskStorage({ root: 'files' }) });
express().use('/admin', createAdmin({ cloner, models: [Album], authenticate: (req) => ({ id: req.ip ?? '' }) }));

export const title: string = (await cloner.duplicate(new Album())).clone.title;
export const isGone = (error: unknown) => error instanceof CloneError && error.code === 'not_found';
