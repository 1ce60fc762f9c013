import { countOf } from '../../support/text';
import { readEdits } from '../forms/edits';
import type { Slot } from '../forms/slots';
import { fieldName, type FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { listOf } from '../words';
import type { Placement } from './placement';
import type { Sources } from './sources';

/** The choices that the chosen place has no use for. They stay in the form, and apply again with another place. */
export interface SetAside {
  fields: [name: string, value: string][];
  note?: string;
}

/** `slots` are those of the attributes that the place determines. */
export async function readSetAside(
  ctx: RequestContext,
  form: FormBody,
  { resource, records }: Sources,
  { into }: Placement,
  slots: Slot[],
): Promise<SetAside> {
  const { typed } = await readEdits(ctx, form, slots, resource, records[0]);
  const leftOut = into ? resource.fields.filter(({ name }) => form.get(fieldName('remove', name))) : [];
  const times = into ? (form.get('times')?.trim() ?? '') : '';
  const fields: SetAside['fields'] = [];
  for (const [name, { text, stamp }] of typed)
    fields.push([fieldName('value', name), text], [fieldName('was', name), stamp]);
  for (const { name } of leftOut) fields.push([fieldName('remove', name), '1']);
  if (times !== '') fields.push(['times', times]);
  for (const name of into ? ['sameName', 'shift', 'shiftShown'] : []) if (form.get(name)) fields.push([name, '1']);

  const changed = [...[...typed.keys()].map((name) => resource.field(name)!), ...leftOut].map(
    ({ label }) => `“${label}”`,
  );
  const unused = [
    ...(Number(times) > 1 ? [`the ${countOf(Number(times), 'copy', 'copies')}`] : []),
    ...(changed.length > 0 ? [`your ${changed.length > 1 ? 'changes' : 'change'} to ${listOf(changed)}`] : []),
  ];
  if (unused.length === 0) return { fields };
  return { fields, note: `Not used with this place: ${unused.join(', and ')}. Choose another place to get that back.` };
}
