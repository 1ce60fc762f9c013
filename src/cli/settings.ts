import { z } from 'zod';
import { isTimeZone } from '../support/text';
import { usageError } from './exit';

const text = z.string().optional();
const flag = z.stringbool('must be true or false').optional();
const address = (protocol: RegExp, example: string) =>
  z.url({ protocol, hostname: /./, error: `must be an address such as ${example}` }).optional();
const wholeNumber = (least: number, most: number) =>
  z
    .string()
    .refine(
      (value) => /^\d+$/.test(value) && Number(value) >= least && Number(value) <= most,
      `must be a whole number from ${least} to ${most}`,
    )
    .transform(Number);
const secret = (least: number, hint: string) =>
  z.string(`is not set, and has no default. ${hint}`).min(least, `must have at least ${least} characters. ${hint}`);

export const port = wholeNumber(0, 65535);

/** `database/address.ts` checks the address. */
export const databaseSettings = z.object({ DATABASE_URL: text });

export const clonerSettings = z
  .object({
    CLONER_AUDIT: flag,
    STORAGE_DIR: text,
    S3_BUCKET: text,
    S3_PREFIX: text,
    S3_REGION: text,
    S3_ENDPOINT: address(/^https?$/, 'http://127.0.0.1:9000'),
    S3_FORCE_PATH_STYLE: flag,
    S3_ACCESS_KEY_ID: text,
    S3_SECRET_ACCESS_KEY: text,
    REDIS_URL: address(/^rediss?$/, 'redis://127.0.0.1:6379'),
    QUEUE_NAME: z
      .string()
      .regex(/^[^:]+$/, 'must not hold a colon')
      .optional(),
    QUEUE_CONCURRENCY: wholeNumber(1, 1000).optional(),
  })
  .superRefine((settings, context) => {
    const refuse = (name: string, message: string) => context.addIssue({ code: 'custom', path: [name], message });
    const needs = (given: keyof typeof settings, needed: keyof typeof settings) => {
      if (settings[given] && !settings[needed]) refuse(needed, `is not set, but ${given} is. Set both or neither`);
    };
    needs('S3_ENDPOINT', 'S3_BUCKET');
    needs('S3_ACCESS_KEY_ID', 'S3_SECRET_ACCESS_KEY');
    needs('S3_SECRET_ACCESS_KEY', 'S3_ACCESS_KEY_ID');
    if (settings.STORAGE_DIR && settings.S3_BUCKET) refuse('STORAGE_DIR', 'and S3_BUCKET are both set. Choose one');
    if (settings.REDIS_URL && settings.CLONER_AUDIT === false) {
      refuse('CLONER_AUDIT', 'is false, but the queue at REDIS_URL needs the audit log');
    }
  });

export type ClonerSettings = z.output<typeof clonerSettings>;

export const logSettings = z.object({
  LOG_LEVEL: z
    .string()
    .toLowerCase()
    .regex(/^(trace|debug|info|warn|error|fatal|silent)$/, 'must be trace, debug, info, warn, error, fatal or silent')
    .optional(),
});

export const serveSettings = logSettings.extend({
  PORT: port.default(3000),
  // Avoids HOST, which some shells set themselves, and which the host's own .env may set to a public address.
  ADMIN_HOST: z.string().default('127.0.0.1'),
  ADMIN_USER: z.string().default('admin'),
  ADMIN_PASSWORD: secret(12, 'Make one with: openssl rand -hex 12'),
  ADMIN_SECRET: secret(32, 'Make one with: openssl rand -hex 32'),
  ADMIN_SECURE_COOKIES: flag,
  ADMIN_TRUST_PROXY: wholeNumber(0, 10).optional(),
  ADMIN_TIME_ZONE: z.string().refine(isTimeZone, 'must be the name of a time zone, such as Europe/Berlin').optional(),
  ADMIN_UNDO: flag,
  ADMIN_REFRESH: flag,
  ADMIN_ARCHIVES: flag,
  ADMIN_MAX_ARCHIVE_BYTES: wholeNumber(1, Number.MAX_SAFE_INTEGER).optional(),
  ADMIN_BACKGROUND_ROWS: wholeNumber(0, 1_000_000_000).optional(),
});

export const demoSettings = serveSettings
  .pick({ LOG_LEVEL: true, PORT: true, ADMIN_USER: true, ADMIN_PASSWORD: true, ADMIN_TIME_ZONE: true })
  .partial({ ADMIN_PASSWORD: true });

export const VARIABLES = [databaseSettings, clonerSettings, serveSettings].flatMap(({ shape }) => Object.keys(shape));

/** Reports all invalid variables at once. It never prints their values, because several hold passwords. */
export function readSettings<Schema extends z.ZodType>(schema: Schema): z.output<Schema> {
  // Docker Compose passes an unset variable as an empty string.
  const result = schema.safeParse(Object.fromEntries(Object.entries(process.env).filter(([, value]) => value)));
  if (result.success) return result.data;
  throw usageError(result.error.issues.map(({ path, message }) => `${String(path[0])} ${message}`).join('\n'));
}
