import type { Rules } from '../index';

type Data = Record<string, unknown>;

const IDENTIFIER = /^[\p{L}_$][\p{L}\d_$]*$/u;
const isData = (value: unknown): value is Data => typeof value === 'object' && value !== null && !Array.isArray(value);

/** Merges the rules of two pieces of advice. Objects are merged deeply, and lists of names are combined. */
export function addRules(first: Rules, second: Rules): Rules {
  const add = (a: Data, b: Data, isTop: boolean): Data => {
    const sum = { ...a };
    for (const [name, value] of Object.entries(b)) {
      const before = sum[name];
      if (Array.isArray(before) && Array.isArray(value) && (isTop || name === 'keep'))
        sum[name] = [...new Set([...before, ...value])];
      else sum[name] = isData(before) && isData(value) ? add(before, value, false) : value;
    }
    return sum;
  };
  return add({ ...first }, { ...second }, true);
}

export function literal(value: unknown): string {
  if (typeof value === 'string')
    return `'${JSON.stringify(value).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'")}'`;
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (!isData(value)) return String(value);
  return Object.keys(value).length > 0 ? `{ ${propertiesOf(value).join(', ')} }` : '{}';
}

function propertiesOf(data: object): string[] {
  return Object.entries(data).map(
    ([name, value]) => `${IDENTIFIER.test(name) ? name : literal(name)}: ${literal(value)}`,
  );
}

/** The source text of a `cloneable` call for these rules. With `merge`, it adds to the model's existing rules. */
export function declarationText(model: string, rules: Rules, merge: boolean): string {
  // A model that is defined as "user" is seldom held in a variable of that name.
  const variable = /^\p{Lu}[\p{L}\d_$]*$/u.test(model) ? model : `sequelize.models[${literal(model)}]`;
  const call = (body: string) => `cloneable(${variable}, ${body}${merge ? ', { merge: true }' : ''});`;
  const line = call(literal(rules));
  return line.length <= 100
    ? line
    : call(
        `{\n${propertiesOf(rules)
          .map((property) => `  ${property},\n`)
          .join('')}}`,
      );
}

export function rulesFileText(rules: Record<string, Rules>): string {
  return ['module.exports = {', ...propertiesOf(rules).map((property) => `  ${property},`), '};'].join('\n');
}
