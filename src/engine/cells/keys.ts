import type { Cell } from '../../db/dialects/schema';
import { keyText } from '../../db/sequelize/keys';
import type { Key } from '../../support/terms';

/** A Map key for a tuple of cells. Equal tuples have equal tokens, and so do 1 and '1'. */
export type Token = string | number;

export function cellToken(cell: Cell): Token {
  if (typeof cell !== 'string') return cell ?? '\0null';
  return cell.length < 17 && /^(0|-?[1-9]\d*)$/.test(cell) && Number.isSafeInteger(Number(cell)) ? Number(cell) : cell;
}

export function tokenAt(vectors: readonly (readonly (Cell | undefined)[])[], row: number): Token {
  if (vectors.length === 1) return cellToken(vectors[0][row]!);
  let token = '';
  for (const cells of vectors) {
    const part = cellToken(cells[row]!);
    token += typeof part === 'number' ? `${part},` : `${JSON.stringify(part)},`;
  }
  return token;
}

export function tupleToken(cells: readonly Cell[]): Token {
  return tokenAt(
    cells.map((cell) => [cell]),
    0,
  );
}

function toCell(value: unknown): Cell {
  return value === null || value === undefined ? null : keyText(value);
}

/** The parts of a key as a user may give it. A composite key is an object, or a JSON list in the key's order. */
export function keyCells(attributes: readonly string[], key: unknown): Cell[] {
  const isComposite = typeof key === 'object' && key !== null && attributes.some((name) => name in key);
  if (isComposite) return attributes.map((name) => toCell((key as Record<string, unknown>)[name]));
  if (attributes.length === 1) return [toCell(key)];
  try {
    const parts: unknown[] = Array.isArray(key) ? key : JSON.parse(String(key));
    return attributes.map((_, i) => toCell(parts[i]));
  } catch {
    return attributes.map(() => null);
  }
}

export function keyToken(attributes: readonly string[], key: unknown): Token {
  return tupleToken(keyCells(attributes, key));
}

export function toKey(attributes: readonly string[], cells: readonly Cell[]): Key {
  return cells.length === 1 ? cells[0]! : Object.fromEntries(attributes.map((name, i) => [name, cells[i]]));
}

export function compareCells(a: Cell, b: Cell): number {
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  const isWhole = (cell: Cell) => typeof cell === 'number' || /^-?\d{16,}$/.test(String(cell));
  const [left, right] = isWhole(a) && isWhole(b) ? [BigInt(a!), BigInt(b!)] : [String(a), String(b)];
  if (left === right) return 0;
  return left < right ? -1 : 1;
}
