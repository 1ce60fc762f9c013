import type { ModelClass } from '../../db/sequelize/metadata';
import { addRules } from '../../rules/add';
import { declaredRules } from '../../rules/declare';
import { RuleBook } from '../../rules/rule-book';
import type { Rules } from '../../rules/types';
import { withoutContradictions } from './contradictions';

/** The rules that a check has proposed so far. They are only ever layers of its own rule books. */
export class Draft {
  readonly rules = new Map<ModelClass, Rules>();

  constructor(private readonly profile: string | undefined) {}

  /** Returns false if the rules add nothing. */
  add(model: ModelClass, rules: Rules): boolean {
    const before = this.rules.get(model) ?? {};
    this.rules.set(model, withoutContradictions(addRules(before, rules)));
    return JSON.stringify(this.rules.get(model)) !== JSON.stringify(before);
  }

  /** The options of a call that copies the root. Naming `relations` lets it copy a model that has no rules yet. */
  optionsFor(root: ModelClass): { profile?: string; relations?: Record<string, never> } {
    const isKnown = this.profile !== undefined && reachFrom(root, new RuleBook({})).profiles.has(this.profile);
    return {
      ...(isKnown && { profile: this.profile }),
      ...(declaredRules(root).cloneable === undefined && { relations: {} }),
    };
  }

  /** A new book with the declared rules and the draft. */
  bookFor(root: ModelClass): RuleBook {
    return new RuleBook({ profile: this.optionsFor(root).profile }, [...this.rules]);
  }
}

/** Resolves all the rules that a copy of the root could reach. It throws if one is invalid. */
export function reachFrom(root: ModelClass, book: RuleBook): RuleBook {
  book.checkFrom([root], {});
  return book;
}
