import { hash } from 'node:crypto';

/** A hash of some facts that doesn't depend on their order. */
export class Digest {
  private readonly sum = Buffer.alloc(16);

  add(facts: readonly unknown[]): void {
    const bytes = hash('sha256', JSON.stringify(facts), 'buffer');
    for (let at = 0; at < this.sum.length; at += 4) {
      this.sum.writeUInt32BE((this.sum.readUInt32BE(at) + bytes.readUInt32BE(at)) >>> 0, at);
    }
  }

  toString(): string {
    return this.sum.toString('base64url');
  }
}
