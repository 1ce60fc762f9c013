/** Text that is no value of its column. The message says what would be. */
export class BadValue extends Error {}

export function expect(valid: boolean, message: string): void {
  if (!valid) throw new BadValue(message);
}
