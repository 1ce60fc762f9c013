import type { Cell } from '../../../db/dialects/schema';
import type { Values } from '../../../engine/advice/survey';

/** For each attribute. */
const [MAX_VALUES, MAX_CHARACTERS] = [200, 200_000];

/** The first values of each attribute that a table's lines hold, with their rows. Collecting them costs no statement. */
export class LineSample {
  readonly rows: Values[] = [];
  /** For each attribute, whether any line holds a value, sampled or not. */
  readonly isFilled: boolean[] = [];
  private readonly room: { values: number; characters: number }[];

  constructor(private readonly names: readonly string[]) {
    this.room = names.map(() => ({ values: MAX_VALUES, characters: MAX_CHARACTERS }));
  }

  /** `cells` are in the order of the names, and `undefined` where the line has none. */
  add(cells: readonly (Cell | undefined)[]): void {
    let values: Values | undefined;
    for (let i = 0; i < cells.length; i++) {
      const cell = cells[i];
      const room = this.room[i];
      if (cell === undefined || cell === null || cell === '') continue;
      this.isFilled[i] = true;
      if (room.values === 0 || typeof cell !== 'string' || cell.length > room.characters) continue;
      room.values--;
      room.characters -= cell.length;
      (values ??= {})[this.names[i]] = cell;
    }
    if (values) this.rows.push(values);
  }
}
