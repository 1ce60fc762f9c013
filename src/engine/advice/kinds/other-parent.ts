import type { Adviser, Finding } from '../adviser';

/**
 * A key that goes on leading to a row of the old parent. The planner has found these while it matched rows. A
 * `references` rule only says that the attribute is a key, so it is `keep` that settles it.
 */
export const otherParent: Adviser = {
  async fromData(copied) {
    const { context, model, rows, rules } = copied;
    return context.plan.keysToOldParents
      .filter((key) => key.model === rows.model.name && copied.place(key.attribute))
      .filter(({ attribute }) => !rules.mentions.kept.has(attribute))
      .map(({ attribute, target }): Finding => ({
        model,
        facts: { code: 'other_parent', ...copied.about(attribute), other: { model: target } },
      }));
  },
};
