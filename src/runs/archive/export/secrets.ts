import type { Place } from '../../../engine/advice/copied';
import { isCredentialName } from '../../../engine/advice/identifiers/credentials';
import { holdsSecrets } from '../../../engine/advice/identifiers/secrecy';
import type { Context } from '../../../engine/plan/context';
import type { RowSet } from '../../../engine/plan/data/row-set';
import type { ExportedTable } from './rows';

const KINDS = ['text', 'uuid', 'json', 'binary', 'array', 'other'];

/** The paths at which the rules expect keys of files or rows. An empty one is the whole attribute. */
function keyPaths({ everyRules }: RowSet, name: string): string[][] {
  return everyRules
    .flatMap(({ files, references }) => [...files.values(), ...references.filter(({ where }) => !where?.length)])
    .flatMap(({ attribute, path }) => (attribute === name ? [path] : []));
}

/** Call once the table is written: it judges the values that the archive got, in its own rows and in outside rows. */
export function warnOfSecrets({ plan, request }: Context, table: ExportedTable): void {
  const { rows, fields, attributes, sample } = table;
  const models = Object.values(request.models);
  attributes.forEach(({ name, kind, masked }, i) => {
    const field = fields[i];
    if (field.structural || masked || !KINDS.includes(kind) || !sample.isFilled[i]) return;
    const attribute = rows.attributesFor(rows.model).get(field);
    // An undeclared column has no attribute, and the judgement needs none.
    const place = { name, attribute, field, column: field.source, ruledPaths: keyPaths(rows, name) } as Place;
    const isNamed = isCredentialName(name) || isCredentialName(field.source.name);
    if (isNamed || (!rows.keyFields.includes(field) && holdsSecrets(place, sample.rows, models)))
      plan.notices.warn({ reason: 'secret_exported', model: rows.model.name, attribute: name });
  });
}
