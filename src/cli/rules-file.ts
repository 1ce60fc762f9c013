import { isUtf8 } from 'node:buffer';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Cloner, declareRules, type RulesByModel } from '../index';
import { isCloneError } from '../support/errors';
import { descriptionOf } from './declarations';
import { CommandError, EXIT, reasonOf, usageError } from './exit';
import { printNote } from './terminal';

export const RULES_FILE = 'cloner.rules.cjs';
const FORM = 'module.exports = { Model: { relations: … } };';

export interface RulesFile {
  name: string;
  rules: RulesByModel;
}

function checkText(name: string): void {
  let bytes: Buffer;
  try {
    bytes = readFileSync(name);
  } catch (error) {
    throw usageError(`Can't read the rules file ${name}: ${reasonOf(error)}`);
  }
  // Node reads code as UTF-8, and would silently replace the other characters in a rule's value.
  if (!isUtf8(bytes) || bytes.includes(0)) throw usageError(`${name} is not UTF-8. Save it as UTF-8.`);
}

function loadingError(name: string, error: unknown): CommandError {
  const { code, stack } = Object(error);
  if (code === 'ERR_UNKNOWN_FILE_EXTENSION') {
    return usageError(`Node can't load ${name}. A rules file ends in .cjs, .mjs, .js or .json.`);
  }
  const reason = reasonOf(error);
  if (/Unexpected token 'export'|import statement outside a module/.test(reason)) {
    return usageError(
      `${name} is CommonJS, so it can't use export or import. Write ${FORM} or give --rules an .mjs file.`,
    );
  }
  const line = String(stack)
    .split(resolve(name))[1]
    ?.match(/^:(\d+)/)?.[1];
  return usageError(`${name}${line ? `, line ${line}` : ''}: ${reason}`);
}

async function exportsOf(name: string): Promise<unknown> {
  const path = resolve(name);
  if (['.cjs', '.json'].includes(extname(path))) return createRequire(path)(path);
  const namespace = await import(pathToFileURL(path).href);
  return 'default' in namespace ? namespace.default : { ...namespace };
}

/** Loads the named rules file, or else the current folder's, if it has one. */
export async function loadRulesFile(given: string | undefined): Promise<RulesFile | undefined> {
  if (given === undefined && !existsSync(RULES_FILE)) return undefined;
  const name = given ?? RULES_FILE;
  checkText(name);
  const rules = await exportsOf(name).catch((error) => Promise.reject(loadingError(name, error)));
  if (typeof rules === 'object' && Object.keys(rules ?? {}).length === 0) {
    throw usageError(`${name} exports no rules. Write ${FORM}`);
  }
  if (given === undefined) printNote(`Using the rules in ${name}.`);
  return { name, rules: rules as RulesByModel };
}

/** Declares the file's rules, and checks their names at once, while an error can still be traced to the file. */
export function applyRulesFile(cloner: Cloner, { name, rules }: RulesFile): void {
  const sound = Object.values(cloner.sequelize.models).filter((model) => descriptionOf(cloner, model));
  try {
    declareRules(cloner.sequelize, rules);
    for (const model of sound) cloner.describe(model);
  } catch (error) {
    throw isCloneError(error) ? new CommandError(error.code, EXIT.usage, `${name}: ${error.message}`) : error;
  }
}
