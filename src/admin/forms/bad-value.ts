/** Thrown for input that is not valid for its column. The message says what to enter. */
export class BadValue extends Error {}

export function expect(valid: boolean, message: string): void {
  if (!valid) throw new BadValue(message);
}
