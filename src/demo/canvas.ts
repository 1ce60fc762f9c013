import { crc32, deflateSync } from 'node:zlib';

/** `0xRRGGBB`. */
export type Colour = number;
export type Point = readonly [x: number, y: number];
type Box = readonly [left: number, top: number, right: number, bottom: number];

export const WIDTH = 960;
export const HEIGHT = 540;

const channel = (colour: Colour, index: number) => (colour >> (16 - 8 * index)) & 0xff;

/** Minimal drawing for the demo's pictures, so that the package needs no image library. */
export class Canvas {
  private readonly pixels = new Uint8ClampedArray(WIDTH * HEIGHT * 3);

  constructor(top: Colour, bottom: Colour = top) {
    for (let y = 0; y < HEIGHT; y++) {
      const row = [0, 1, 2].map((i) => channel(top, i) + ((channel(bottom, i) - channel(top, i)) * y) / HEIGHT);
      for (let x = 0; x < WIDTH; x++) this.pixels.set(row, (y * WIDTH + x) * 3);
    }
  }

  line([x1, y1]: Point, [x2, y2]: Point, width: number, colour: Colour, opacity = 1): void {
    const [dx, dy, radius] = [x2 - x1, y2 - y1, width / 2];
    const box = grow([Math.min(x1, x2), Math.min(y1, y2), Math.max(x1, x2), Math.max(y1, y2)], radius);
    this.paint(box, colour, opacity, (x, y) => {
      const along = Math.max(0, Math.min(1, ((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1)));
      return Math.hypot(x - x1 - along * dx, y - y1 - along * dy) - radius;
    });
  }

  circle(centre: Point, radius: number, colour: Colour, opacity = 1): void {
    this.line(centre, centre, radius * 2, colour, opacity);
  }

  /** A rectangle with round corners. */
  card([left, top]: Point, width: number, height: number, colour: Colour, opacity = 1): void {
    const radius = Math.min(12, width / 2, height / 2);
    const beyond = (offset: number, size: number) => Math.max(0, Math.abs(offset - size / 2) - size / 2 + radius);
    const distance = (x: number, y: number) => Math.hypot(beyond(x - left, width), beyond(y - top, height)) - radius;
    this.paint([left, top, left + width, top + height], colour, opacity, distance);
  }

  /** Joins the points `at(0)` to `at(1)`. */
  curve(at: (t: number) => Point, width: number, colour: Colour): void {
    for (let step = 0; step < 160; step++) this.line(at(step / 160), at((step + 1) / 160), width, colour);
  }

  /** Fills everything below a skyline. */
  ground(skyline: (x: number) => number, colour: Colour, opacity = 1): void {
    const heights = Array.from({ length: WIDTH }, (_, x) => skyline(x));
    this.paint([0, Math.min(...heights), WIDTH, HEIGHT], colour, opacity, (x, y) => heights[x] - y);
  }

  toPng(): Buffer {
    const stride = WIDTH * 3;
    // Each row starts with its filter type, which stays 0.
    const rows = Buffer.alloc((stride + 1) * HEIGHT);
    for (let y = 0; y < HEIGHT; y++) rows.set(this.pixels.subarray(y * stride, (y + 1) * stride), y * (stride + 1) + 1);
    const eightBitRgb = Buffer.from([8, 2, 0, 0, 0]);
    return Buffer.concat([
      Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'),
      chunk('IHDR', Buffer.concat([uint32(WIDTH), uint32(HEIGHT), eightBitRgb])),
      chunk('IDAT', deflateSync(rows)),
      chunk('IEND', Buffer.alloc(0)),
    ]);
  }

  /** Paints a shape from its signed distance function (negative inside), which also anti-aliases the edges. */
  private paint(box: Box, colour: Colour, opacity: number, distance: (x: number, y: number) => number): void {
    const [left, top, right, bottom] = grow(box, 2).map(Math.round);
    for (let y = Math.max(0, top); y < Math.min(HEIGHT, bottom); y++) {
      for (let x = Math.max(0, left); x < Math.min(WIDTH, right); x++) {
        const cover = opacity * Math.min(1, 0.5 - distance(x, y));
        if (cover <= 0) continue;
        const at = (y * WIDTH + x) * 3;
        for (let i = 0; i < 3; i++) this.pixels[at + i] += (channel(colour, i) - this.pixels[at + i]) * cover;
      }
    }
  }
}

function grow([left, top, right, bottom]: Box, by: number): Box {
  return [left - by, top - by, right + by, bottom + by];
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function chunk(type: string, data: Buffer): Buffer {
  const body = Buffer.concat([Buffer.from(type), data]);
  return Buffer.concat([uint32(data.length), body, uint32(crc32(body))]);
}
