import { resolve } from 'node:path';
import { isPlainObject } from '../db/sequelize/where';
import type { CheckReport } from '../index';
import { blockText, commentLines, declarationText, literal, memberText, modelText } from '../support/code-text';
import { RULES_FILE, type RulesFile } from './rules-file';

const isCommonJs = (file: string) => require.resolve(resolve(file)) in require.cache;

/** A block of its own, so that its names can't clash with those of the file that it is pasted into. */
function forModelsFile({ rules, blockers }: CheckReport, file: string): string[] {
  // A model that is defined as "user" is seldom held in a variable of that name.
  const isVariable = (name: string) => /^[A-Z]\w*$/.test(name);
  const isNew = (name: string) =>
    blockers.some(({ code, model, settled }) => code === 'not_cloneable' && model === name && settled);
  const variables = Object.keys(rules).filter(isVariable);
  const lines = [
    `const { cloneable } = ${isCommonJs(file) ? 'require' : 'await import'}('sequelize-cloner');`,
    ...(variables.length > 0 ? [`const { ${variables.join(', ')} } = sequelize.models;`] : []),
    ...Object.entries(rules).map(([name, own]) =>
      declarationText(isVariable(name) ? name : modelText(name), own, !isNew(name)),
    ),
  ];
  const body = lines.flatMap((text) => text.split('\n')).map((line) => `  ${line}`);
  return [...commentLines(`Paste this into ${file}, after the models.`), '{', ...body, '}'];
}

/** Statements that add `more` to the value at `place`, which is `present` today. They overwrite no existing rule. */
function additions(place: string, present: unknown, more: unknown, name = ''): string[] {
  if (name === 'relations' && (present === 'all' || Array.isArray(present))) {
    const named = (present === 'all' ? ['*'] : present).map((each) => [each, true]);
    return additions(place, undefined, { ...Object.fromEntries(named), ...Object(more) });
  }
  if (Array.isArray(present) && Array.isArray(more)) return [`${place}.push(${more.map(literal).join(', ')});`];
  if (name === 'files' && Array.isArray(present)) {
    return additions(place, undefined, { ...Object.fromEntries(present.map((each) => [each, true])), ...Object(more) });
  }
  if (name === 'files' && isPlainObject(present) && Array.isArray(more)) {
    return additions(place, present, Object.fromEntries(more.map((each) => [each, true])));
  }
  if (!isPlainObject(present) || !isPlainObject(more)) return [`${place} = ${blockText(more, 116 - place.length)};`];
  return Object.entries(more).flatMap(([key, value]) => {
    if (Object.hasOwn(present, key)) return additions(place + memberText(key), present[key], value, key);
    // Assigning to `__proto__` would set the prototype.
    if (key === '__proto__') return `${place} = { ...${place}, ...${literal({ [key]: value })} };`;
    return additions(place + memberText(key), undefined, value);
  });
}

function forRulesFile({ rules }: CheckReport, file: RulesFile): string[] {
  if (!file.name.endsWith('.json') && isCommonJs(file.name)) {
    return [
      ...commentLines(`Paste this at the end of ${file.name}.`),
      ...additions('module.exports', file.rules, rules),
    ];
  }
  return [...commentLines(`Merge these rules into ${file.name}.`), ...JSON.stringify(rules, null, 2).split('\n')];
}

/** The code that adds the report's rules where the application keeps its rules, with a comment that says where. */
export function pastedRules(report: CheckReport, models: string | undefined, rules: RulesFile | undefined): string[] {
  if (Object.keys(report.rules).length === 0) return [];
  if (rules) return forRulesFile(report, rules);
  if (models !== undefined) return forModelsFile(report, models);
  return [`// Save this as ${RULES_FILE}.`, `module.exports = ${blockText(report.rules, 0)};`];
}
