const IDENTIFIER = /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u;
/** Characters that end a line, or that a reader can't see. */
const UNSEEN = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const WIDTH = 120;

const isData = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function literal(value: unknown): string {
  if (typeof value === 'string') {
    const escaped = value.replace(/[\\']/g, '\\$&').replace(new RegExp(`${UNSEEN.source}|\\p{Cs}`, 'gu'), (char) => {
      return `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
    });
    return `'${escaped}'`;
  }
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (!isData(value)) return String(value);
  return Object.keys(value).length > 0 ? `{ ${propertiesOf(value).join(', ')} }` : '{}';
}

/** In an object literal, only a computed `__proto__` is an ordinary property. */
export function keyText(name: string): string {
  if (name === '__proto__') return `[${literal(name)}]`;
  return IDENTIFIER.test(name) ? name : literal(name);
}

export const memberText = (name: string) => (IDENTIFIER.test(name) ? `.${name}` : `[${literal(name)}]`);
export const modelText = (name: string) => `sequelize.models${memberText(name)}`;

export function propertiesOf(data: object): string[] {
  return Object.entries(data).map(([name, value]) => `${keyText(name)}: ${literal(value)}`);
}

/** A literal on one line if it fits into `room`, and otherwise with a line for each property. */
export function blockText(value: unknown, room: number, indent = ''): string {
  const line = literal(value);
  if (line.length <= room || !isData(value)) return line;
  const inner = `${indent}  `;
  const lines = Object.entries(value).map(([name, each]) => {
    const start = `${inner}${keyText(name)}: `;
    return `${start}${blockText(each, WIDTH - start.length - 1, inner)},\n`;
  });
  return `{\n${lines.join('')}${indent}}`;
}

/** The source text of a `cloneable` call. With `merge`, it adds to the model's existing rules. */
export function declarationText(model: string, rules: object, merge: boolean): string {
  if (!merge && Object.keys(rules).length === 0) return `cloneable(${model});`;
  const [start, end] = [`cloneable(${model}, `, `${merge ? ', { merge: true }' : ''});`];
  return start + blockText(rules, WIDTH - start.length - end.length) + end;
}

/** Whatever the text holds, it can't end a `//` comment. */
export const oneLine = (text: string) => text.replace(UNSEEN, ' ');

/** A wrapped `//` comment. The lines after the first start with `hanging`. */
export function commentLines(text: string, indent = '', hanging = ''): string[] {
  const lines = [`${indent}//`];
  for (const [at, word] of oneLine(text).split(' ').entries()) {
    if (at > 0 && lines.at(-1)!.length + word.length >= WIDTH) lines.push(`${indent}//${hanging}`);
    lines[lines.length - 1] += ` ${word}`;
  }
  return lines;
}
