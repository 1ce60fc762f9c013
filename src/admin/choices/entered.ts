import { inputDigest, isTyped, zoneOfDigest } from '../forms/slots';
import { fieldName, type FormBody } from '../http/body';
import { digest } from '../http/signing';
import type { ResourceField } from '../models/fields';
import type { Resource } from '../models/resource';

/** The fields that describe the page, or that are compared in another form. Any other field is a choice. */
const NO_CHOICE = /^(_csrf|fingerprint|shown|shiftShown|kept|withdraw|(value|was|find|findRows)\..*)$/;

/** The texts that differ from what their inputs first showed. This needs only the form, so it works without the source. */
export function editedTexts(form: FormBody, fields: ResourceField[]): { field: ResourceField; text: string }[] {
  return fields.filter(isTyped).flatMap((field) => {
    const [text, stamp = ''] = ['value', 'was'].map((prefix) => form.get(fieldName(prefix, field.name)));
    return text === undefined || inputDigest(field, text, zoneOfDigest(stamp) ?? 'UTC') === stamp
      ? []
      : { field, text };
  });
}

/** A hash of what the editor chose. A form that is sent again has the same one, even if its page was updated meanwhile. */
export function choicesDigest(form: FormBody, resource: Resource): string {
  const choices = form.names.filter((name) => !NO_CHOICE.test(name) && form.get(name) !== '').sort();
  return digest(
    choices.map((name) => [name, form.all(name).sort()]),
    editedTexts(form, resource.fields).map(({ field, text }) => [field.name, text]),
    form.uploads.map(({ field, name, size, keptAs }) => [field, name, keptAs ?? size]),
  );
}
