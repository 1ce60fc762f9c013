import { invalidRules } from '../../support/errors';
import type { Dialect } from './contract';
import { mysql } from './mysql';
import { postgres } from './postgres';
import { sqlite } from './sqlite';

const DIALECTS: Record<string, Dialect> = { postgres, mysql, mariadb: mysql, sqlite };

export function dialectNamed(name: string): Dialect {
  if (Object.hasOwn(DIALECTS, name)) return DIALECTS[name];
  throw invalidRules(`The dialect "${name}" is not supported. Use one of: ${Object.keys(DIALECTS).join(', ')}.`);
}
