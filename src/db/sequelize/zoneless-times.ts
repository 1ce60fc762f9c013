import type { Sequelize } from 'sequelize';
import type { ModelClass } from './metadata';

type Parser = (text: string) => unknown;
type GetParser = (oid: number, format?: string) => Parser;
interface Client {
  query(config: object, ...rest: unknown[]): unknown;
}
type QueryClass = new (...args: never[]) => {
  model?: ModelClass;
  connection: Client;
  run(...args: unknown[]): Promise<unknown>;
};

/** The ids of the built-in types, which are the same on every server. */
const [TIMESTAMP, TIMESTAMP_ARRAY, TEXT_ARRAY] = [1114, 1115, 1009];

const taught = new WeakSet<Sequelize>();

/**
 * Sequelize writes a `timestamp without time zone` in its `timezone`, but the driver reads it in the process's zone.
 * This gives the queries of some models their own parser, so the application's other queries are read as before.
 * A text for which `parse` returns `undefined`, such as infinity, is left to the driver.
 */
export function parseZonelessTimes(
  sequelize: Sequelize,
  appliesTo: (model: ModelClass) => boolean,
  parse: (text: string) => Date | undefined,
): void {
  if (taught.has(sequelize)) return;
  taught.add(sequelize);
  const { dialect, connectionManager: usual } = sequelize as unknown as {
    dialect: { Query: QueryClass };
    connectionManager: { getTypeParser: GetParser };
  };
  const read = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(read);
    return typeof value === 'string' ? (parse(value) ?? usual.getTypeParser(TIMESTAMP)(value)) : value;
  };
  const getTypeParser: GetParser = (oid, format = 'text') => {
    if (format !== 'text' || (oid !== TIMESTAMP && oid !== TIMESTAMP_ARRAY)) return usual.getTypeParser(oid, format);
    return oid === TIMESTAMP ? read : (text) => read(usual.getTypeParser(TEXT_ARRAY)(text));
  };

  dialect.Query = class extends dialect.Query {
    override run(...args: unknown[]): Promise<unknown> {
      if (this.model && appliesTo(this.model)) {
        const client = this.connection;
        const query = (text: string, ...rest: unknown[]) => client.query({ text, types: { getTypeParser } }, ...rest);
        this.connection = new Proxy(client, {
          get: (target, name): unknown => (name === 'query' ? query : Reflect.get(target, name)),
        });
      }
      return super.run(...args);
    }
  };
}
