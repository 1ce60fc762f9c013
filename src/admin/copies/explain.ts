import type { PreviewFile } from '../../index';
import type { Visit } from '../http/visit';
import { linkTo, type Shown } from '../models/display';
import { type Note, redactNotes } from './notes';
import { refusalOf } from './refusals';

const NOTES_SHOWN = 20;

export interface Explained {
  items: { text: string; wayOut?: string; record?: Shown }[];
  more: number;
}

export async function explainNotes(
  visit: Visit,
  notes: Note[],
  context: { files?: PreviewFile[]; warnings?: boolean },
): Promise<Explained> {
  const redacted = await redactNotes(visit, notes, NOTES_SHOWN);
  const items = redacted.map(({ code, message, model, row }) => ({
    text: message,
    wayOut: context.warnings ? undefined : refusalOf(code).wayOut,
    record: row && linkTo(visit, visit.site.resource(model!), row),
  }));
  return { items, more: Math.max(0, notes.length - NOTES_SHOWN) };
}
