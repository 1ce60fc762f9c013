import { inspect } from 'node:util';
import type { Model, ModelStatic } from 'sequelize';
import { z } from 'zod';
import { associationsOf } from '../db/sequelize/associations';
import { looksSecret } from '../db/sequelize/secrets';
import { isTimeZone, suggest } from '../support/text';
import { hiddenAttributes } from './models/hidden';
import type { AdminModelOptions, AdminOptions } from './options';

const callable = z.custom((value) => typeof value === 'function', 'expected a function');
const names = z.array(z.string()).optional();
const size = z.union([z.number().nonnegative(), z.literal(Infinity)]).optional();

const modelSchema = z.strictObject({
  model: z.custom((value) => typeof (value as ModelStatic<Model>)?.getAttributes === 'function', 'expected a model'),
  label: z.string().min(1).optional(),
  pluralLabel: z.string().min(1).optional(),
  labels: z.record(z.string(), z.string()).optional(),
  recordName: z.union([z.string(), callable]).optional(),
  list: names,
  search: names,
  hidden: names,
  visible: names,
  readOnly: z.union([z.boolean(), z.array(z.string())]).optional(),
  offerAllRelations: z.boolean().optional(),
});

const adminSchema = z.strictObject({
  cloner: z.custom((value) => typeof (value as AdminOptions['cloner'])?.duplicate === 'function', 'expected a Cloner'),
  models: z.array(z.unknown()),
  authenticate: callable,
  authorize: callable.optional(),
  scope: callable.optional(),
  title: z.string().optional(),
  timeZone: z.union([z.string(), callable], 'expected the name of a time zone, or a function').optional(),
  signInUrl: z.string().min(1).optional(),
  secret: z.string().min(1).optional(),
  maxUploadBytes: z.int().positive().optional(),
  backgroundRows: size,
  backgroundBytes: size,
  removeUnusedFiles: z.boolean().optional(),
  followAdvice: z.boolean().optional(),
  undo: z.boolean().optional(),
  refresh: z.boolean().optional(),
  archives: z.boolean().optional(),
  maxArchiveBytes: z.int().positive().optional(),
  onError: callable.optional(),
});

function refuse(message: string): never {
  throw new TypeError(`createAdmin: ${message}`);
}

function checkShape(schema: z.ZodObject, value: unknown, place: string): void {
  const issue = schema.safeParse(value).error?.issues[0];
  if (issue?.code === 'unrecognized_keys') {
    const [name] = issue.keys;
    refuse(`${place} has no option "${name}". ${suggest(name, Object.keys(schema.shape))}`);
  }
  if (issue) refuse(`${[place, ...issue.path].join('.')}: ${issue.message}.`);
}

function checkNames(options: AdminModelOptions): void {
  const { model, list, search, hidden, visible, readOnly, labels, recordName } = options;
  const attributes = Object.keys(model.getAttributes());
  const members = [...attributes, ...associationsOf(model).keys()];
  const uses: [string, readonly string[] | undefined, string[]][] = [
    ['list', list, members],
    ['search', search, attributes],
    ['hidden', hidden, members],
    ['visible', visible, attributes],
    ['readOnly', typeof readOnly === 'boolean' ? [] : readOnly, members],
    ['labels', Object.keys(labels ?? {}), members],
    ['recordName', typeof recordName === 'string' ? [recordName] : [], attributes],
  ];
  for (const [option, given = [], known] of uses) {
    const unknown = given.find((name) => !known.includes(name));
    if (unknown === undefined) continue;
    refuse(`${model.name} has no "${unknown}", which \`${option}\` names. ${suggest(unknown, known)}`);
  }
}

/** Whoever lists a model expects pages for its records, and their URLs need a visible primary key. */
function checkKey(options: AdminModelOptions): void {
  const { name, primaryKeyAttributes } = options.model;
  if (primaryKeyAttributes.length === 0) refuse(`${name} has no primary key, so its records have no address.`);
  // A key that only its table's name marks as a credential is a guess, which must not stop an app from starting.
  const hidden = hiddenAttributes(options, new Set(primaryKeyAttributes.filter(looksSecret)));
  const secret = primaryKeyAttributes.find((attribute) => hidden.has(attribute));
  if (secret === undefined || !hiddenAttributes(options).has(secret)) return;
  refuse(
    `the primary key ${name}.${secret} is hidden, but addresses would show it. Name it in \`visible\`, or leave the model out.`,
  );
}

export function checkTimeZone(name: unknown): string {
  if (isTimeZone(name)) return name as string;
  refuse(`\`timeZone\` must give the name of a time zone, such as "Europe/Berlin", not ${inspect(name)}.`);
}

export function asModelOptions(entry: AdminOptions['models'][number]): AdminModelOptions {
  return typeof entry === 'function' ? { model: entry } : entry;
}

/** Throws for a mistake in the options: a misspelt `authorize` or `hidden` must not pass as "allow everything". */
export function checkOptions(options: AdminOptions, takesAnyTable: boolean): void {
  if (typeof options?.authenticate !== 'function') {
    refuse('`authenticate` is required: a function that gives the signed-in user of a request, or null.');
  }
  checkShape(adminSchema, options, 'options');
  if (typeof options.timeZone === 'string') checkTimeZone(options.timeZone);
  for (const name of ['undo', 'refresh'] as const) {
    if (options[name] && !options.cloner.audit)
      refuse(`\`${name}\` needs the audit log. Pass audit: true to the cloner.`);
  }
  if (options.archives && !options.cloner.storage)
    refuse('`archives` needs a storage, where an upload waits for its confirmation. Pass one to the cloner.');
  const seen = new Set<string>();
  options.models.map(asModelOptions).forEach((entry, index) => {
    checkShape(modelSchema, entry, `models[${index}]`);
    const { name, sequelize } = entry.model;
    if (sequelize !== options.cloner.sequelize) refuse(`${name} is not a model of the cloner's Sequelize instance.`);
    if (seen.has(name)) refuse(`${name} is listed twice.`);
    seen.add(name);
    checkNames(entry);
    if (!takesAnyTable) checkKey(entry);
  });
}
