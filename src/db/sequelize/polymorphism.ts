import type { End, Pointer } from './associations';
import { attributeOf, type ModelClass, tableKey } from './metadata';

/** An attribute that must hold one of some values, as the type of a polymorphic row must. */
export interface TypeCondition {
  attribute: string;
  values: (string | number)[];
}

/** One place that a column's values may point at. */
export interface ColumnTarget {
  to: End;
  /** Each with the model that declares its attribute. */
  when: (TypeCondition & { model: ModelClass })[];
  /** The column serves several tables, and nothing says which one a row means. */
  ambiguous: boolean;
  /** The associations' keys that lead there. */
  pointers: Pointer[];
}

function scopeValues(value: unknown): (string | number)[] | undefined {
  const values = [value].flat().map((item) => (typeof item === 'boolean' ? Number(item) : item));
  return values.every((item) => typeof item === 'string' || typeof item === 'number') ? values : undefined;
}

/** Whether a type's value, such as "blog_post" or "App\Post", stands for the model. */
export function namesModel(type: unknown, { name, tableName }: ModelClass): boolean {
  const fold = (text: unknown) =>
    String(text)
      .toLowerCase()
      .replace(/[^a-z\d]/g, '');
  return [name, tableName].some((each) => fold(type).endsWith(fold(each)));
}

function namesOwner(attribute: string, { scope, to }: Pointer): boolean {
  return (
    namesModel(scope![attribute], to.model) || /(able|type|kind|model|class|entity|resource)(_?name)?$/i.test(attribute)
  );
}

/** What the associations say of one column. `constrained`: the database has a foreign key on it. */
export function targetsOfColumn(
  pointers: readonly Pointer[],
  constrained: boolean,
  has = (model: ModelClass, name: string) => attributeOf(model, name) !== undefined,
): ColumnTarget[] {
  const tables = new Set(pointers.map(({ to }) => tableKey(to.model)));
  const scoped = pointers.filter(({ scope }) => scope && Object.keys(scope).length > 0);
  // What all the scopes name tells the owners apart. Anything else in a scope only filters.
  const typeNames = Object.keys(scoped[0]?.scope ?? {}).filter((name) =>
    scoped.every(({ scope, from }) => scopeValues(scope![name]) && has(from.model, name)),
  );

  return [...tables].flatMap((table) => {
    const group = pointers.filter(({ to }) => tableKey(to.model) === table);
    const typed = group.filter((pointer) => scoped.includes(pointer));
    const plain = group.filter((pointer) => !scoped.includes(pointer));
    const isPolymorphic = tables.size > 1 || (!constrained && plain.every((p) => p.blind && p.unconstrained));
    // With one owner there is nothing to tell apart, and `{ status: 'open' }` must not pass for a type.
    const names = typeNames.filter((name) => tables.size > 1 || typed.some((pointer) => namesOwner(name, pointer)));
    const when = (isPolymorphic && typed.length > 0 ? names : []).map((attribute) => ({
      model: typed[0].from.model,
      attribute,
      values: typed.flatMap(({ scope }) => scopeValues(scope![attribute])!),
    }));
    const ambiguous = tables.size > 1 && when.length === 0 && !constrained;
    return [...new Set(group.map(({ to }) => to.key))].map((key) => {
      const leading = group.filter(({ to }) => to.key === key);
      return { to: leading[0].to, when, ambiguous, pointers: leading };
    });
  });
}
