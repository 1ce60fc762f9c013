import { attributeOf, type ModelClass } from './metadata';
import { isRecordProperty, isReflected } from './reflected';

/** The static methods of the models that are replaced while an association is declared. */
const STAND_INS = {
  // The keys are attributes already, so there is nothing to refresh, and refreshing would take most of the time.
  refreshAttributes: () => undefined,
  // A belongsToMany is refused if either end has an association that is named after the pivot. Sequelize gives that
  // name to an internal association, but never registers it, so the two can coexist.
  hasAlias: () => false,
};

function withStandIns<T>(models: Set<ModelClass>, work: () => T): T {
  const replaced = [...models].flatMap((model) =>
    Object.entries(STAND_INS).map(([name, standIn]) => {
      const own = Object.getOwnPropertyDescriptor(model, name);
      Reflect.set(model, name, standIn);
      return { model, name, own };
    }),
  );
  try {
    return work();
  } finally {
    for (const { model, name, own } of replaced) {
      if (own) Object.defineProperty(model, name, own);
      else Reflect.deleteProperty(model, name);
    }
  }
}

/**
 * Runs `declare`, which adds an association to `source` over keys of `holder`, and takes back its side effects: the
 * options that Sequelize writes into a model that isn't ours, and accessors that hide a method, such as `getDataValue`.
 */
export function associating(
  { source, target, holder, keys }: Record<'source' | 'target' | 'holder', ModelClass> & { keys: string[] },
  declare: () => unknown,
): void {
  const attributes = isReflected(holder) ? [] : keys.map((key) => attributeOf(holder, key)!);
  const before = attributes.map((attribute) => ({ ...attribute }));
  const { accessors } = withStandIns(new Set([source, target, holder]), declare) as {
    accessors: Record<string, string>;
  };
  attributes.forEach((attribute, at) => {
    for (const option of Object.keys(attribute)) if (!(option in before[at])) Reflect.deleteProperty(attribute, option);
    Object.assign(attribute, before[at]);
  });
  for (const name of Object.values(accessors)) {
    if (isRecordProperty(source.sequelize!, name)) Reflect.deleteProperty(source.prototype, name);
  }
}
