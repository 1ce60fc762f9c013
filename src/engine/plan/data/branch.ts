import type { Cell } from '../../../db/dialects/schema';
import type { ResolvedRelation } from '../../../rules/resolved';
import { entry } from '../../../support/collections';
import type { Key } from '../../../support/terms';
import type { Token } from '../../cells/keys';
import type { Field } from './field';

const SAMPLES = 5;

/** A row that a relation's search found, whether or not it is copied. */
interface ListedRow {
  table: string;
  identity: Token;
  key: Key;
  /** For a pivot row: the key of the row that it links to. */
  target?: Key;
  owner: { branch: Branch; key: Key };
}

interface SkippedSearch {
  rows: { size: number };
  key: Field;
  related: readonly unknown[];
  filter: readonly unknown[];
}

/** A relation as the walk followed it. Each branch is one node of the preview's tree. */
export class Branch {
  readonly children = new Map<string, Branch>();
  readonly samples: Key[] = [];
  /** The keys of the rows that the links lead to. Filled only for a preview. */
  readonly linked = new Set<Token>();
  /** Filled only for a preview that asks for its rows. */
  readonly listed: ListedRow[] = [];
  /** For a relation that is not copied: the searches that counted its rows. */
  readonly skippedSearches: { search: SkippedSearch; values: Cell[] }[] = [];
  count = 0;
  links = 0;
  skipped = 0;
  /** The part of `skipped` that `omit` leaves out. */
  omitted = 0;
  /** The branches whose skipped rows have taken rows of this one with them. */
  readonly narrowedBy = new Set<Branch>();
  recursive = false;
  /** The foreign key by which the branch's rows were found, if they reference their owners. */
  ownerKey?: Field;

  constructor(
    readonly model: string,
    readonly relation?: ResolvedRelation,
    private readonly parent?: Branch,
    private readonly signature?: string,
  ) {}

  get path(): string[] {
    return this.parent && this.relation ? [...this.parent.path, this.relation.association.name] : [];
  }

  /** Whether this branch holds rows that `match` creates, as opposed to the rows of a relation. */
  get isMatched(): boolean {
    return this.parent !== undefined && !this.relation;
  }

  addMatched(model: string): Branch {
    // The prefix keeps this key from colliding with a relation's name.
    return entry(this.children, `match ${model}`, () => new Branch(model, undefined, this));
  }

  get wantsSamples(): number {
    return SAMPLES - this.samples.length;
  }

  /** A relation that repeats an ancestor's, with the same rules, reuses that node, so recursion shows as one line. */
  follow(relation: ResolvedRelation, signature: string): Branch {
    const repeated = this.find(signature);
    if (repeated) {
      repeated.recursive = true;
      return repeated;
    }
    const { name, target } = relation.association;
    return entry(this.children, name, () => new Branch(target.model.name, relation, this, signature));
  }

  private find(signature: string): Branch | undefined {
    return this.signature === signature ? this : this.parent?.find(signature);
  }

  *descendants(): Generator<Branch> {
    yield this;
    for (const child of this.children.values()) yield* child.descendants();
  }
}
