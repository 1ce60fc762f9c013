import type { Cell } from '../../db/dialects/schema';
import { pick } from '../../engine/cells/distinct';
import { type Token, tokenAt } from '../../engine/cells/keys';

/** One key for each row. They are kept by column, because an array for each row takes eight times the memory. */
export class KeyList {
  constructor(
    readonly vectors: Cell[][],
    readonly length = vectors[0].length,
  ) {}

  static join(lists: readonly KeyList[]): KeyList {
    return new KeyList(lists[0].vectors.map((_, i) => lists.flatMap(({ vectors }) => vectors[i])));
  }

  at(row: number): Cell[] {
    return this.vectors.map((cells) => cells[row]);
  }

  tokenAt(row: number): Token {
    return tokenAt(this.vectors, row);
  }

  tokens(): Token[] {
    return Array.from({ length: this.length }, (_, row) => this.tokenAt(row));
  }

  pick(rows: readonly number[]): KeyList {
    return new KeyList(pick(this.vectors, rows), rows.length);
  }
}
