import type { Model } from 'sequelize';
import { writingMethods } from '../../../db/sequelize/associations';
import { type RecordClass, withoutDefaults } from '../../../db/sequelize/instances';
import { methodsOf, type ModelClass, setValues } from '../../../db/sequelize/metadata';
import { entry } from '../../../support/collections';
import { invalidRules } from '../../../support/errors';
import { one } from '../../../support/notices/kind';
import { decode } from '../../cells/encode';
import { detach, isSame } from '../../cells/snapshot';
import type { Context } from '../context';
import type { Edit, Field } from '../data/field';
import type { Position } from '../data/row-set';
import { editTo, targetAttribute } from './edits';
import { isGivenByRule } from './rule';

type Values = Record<string, unknown>;
type Method = (...args: unknown[]) => unknown;

const draftClasses = new WeakMap<ModelClass, RecordClass>();

/** Attributes explicitly set to null. Comparing can't tell, since a foreign key to an unwritten row is null already. */
const nulled = new WeakMap<object, Set<unknown>>();

/** A subclass that behaves like the model, but allows changing the primary key and refuses to write. */
function draftClass(model: ModelClass): RecordClass {
  const inherited = methodsOf(model);
  const note = (draft: object, [name, value]: unknown[]) =>
    value === null && entry(nulled, draft, () => new Set()).add(name);
  const methods: Record<string, Method> = {
    set(this: Model, ...args) {
      // Sequelize silently ignores a new value for a primary key that is already set.
      if (model.primaryKeyAttributes.includes(args[0] as string)) this.dataValues[args[0] as string] = null;
      note(this, args);
      return inherited.set!.apply(this, args);
    },
    setDataValue(this: Model, ...args) {
      note(this, args);
      return inherited.setDataValue!.apply(this, args);
    },
  };
  // A draft may still have its source's natural key, so these methods would change the source row.
  for (const name of writingMethods(model)) {
    methods[name] = async () => {
      const message = `A hook called ${name}() on the copy of ${one(model.name)} before it was written. In onCloning, only change its attributes; do the rest in onCloned.`;
      throw invalidRules(message, { model: model.name });
    };
  }
  return withoutDefaults(model, methods);
}

/** The copy of a row as an instance, before it is written: for setters, validators and hooks to work on. */
export class Draft {
  readonly instance: Model;
  /** The values as `collect` last saw them, in the order of the attributes. */
  private readonly before: unknown[] = [];

  private readonly Unsaved: RecordClass;
  private readonly stored: Values;

  /** Without `source`, the draft holds only the values that the plan has read or changed. */
  constructor(
    private readonly context: Context,
    readonly position: Position,
    source?: Model,
  ) {
    const { rows, row } = position;
    const model = rows.modelAt(row);
    const copyModel = context.targetModel(model);
    this.Unsaved = entry(draftClasses, copyModel, () => draftClass(copyModel));
    this.instance = new this.Unsaved(undefined, { raw: true });
    // Spreading an object is faster than assigning its properties one by one.
    const [values, previous]: Values[] = [{ ...source?.dataValues }, { ...source?.dataValues }];
    setValues(this.instance, values, previous);
    this.stored = previous;

    for (const [field, { fieldName }] of rows.attributesFor(model)) {
      // Hooks see the value without its suffix. Uniqueness is checked again after they have run.
      const edit = field.unsuffixed(row);
      const stored = source ? previous[fieldName] : this.decode(field, field.stored(row));
      if (!source) previous[fieldName] = stored;
      let value = stored;
      if (edit)
        value = edit.value !== undefined ? edit.value : this.decode(field, edit.make ? field.made[row] : edit.cell);
      else if (field.linkAt(row)) value = this.decode(field, field.value(row));

      // Snapshot the value, since a hook could mutate the source's. Hooks can't reach the shared timestamp.
      this.before.push(edit?.origin === 'stamp' ? value : detach(value));
      if (!source || value !== stored || typeof value === 'object') values[fieldName] = detach(value);
      if (isGivenByRule(field, row)) this.instance.changed(fieldName as keyof Model, true);
    }
  }

  private decode(field: Field, cell: Edit['cell']): unknown {
    const { rows, row } = this.position;
    const attribute = targetAttribute(this.context, rows, field, rows.modelAt(row));
    return decode(this.context.target.database, field.target, attribute, cell ?? null);
  }

  /** The source as an instance of the draft's class, which refuses to write. */
  asStored(): Model {
    const instance = new this.Unsaved(undefined, { raw: true });
    instance.isNewRecord = false;
    setValues(instance, { ...this.stored }, { ...this.stored });
    return instance;
  }

  /** The source's values of the foreign keys whose new values haven't been generated yet. */
  sourceParents(): Values {
    const { rows, row } = this.position;
    const pending = [...rows.attributesFor(rows.modelAt(row))].filter(
      ([field]) => field.linkAt(row) && field.value(row) === undefined,
    );
    return Object.fromEntries(
      pending.map(([field, { fieldName }]) => [fieldName, this.decode(field, field.stored(row))]),
    );
  }

  /** Turns the application's changes into edits. Returns each changed field with its previous edit. */
  collect(origin: 'set' | 'hook'): [Field, Edit | undefined][] {
    const { rows, row } = this.position;
    const model = rows.modelAt(row);
    const nulls = nulled.get(this.instance);
    const changed: [Field, Edit | undefined][] = [];
    let at = -1;
    for (const [field, { fieldName }] of rows.attributesFor(model)) {
      at++;
      const value = this.instance.dataValues[fieldName];
      // Hand-written copy code often clears the key to get a new one. The copy gets a new key anyway.
      if (value == null && field.edits[row]?.origin === 'key') continue;
      const isCut = value === null && nulls?.has(fieldName) && field.linkAt(row);
      if ((!isCut && isSame(value, this.before[at])) || !field.written) continue;
      changed.push([field, field.edits[row]]);
      this.before[at] = detach(value);
      rows.edit(field, row, editTo(this.context, rows, field, model, value, origin));
    }
    return changed;
  }
}
