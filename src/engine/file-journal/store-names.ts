import { randomBytes } from 'node:crypto';
import type { Sequelize } from 'sequelize';
import { isPlainObject } from '../../db/sequelize/where';
import { declaredRules } from '../../rules/declare';
import { STORAGE } from '../../rules/shapes';
import type { Storage } from '../../storage/contract';
import { entry } from '../../support/collections';
import type { StoreSettings } from './stores';

type Owner = StoreSettings & { sequelize: Sequelize };
type Named = [name: string, store: Storage];

/** The prefix of the generated name for a store that was only passed to a call. */
const GIVEN = 'given:';
const givenNames = new WeakMap<Storage, string>();
const givenStores = new Map<string, WeakRef<Storage>>();
const forgotten = new FinalizationRegistry<string>((name) => givenStores.delete(name));

/** The stores that are set directly in file rules, at any depth. */
function storesIn(rules: unknown, path: string, seen = new Set<unknown>()): Named[] {
  if (STORAGE[0](rules)) return [[path, rules as Storage]];
  if (!isPlainObject(rules) || seen.has(rules)) return [];
  seen.add(rules);
  return Object.entries(rules).flatMap(([name, rule]) => storesIn(rule, `${path}.${name}`, seen));
}

/** The stores of the cloner and of the declared rules, each named by where it is set. The audit log keeps these names. */
export function knownStores({ storage, storages = {}, sequelize }: Owner): Named[] {
  return [
    ...(storage ? [['storage', storage] satisfies Named] : []),
    ...Object.entries(storages).map(([name, store]): Named => [`storages.${name}`, store]),
    ...Object.values(sequelize.models).flatMap((model) =>
      declaredRules(model).layers.flatMap((layer) => storesIn(layer, `models.${model.name}`)),
    ),
  ];
}

export function nameOfStore(owner: Owner, store: Storage): string {
  if (store === owner.storage) return 'storage';
  const known = knownStores(owner).find(([, other]) => other === store);
  if (known) return known[0];
  return entry(givenNames, store, () => {
    const name = GIVEN + randomBytes(8).toString('hex');
    givenStores.set(name, new WeakRef(store));
    forgotten.register(store, name);
    return name;
  });
}

export const isGivenStore = (name: string) => name.startsWith(GIVEN);

/** A store that was passed to a call is found only in that process, and only until it is garbage-collected. */
export function storeNamed(owner: Owner, name: string): Storage | undefined {
  if (isGivenStore(name)) return givenStores.get(name)?.deref();
  const matches = new Set(knownStores(owner).flatMap(([other, store]) => (other === name ? [store] : [])));
  return matches.size === 1 ? [...matches][0] : undefined;
}
