import { groupBy } from '../../../support/collections';
import { phraseOf } from '../names';
import type { Key } from './keys';
import { anyWord, type Naming } from './naming';
import { isNamedHistory } from './nouns';
import type { Sample, Values } from './sample';

const PEOPLE = /(^| )(user|person|customer|employee|staff|student|author|admin|principal)$|^(account|member|client)$/;
const TENANT = /^(tenant|organi[sz]ation|org|workspace|company|team|site|store|shop|space|group)$/;
const LOOKUP =
  /(^| )(type|kind|status|state|category|tag|label|role|country|city|currency|language|locale|unit|genre)$/;
const PASSWORD = anyWord('password passwd pwd');
/** The ids of calendar entries and of messages have the form of an address. */
const ID_NAME = /(^| )(uid|guid|uuid|(message|event|ical|calendar|content|thread) id)$/;

/** The column in which each row has an email address of its own. */
export const addressIn = ({ columns, size }: Sample): Values | undefined =>
  columns.find(
    (values) => values.index.size >= 0.9 * size && values.isEmail && !ID_NAME.test(phraseOf(values.attribute)),
  );

export const isNamedPeople = (phrase: string) => PEOPLE.test(phrase);

/** All the tables and keys of a database, and the parts that tables play in it. */
export class Schema {
  private readonly outgoing: Map<Sample, Key[]>;
  private readonly incoming: Map<Sample, Key[]>;

  constructor(
    readonly keys: readonly Key[],
    readonly naming: Naming,
  ) {
    this.outgoing = groupBy(keys, ({ child }) => child);
    this.incoming = groupBy(keys, ({ parent }) => parent);
  }

  from(sample: Sample): Key[] {
    return this.outgoing.get(sample) ?? [];
  }

  to(sample: Sample): Key[] {
    return this.incoming.get(sample) ?? [];
  }

  /** The other tables that reference this one. */
  childrenOf(sample: Sample): Sample[] {
    return [...new Set(this.to(sample).map(({ child }) => child))].filter((child) => child !== sample);
  }

  isPeople(sample: Sample): boolean {
    const { columns } = sample;
    if (isNamedPeople(this.naming.phrase(sample))) {
      // `project_users` only links people.
      return !this.from(sample).some(
        ({ parent, isRequired }) => isRequired && parent !== sample && isNamedPeople(this.naming.phrase(parent)),
      );
    }
    const hasPassword = columns.some(({ attribute }) => PASSWORD.test(phraseOf(attribute)));
    const needsNobody = this.from(sample).filter(({ isRequired }) => isRequired).length === 0;
    // An order has its buyer's address too.
    const isReferenced =
      this.childrenOf(sample).length >= (needsNobody ? 1 : 3) && !isNamedHistory(this.naming, sample);
    return addressIn(sample) !== undefined && (hasPassword || isReferenced);
  }

  isTenant(sample: Sample): boolean {
    return TENANT.test(this.naming.phrase(sample));
  }

  isLookup(sample: Sample): boolean {
    return LOOKUP.test(this.naming.phrase(sample));
  }

  /** The table holds two keys, and little else. */
  isPivot(sample: Sample): boolean {
    const keys = this.from(sample);
    const known = [sample.id, ...sample.times, ...keys.flatMap(({ from, type }) => [from, type?.values])];
    const rest = sample.columns.filter((values) => !known.includes(values));
    const isDeclared = keys.some(({ downwards }) => downwards.some(({ through }) => through));
    const isPair = new Set(keys.map(({ from }) => from)).size === 2 && keys.every((key) => key.isAlwaysSet);
    return isDeclared || (isPair && rest.length <= 1 && rest.every(({ column }) => column.kind !== 'text'));
  }

  /**
   * The tables that the sample's rows can't exist without, at any height. A key to one of the record's own rows, such
   * as its default page, doesn't lead upwards.
   */
  above(sample: Sample): Set<Sample> {
    const climb = (start: Sample, follows: (key: Key) => boolean) => {
      const found = new Set([start]);
      for (const each of found) for (const key of this.from(each)) if (follows(key)) found.add(key.parent);
      return found;
    };
    const isStrong = ({ isAlwaysSet, isRequired, cascades, inferred, from, filled }: Key) =>
      isAlwaysSet && (cascades || (isRequired && !inferred) || from.index.size < filled.length);
    const found = climb(
      sample,
      (key) => isStrong(key) || (key.isAlwaysSet && !climb(key.parent, isStrong).has(sample)),
    );
    found.delete(sample);
    return found;
  }
}
