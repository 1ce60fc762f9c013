import { DataTypes } from 'sequelize';
import type { Model, Sequelize } from 'sequelize';
import { cloneable } from 'sequelize-cloner';
import type { Cloner } from 'sequelize-cloner';
import { exactly } from './exactly';

declare const sequelize: Sequelize;
declare const cloner: Cloner;

// An untyped model takes any name. Those are checked when the rules are used.
const Loose = sequelize.define('Loose', { title: DataTypes.STRING });
cloneable(Loose, {
  relations: { anything: { except: ['at all'], relations: ['deeper'] }, '*': true },
  set: { title: 'A' },
  transform: { title: (title: string) => title.trim() },
  references: { 'layout.hero': 'Photo' },
});

type NoteRow = Model<{ id: number; text: string }>;
const Note = sequelize.define<NoteRow>('Note', { id: DataTypes.INTEGER, text: DataTypes.STRING });
cloneable(Note, { relations: ['undeclared'], transform: { text: (text) => exactly<string>()(text) } });
// @ts-expect-error: attributes that are given as a type argument are checked
cloneable(Note, { except: ['txet'] });

export async function calls(note: NoteRow) {
  exactly<NoteRow>()((await cloner.duplicate(note)).clone);
}
