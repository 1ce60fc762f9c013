import type { Colour } from './canvas';

export interface Handout {
  kicker: string;
  title: string;
  colour: Colour;
  parts: { heading: string; paragraphs: string[] }[];
}

const [PAGE_WIDTH, PAGE_HEIGHT, MARGIN] = [595, 842, 56];

const fill = (colour: Colour) =>
  `${[16, 8, 0].map((shift) => (((colour >> shift) & 0xff) / 255).toFixed(3)).join(' ')} rg`;
const wrap = (paragraph: string) => paragraph.match(/\S.{0,89}(?=\s|$)/g) ?? [];

function text(words: string, y: number, font: 'Plain' | 'Bold', size: number, colour: Colour): string {
  return `BT ${fill(colour)} /${font} ${size} Tf ${MARGIN} ${y} Td <${Buffer.from(words, 'latin1').toString('hex')}> Tj ET`;
}

function layOut({ kicker, title, colour, parts }: Handout): string {
  const marks = [
    `${fill(colour)} 0 ${PAGE_HEIGHT - 140} ${PAGE_WIDTH} 140 re f`,
    text(kicker.toUpperCase(), PAGE_HEIGHT - 62, 'Plain', 10, 0xffffff),
    text(title, PAGE_HEIGHT - 98, 'Bold', 24, 0xffffff),
  ];
  let y = PAGE_HEIGHT - 152;
  for (const { heading, paragraphs } of parts) {
    marks.push(text(heading, (y -= 36), 'Bold', 13, colour));
    for (const paragraph of paragraphs) {
      y -= 5;
      for (const line of wrap(paragraph)) marks.push(text(line, (y -= 16), 'Plain', 11, 0x2b2f36));
    }
  }
  return marks.join('\n');
}

/** One A4 page of Latin-1 text, in the fonts that every reader has. */
export function writePdf(handout: Handout): Buffer {
  const content = layOut(handout);
  const font = (name: string) => `<< /Type /Font /Subtype /Type1 /BaseFont /${name} /Encoding /WinAnsiEncoding >>`;
  const resources = `<< /Font << /Plain ${font('Helvetica')} /Bold ${font('Helvetica-Bold')} >> >>`;
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    '<< /Type /Pages /Kids [3 0 R] /Count 1 >>',
    `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 ${PAGE_WIDTH} ${PAGE_HEIGHT}] /Resources ${resources} /Contents 4 0 R >>`,
    `<< /Length ${content.length} >>\nstream\n${content}\nendstream`,
  ];
  let body = '%PDF-1.4\n';
  let index = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  objects.forEach((object, i) => {
    index += `${String(body.length).padStart(10, '0')} 00000 n \n`;
    body += `${i + 1} 0 obj\n${object}\nendobj\n`;
  });
  const trailer = `trailer\n<< /Size ${objects.length + 1} /Root 1 0 R >>\nstartxref\n${body.length}\n%%EOF\n`;
  return Buffer.from(body + index + trailer, 'latin1');
}
