import type { Cell } from '../../../db/dialects/schema';
import { locationText } from '../../../rules/paths';
import { nodesAt, parseJson } from '../../cells/json-paths';
import { cellToken } from '../../cells/keys';
import type { Adviser } from '../adviser';
import { knownRows } from '../identifiers/column';

function hasPath(cell: Cell | undefined, path: readonly string[]): boolean {
  const tree = parseJson(String(cell ?? ''));
  if (tree?.type === 'string') return hasPath(tree.value as string, path);
  return tree !== undefined && nodesAt(tree, path).length > 0;
}

/** Notes each JSON path, and each `where` of a reference, that no sampled row matches. It may be misspelt. */
export const unmatchedRule: Adviser = {
  async fromStudy(cohort, { survey, depth }) {
    const { model, rules, groups } = cohort;
    // `set` creates its path.
    const paths = rules.paths.filter(({ kind }) => kind !== 'set').map((rule) => ({ ...rule, where: undefined }));
    const narrow = [...paths, ...rules.references, ...rules.patterns].filter(
      ({ path, where }) => path.length > 0 || where,
    );
    if (depth !== 'check' || narrow.length === 0) return [];
    const known = await knownRows(cohort, survey);
    for (const { attribute, path, where = [] } of narrow) {
      const meeting = known.filter((row) =>
        where.every((each) => each.values.map(cellToken).includes(cellToken(row[each.attribute] ?? null))),
      );
      const isJson = path.length > 0 && groups[0].place(attribute)?.column.kind !== 'array';
      if (!meeting.some((row) => !isJson || hasPath(row[attribute], path)))
        survey.noteUnread({ model: model.name, attribute: locationText({ attribute, path }), reason: 'never_matched' });
    }
    return [];
  },
};
