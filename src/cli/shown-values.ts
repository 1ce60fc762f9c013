import type { Sequelize } from 'sequelize';
import { MASK, mask } from '../admin/models/masks';
import { looksSecret, secretAttributes } from '../db/sequelize/secrets';
import { entry } from '../support/collections';
import { toJson } from '../support/text';

interface Subject {
  model?: string;
  attribute?: string | null;
  path?: string;
}

/** Prints values without their credentials, as the admin does, because a terminal's text ends up in logs. */
export class ShownValues {
  private readonly secrets = new Map<string, Set<string>>();

  /** Without the models, an attribute is judged by its name alone. */
  constructor(private readonly sequelize?: Sequelize) {}

  isSecret({ model = '', attribute, path }: Subject): boolean {
    if (!attribute) return false;
    if (path?.match(/[^.[\]*]+/g)?.some(looksSecret)) return true;
    const { sequelize } = this;
    if (!sequelize?.isDefined(model)) return looksSecret(attribute);
    return entry(this.secrets, model, () => secretAttributes(sequelize.model(model))).has(attribute);
  }

  /** Masks before truncating, because a truncated URL may lose the "@" that marks its password. */
  show(subject: Subject, value: unknown): string {
    if (value != null && value !== '' && this.isSecret(subject)) return MASK;
    // JSON's quoting would disguise a document that is stored as text.
    const text = typeof value === 'string' ? JSON.stringify(mask(value)) : mask(toJson(value) ?? 'null');
    return text.replace(/^(.{60}).{2,}$/su, '$1…');
  }
}
