// Hexadecimal doubles a value, so one that the server can store may not fit into `max_allowed_packet` as a literal.
import { randomBytes } from 'node:crypto';
import { failure } from '../../../support/errors';
import { hex } from '../common';
import type { Executor } from '../contract';
import { PRINTED_TEXT } from './literals';

const LONG_LITERAL = 16 << 10;
/** Room for the protocol's header and the statement's settings. */
const MARGIN = 1024;

/** Matches our literals: bytes, hexadecimal text and plain text. Identifiers and other strings match to be skipped. */
const TOKENS = new RegExp(
  String.raw`UNHEX\(_utf8mb4'([\dA-Fa-f]*)'\)|_utf8mb4 X'([\da-f]*)'|_utf8mb4'([^'\\]*)'(?!')|\x60[^\x60]*\x60|${PRINTED_TEXT}`,
  'g',
);

/** Sends the statement's long literals ahead, in pieces, and has the statement read them from user variables. */
export async function sendLong<T>(executor: Executor, sql: string, send: (sql: string) => Promise<T>): Promise<T> {
  const [row] = await executor.select('SELECT @@max_allowed_packet AS packet');
  const packet = Number(row.packet);
  const fits = (text: string) => Buffer.byteLength(text) + MARGIN <= packet;
  if (fits(sql)) return send(sql);

  const prefix = `@cloner_${randomBytes(4).toString('hex')}_`;
  const values: string[] = [];
  const short = sql.replace(TOKENS, (token, bytes?: string, encoded?: string, plain?: string) => {
    const digits = token.length < LONG_LITERAL ? undefined : (bytes ?? encoded ?? (plain && hex(plain)));
    if (digits === undefined) return token;
    const name = prefix + (values.push(digits) - 1);
    return bytes === undefined ? `CONVERT(${name} USING utf8mb4)` : name;
  });
  // Past the limit, CONCAT would return NULL, and an oversized statement would make the server close the connection.
  const bytes = values.reduce((most, digits) => Math.max(most, digits.length / 2), 0);
  if (bytes > packet || !fits(short)) {
    throw failure({ reason: 'over_packet', bytes: Math.max(bytes, Buffer.byteLength(short)), packet });
  }

  const step = 2 * Math.floor(Math.min(packet / 4, 4 << 20));
  try {
    for (const [i, digits] of values.entries()) {
      for (let start = 0; start < digits.length; start += step) {
        const piece = `X'${digits.slice(start, start + step)}'`;
        await executor.run(`SET ${prefix}${i} = ${start === 0 ? piece : `CONCAT(${prefix}${i}, ${piece})`}`);
      }
    }
    return await send(short);
  } finally {
    // The variables would hold their memory for as long as the pool holds the connection.
    await executor.run(`SET ${values.map((_, i) => `${prefix}${i} = NULL`).join(', ')}`).catch(() => {});
  }
}
