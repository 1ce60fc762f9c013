import type { Finding } from '../adviser';
import type { Copied, Place } from '../copied';
import type { Cohort, Study } from '../study';
import { distinct, type Values } from '../survey';
import { isCredentialName } from './credentials';

const MAX_NAMES = 40;

/** The attributes that hold a key only in some rows, as a setting's value does. No rule handles the other rows. */
export function partlyRuled({ places, rules }: Copied): Place[] {
  return places.filter(({ name }) => {
    const own = [...rules.references, ...rules.patterns].filter(({ attribute }) => attribute === name);
    const isDecided = [rules.values, rules.unique, rules.files].some((rule) => rule.has(name));
    return !isDecided && own.length > 0 && own.every(({ where, path }) => where?.length && path.length === 0);
  });
}

/** A condition for the rows without a secret. Advised rules are plain data, so it lists the names to copy. */
function harmlessRows(attribute: string, secret: readonly Values[], known: readonly Values[]) {
  const isLabel = (name: string) => secret.every((values) => isCredentialName(String(values[name])));
  const label = Object.keys(secret[0]).find((name) => name !== attribute && isLabel(name));
  if (!label || known.some((values) => typeof values[label] !== 'string')) return undefined;
  const names = distinct(known, label).filter((name) => !secret.some((values) => values[label] === name));
  // A name that occurs only once suggests that the table has more names than the sample.
  const recurs = (name: unknown) => known.filter((values) => values[label] === name).length > 1;
  return names.length > 0 && names.length <= MAX_NAMES && names.every(recurs) ? { [label]: names } : undefined;
}

/** In a check, turns a finding about secrets in some rows into one for the relation that can leave those rows out. */
export function askedOfParent(
  finding: Finding,
  { model }: Cohort,
  { cohorts, depth }: Study,
  { secret, known }: Record<'secret' | 'known', readonly Values[]>,
): Finding {
  const { attribute = '', evidence } = finding.facts;
  const ways = cohorts.flatMap((parent) =>
    parent.rules.relations
      .filter(({ action, association }) => action === 'copy' && association.target.model === model)
      .map((relation) => ({ parent: parent.model, ...relation })),
  );
  const where = depth === 'check' && ways.length === 1 && harmlessRows(attribute, secret, known);
  // A second `where` would replace the one that the relation has.
  if (!where || ways[0].where) return finding;
  const [{ parent, association }] = ways;
  const { name } = association;
  return {
    model: parent,
    facts: { code: 'shared_identifier', model: parent.name, path: `${name}.${attribute}`, form: 'some_rows', evidence },
    choices: [
      { label: 'copy only these rows, so list any new name here', rules: { relations: { [name]: { where } } } },
      { label: 'the same', rules: { relations: { [name]: { keep: [attribute] } } } },
    ],
  };
}
