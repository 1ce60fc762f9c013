/** Gives out names, each only once. */
export class Names {
  private readonly taken: Set<string>;

  constructor(
    taken: Iterable<string>,
    private readonly isReserved: (name: string) => boolean,
  ) {
    this.taken = new Set(taken);
  }

  isFree(name: string): boolean {
    return name !== '' && !this.taken.has(name) && !this.isReserved(name);
  }

  /** Takes the first free candidate. If none is free, the last one gets underscores until it is. */
  take(...candidates: string[]): string {
    let name = candidates.find((candidate) => this.isFree(candidate)) ?? candidates.at(-1)!;
    while (!this.isFree(name)) name += '_';
    this.taken.add(name);
    return name;
  }

  /** Names all the items. Those whose first candidate is free go first, so that no fallback takes such a name. */
  takeAll<T>(items: readonly T[], candidatesOf: (item: T) => string[]): Map<T, string> {
    const names = new Map<T, string>();
    for (const item of items) {
      const [first] = candidatesOf(item);
      if (this.isFree(first)) names.set(item, this.take(first));
    }
    return new Map(items.map((item) => [item, names.get(item) ?? this.take(...candidatesOf(item))]));
  }
}

/** Sequelize and the rules read a dot as a step in a path, and Sequelize reads `$name$` as an included column. */
export function withoutPathSyntax(name: string): string {
  return name.replace(/\.|->|::/g, '_').replace(/^\$(.*)\$$/s, '_$1_');
}
