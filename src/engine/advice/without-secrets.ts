import type { ModelClass } from '../../db/sequelize/metadata';
import { secretsIn } from '../cells/secrets';
import type { Finding } from './adviser';

function namesInSchema({ sequelize }: ModelClass): string[] {
  return Object.values(sequelize!.models).flatMap((model) => [
    model.name,
    ...Object.keys(model.getAttributes()),
    ...Object.keys(model.associations),
  ]);
}

/** Removes the rules, choices and path that quote a secret. If no rule is left, the finding becomes a question. */
export function withoutSecrets(finding: Finding): Finding {
  const { model, facts, rules, choices = [] } = finding;
  const isSafe = (value: unknown) =>
    secretsIn(JSON.stringify(value ?? '')).every((part) => namesInSchema(model).some((name) => name.includes(part)));
  const isPathSafe = !('path' in facts) || isSafe(facts.path);
  const safe = choices.filter(isSafe);
  if (isPathSafe && isSafe(rules) && safe.length === choices.length) return finding;

  const keep = facts.attribute ? [{ label: 'Leave it as it is', rules: { keep: [facts.attribute] } }] : [];
  const hasRewrite = safe.some((choice) => choice.rules.references);
  return {
    model,
    facts: {
      ...facts,
      ...(!isPathSafe && { path: undefined }),
      ...(facts.code === 'stale_reference' && !hasRewrite && { doubt: 'no_rule' }),
    },
    choices: safe.length > 0 ? safe : keep,
  };
}
