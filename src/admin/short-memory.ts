/** An in-process cache whose entries expire. When it is full, the oldest entries are evicted. */
export class ShortMemory<T> {
  private readonly entries = new Map<string, { value: T; size: number; expires: number }>();
  private used = 0;

  constructor(
    private readonly lifetimeMs: number,
    private readonly capacity: number,
  ) {}

  get(key: string): T | undefined {
    const entry = this.entries.get(key);
    return entry && entry.expires > Date.now() ? entry.value : undefined;
  }

  set(key: string, value: T, size = 1): void {
    this.forget(key);
    this.entries.set(key, { value, size, expires: Date.now() + this.lifetimeMs });
    this.used += size;
    for (const [oldest, { expires }] of this.entries) {
      if (this.used <= this.capacity && expires > Date.now()) break;
      this.forget(oldest);
    }
  }

  private forget(key: string): void {
    this.used -= this.entries.get(key)?.size ?? 0;
    this.entries.delete(key);
  }
}
