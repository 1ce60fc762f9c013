import { Canvas, HEIGHT, WIDTH, type Colour, type Point } from './canvas';

export interface Palette {
  dark: Colour;
  main: Colour;
  accent: Colour;
}

/** `ink` stands out from the background. */
type Drawing = (canvas: Canvas, colours: Palette & { ink: Colour }) => void;

/** Deterministic noise, so that the pictures are the same on every run. */
const noise = (n: number) => Math.abs(Math.sin(n * 12.9898) * 43758.5453) % 1;
const times = (count: number, draw: (index: number) => void) => Array.from({ length: count }, (_, i) => draw(i));

/** An S-shaped connector from left to right. */
function connector([x1, y1]: Point, [x2, y2]: Point): (t: number) => Point {
  return (t) => [x1 + (x2 - x1) * t, y1 + ((y2 - y1) * (1 - Math.cos(Math.PI * t))) / 2];
}

const DRAWINGS = {
  tables(canvas, { ink, accent }) {
    const tops = [90, 200, 60];
    times(2, (i) =>
      canvas.curve(connector([290 + i * 290, tops[i] + 90], [380 + i * 290, tops[i + 1] + 170]), 5, accent),
    );
    tops.forEach((top, table) => {
      const left = 90 + table * 290;
      canvas.card([left, top], 200, 280, ink, 0.14);
      canvas.card([left + 14, top + 14], 172, 42, accent);
      times(5, (row) => {
        canvas.circle([left + 32, top + 90 + row * 40], 8, row === 0 ? accent : ink, 0.85);
        canvas.card([left + 54, top + 83 + row * 40], 60 + 66 * noise(table * 7 + row + 1), 14, ink, 0.55);
      });
    });
  },

  overlap(canvas, { ink, accent }) {
    canvas.circle([380, 270], 190, ink, 0.45);
    canvas.circle([580, 270], 190, accent, 0.7);
  },

  bell(canvas, { ink, accent }) {
    const height = (x: number) => 360 * Math.exp(-(((x - 480) / 200) ** 2));
    times(19, (i) => {
      const tall = 12 + height(102 + i * 42) * (0.82 + 0.18 * noise(i + 3));
      canvas.card([85 + i * 42, 470 - tall], 34, tall, ink, Math.abs(i - 9) < 4 ? 0.6 : 0.28);
    });
    canvas.curve((t) => [70 + 820 * t, 446 - height(70 + 820 * t)], 8, accent);
  },

  scatter(canvas, { ink, accent }) {
    times(70, (i) => canvas.circle([110 + i * 10.6, 490 - i * 4.2 - 150 * noise(i + 1)], 9, ink, 0.5));
    canvas.line([90, 424], [870, 114], 8, accent);
  },

  branches(canvas, { ink, accent }) {
    canvas.line([0, 270], [WIDTH, 270], 8, ink);
    for (const [start, y] of [
      [100, 130],
      [340, 410],
    ]) {
      canvas.curve(connector([start, 270], [start + 140, y]), 8, accent);
      canvas.line([start + 140, y], [start + 380, y], 8, accent);
      canvas.curve(connector([start + 380, y], [start + 520, 270]), 8, accent);
      times(3, (i) => canvas.circle([start + 160 + i * 100, y], 22, accent));
    }
    for (const x of [100, 340, 480, 620, 860]) canvas.circle([x, 270], 26, ink);
  },

  page(canvas, { ink, accent }) {
    times(12, (column) => canvas.card([90 + column * 66, -20], 54, HEIGHT + 40, ink, 0.06));
    canvas.card([90, 80], 516, 56, ink, 0.95);
    canvas.card([90, 152], 318, 56, accent);
    times(7, (row) => canvas.card([90, 256 + row * 32], row === 6 ? 220 : 420 + 90 * noise(row + 2), 13, ink, 0.55));
    canvas.circle([777, 368], 93, accent, 0.9);
  },

  night(canvas, { dark, ink, accent }) {
    times(220, (i) =>
      canvas.circle([WIDTH * noise(i + 1), 400 * noise(i + 500)], 0.8 + 2 * noise(i + 900) ** 4, ink, 0.8),
    );
    for (const [radius, opacity] of [
      [120, 0.06],
      [86, 0.1],
      [54, 1],
    ])
      canvas.circle([700, 160], radius, accent, opacity);
    times(3, (ridge) => {
      const skyline = (x: number) =>
        370 + ridge * 52 + 34 * Math.sin(x / 130 + ridge * 2) + 12 * Math.sin(x / 47 + ridge);
      canvas.ground(skyline, dark, 0.45 + ridge * 0.25);
    });
  },

  harmonics(canvas, { ink, accent }) {
    times(4, (i) => {
      const wave = (t: number): Point => [80 + 800 * t, 108 + i * 112 - 42 * Math.sin(Math.PI * 2 * t * (i + 1))];
      canvas.line(wave(0), wave(1), 2, ink, 0.25);
      canvas.curve(wave, 8, i % 2 ? ink : accent);
    });
  },
} satisfies Record<string, Drawing>;

export type Motif = keyof typeof DRAWINGS;

export function drawCover(motif: Motif, palette: Palette): Buffer {
  const canvas = new Canvas(palette.dark, palette.main);
  DRAWINGS[motif](canvas, { ...palette, ink: 0xffffff });
  return canvas.toPng();
}

export function drawFigure(motif: Motif, palette: Palette): Buffer {
  const canvas = new Canvas(0xfbfaf7);
  DRAWINGS[motif](canvas, { ...palette, ink: palette.main });
  return canvas.toPng();
}
