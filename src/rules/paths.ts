import { invalidRules } from '../support/errors';
import { PROPERTY_NAMES } from '../support/terms';

/** An attribute, or a place inside its JSON value. */
export interface Location {
  attribute: string;
  /** Property names, with `[]` for every item of a list, `*` for every property and `**` for any depth. */
  path: string[];
}

const WELL_FORMED = /^[^.[\]]+(\.[^.[\]]+|\.?\[\]|\[[\p{L}_][^.[\]]*\])*$/u;

/** Parses a name such as `layout.blocks[].photoId`. `place` describes the rule for error messages. */
export function parseLocation(
  text: string,
  attributes: readonly string[],
  place: string,
  { mayNameKeys = false } = {},
): Location {
  if (attributes.includes(text)) return { attribute: text, path: [] };
  const [attribute = '', ...path] = text.match(/\[\]|[^.[\]]+/g) ?? [];
  if (path.slice(0, mayNameKeys ? -1 : undefined).includes(PROPERTY_NAMES))
    throw invalidRules(`The path of ${place} has a misplaced *~. It can only end a path in "references".`);
  if (WELL_FORMED.test(text) && !path.some((step) => /^\*{3,}$/.test(step))) return { attribute, path };
  throw invalidRules(
    `The path of ${place} is malformed. Join names with single dots, and write [] for every item of a list, * for every property and ** for any depth, as in "menu.**.links[].id".`,
  );
}

/** Splits `/a/{b}` into its literal parts and the names between them. There is one more part than there are names. */
export function parseTemplate(template: string): { parts: string[]; names: string[] } {
  const pieces = template.split(/\{([\p{L}_$][\p{L}\d_$]*)\}/u);
  return { parts: pieces.filter((_, at) => at % 2 === 0), names: pieces.filter((_, at) => at % 2 === 1) };
}

/** Formats a location as it is written in a rule. */
export function locationText({ attribute, path }: Location): string {
  return attribute + path.map((step) => (step === '[]' ? step : `.${step}`)).join('');
}

/** Whether everything at `inner` lies at or inside `outer`, whatever the value is. */
export function contains(outer: Location, inner: Location): boolean {
  const meets = (step: string, own: string | undefined) =>
    step === own || (step === '*' && own !== undefined && own !== '[]' && own !== '**' && own !== PROPERTY_NAMES);
  return outer.attribute === inner.attribute && outer.path.every((step, at) => meets(step, inner.path[at]));
}
