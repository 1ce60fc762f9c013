export interface Progress {
  phase: 'planning' | 'rows' | 'files' | 'hooks' | 'committing' | 'done';
  rows: { done: number; total: number };
  bytes: { done: number; total: number };
}

/** @internal Tracks progress for `onProgress`. Errors thrown by a listener are ignored. */
export class ProgressCounter {
  private phase: Progress['phase'] = 'planning';
  private readonly rows = { done: 0, total: 0 };
  private readonly bytes = { done: 0, total: 0 };
  private beside = { rows: 0, bytes: 0 };

  constructor(private readonly listeners: readonly ((progress: Progress) => unknown)[]) {}

  expect(rows: number, bytes: number): void {
    [this.rows.total, this.bytes.total] = [rows + this.beside.rows, bytes + this.beside.bytes];
  }

  /** Adds work that is not part of the plan whose size `expect` gets. */
  expectAlso(rows: number, bytes: number): void {
    this.beside = { rows: this.beside.rows + rows, bytes: this.beside.bytes + bytes };
    this.rows.total += rows;
    this.bytes.total += bytes;
  }

  /** A retried copy counts from the start. */
  restart(): void {
    this.rows.done = 0;
    this.bytes.done = 0;
    this.beside = { rows: 0, bytes: 0 };
    this.enter('planning');
  }

  enter(phase: Progress['phase']): void {
    this.phase = phase;
    this.report();
  }

  add(what: 'rows' | 'bytes', amount: number): void {
    this[what].done += amount;
    this.report();
  }

  private report(): void {
    for (const listener of this.listeners) {
      const call = async () => listener({ phase: this.phase, rows: { ...this.rows }, bytes: { ...this.bytes } });
      call().catch(() => {});
    }
  }
}
