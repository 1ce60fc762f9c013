import { isUtf8 } from 'node:buffer';
import type { ResourceField } from './fields';

const HEX = /^0x((?:[\da-f]{2})+)$/i;
const UNPRINTABLE = /(?![\t\r\n])\p{Control}/u;

/** The text that the bytes spell, if they are printable UTF-8. A BINARY column's padding is left out. */
function printableText({ type }: ResourceField, bytes: Buffer): string | undefined {
  const end = type === 'BINARY' ? bytes.findLastIndex((byte) => byte !== 0) + 1 : bytes.length;
  const content = bytes.subarray(0, end);
  if (!isUtf8(content)) return undefined;
  const text = content.toString();
  // Text that looks like the hexadecimal form would be read back as other bytes.
  return UNPRINTABLE.test(text) || HEX.test(text) ? undefined : text;
}

/** Bytes as pages and forms show them: as text where they are text, and otherwise as in `0x00ff`. */
export function bytesToText(field: ResourceField, bytes: Buffer): string {
  return printableText(field, bytes) ?? `0x${bytes.toString('hex')}`;
}

/** Replaces bytes by the text that they spell, if any. Other values are returned as they are. */
export function readable(field: ResourceField, value: unknown): unknown {
  return field.kind === 'bytes' && Buffer.isBuffer(value) ? (printableText(field, value) ?? value) : value;
}

export function textToBytes(text: string): Buffer {
  const digits = HEX.exec(text)?.[1];
  return digits ? Buffer.from(digits, 'hex') : Buffer.from(text);
}
