import type { Cell } from '../../../db/dialects/schema';
import { amongSql, columnSql, readColumns, ROW } from '../../../db/sessions/columns';
import type { ResolvedRules } from '../../../rules/resolved';
import { groupBy } from '../../../support/collections';
import { invalidRules } from '../../../support/errors';
import { checkInteger } from '../../adjust/columns';
import { keysIn, type PathForm, pathFormOf, spell, writePath } from '../../cells/tree-path';
import type { Context } from '../context';
import type { Field, Rewrite } from '../data/field';
import type { RowSet } from '../data/row-set';
import { load } from '../source/cells';
import { lookUp } from '../source/look-up';
import { writableField } from './edits';
import { isGiven, type RulePoints } from './rule';

/** The fields of a table's tree. */
interface Tree {
  rows: RowSet;
  key: Field;
  parent: Field;
  path?: Field;
  depth?: Field;
  separator: string;
}

/** An existing row, with the values that its descendants' paths and depths are built from. */
interface Ancestor {
  key: string;
  path: string | null;
  depth: number | null;
  form?: PathForm;
}

/** The copies whose parent is not a copy, each mapped to its existing parent, or to `null` for a root. */
type Tops = Map<number, Ancestor | null>;

/** `tree`: a copy's path and depth are those of the place where it ends up. */
export const TREE: RulePoints = {
  async finalize(context, rows) {
    if (!rows.everyRules.some(({ tree }) => tree)) return;
    for (const field of rows.fields) forget(field);
    for (const [rule, ids] of rows.grouped(({ rules }) => JSON.stringify(rules.tree))) {
      if (rule !== undefined) await planTree(context, rows, rows.visits[ids[0]].rules, ids);
    }
  },
};

/** Plans the paths and depths of some rows. With `areStored` they are rows of the target that have just been moved. */
export async function planTree(
  context: Context,
  rows: RowSet,
  rules: ResolvedRules,
  ids: readonly number[],
  { areStored = false } = {},
): Promise<void> {
  const tree = treeOf(rows, rules);
  const { key, parent, path, depth } = tree;
  await load(context.source, rows, [key, parent, path ?? key, depth ?? key]);
  const tops = await topsOf(context, tree);
  const newRoots = [...tops].filter(([row, above]) => above === null && parent.stored(row) !== null);
  // A row that has just become a root still has its old path, and so is no sample.
  const rootExcept = areStored ? newRoots.map(([row]) => key.cells[row] ?? null) : [];
  const [root] = newRoots.length > 0 ? await readAncestors(context, tree, { rootExcept }) : [];
  if (depth) planDepths(tree, depth, ids, tops, root);
  if (path) planPaths(context, tree, path, ids, tops, root);
}

const pathRewrites = new WeakSet<Rewrite>();

/** Discards the paths and depths of an earlier pass, since hooks may have moved the copies. */
function forget({ edits, rewrites }: Field): void {
  edits.forEach((edit, row) => {
    if (edit?.origin === 'tree') edits[row] = undefined;
  });
  rewrites.splice(0, rewrites.length, ...rewrites.filter((rewrite) => !pathRewrites.has(rewrite)));
}

function treeOf(rows: RowSet, { model, tree }: ResolvedRules): Tree {
  const names = tree!;
  const [path, depth] = [names.path, names.depth].map((name) =>
    name ? writableField(rows, model, name, 'tree') : undefined,
  );
  if (depth) checkInteger(depth.target, model, names.depth!, 'tree');
  const isLtree = /\bltree"?$/.test(path?.target.baseType ?? '');
  if (path && path.target.kind !== 'text' && !isLtree) {
    const problem = `${model.name}.${names.path} is of type ${path.target.type}, and the path of "tree" must be text or ltree. Set it in onCloned instead.`;
    throw invalidRules(problem, { model: model.name, attribute: names.path });
  }
  const [key, parent] = [names.key, names.parent].map((name) => rows.field(model, name));
  return { rows, key, parent, path, depth, separator: names.separator ?? (isLtree ? '.' : '/') };
}

/** The row of a copy's parent, or -1 if the parent isn't copied. */
function copyAbove({ parent, key }: Tree, row: number): number {
  const link = parent.linkAt(row);
  return link?.targetField === key ? link.rows[row] : -1;
}

async function topsOf(context: Context, tree: Tree): Promise<Tops> {
  const { rows, parent } = tree;
  const ids = rows.where((row) => copyAbove(tree, row) < 0);
  const keys = [...new Set(ids.flatMap((row) => parent.value(row) ?? []))];
  const found = new Map((await readAncestors(context, tree, keys)).map((ancestor) => [ancestor.key, ancestor]));
  const tops: Tops = new Map();
  for (const row of ids) {
    const above = parent.value(row) === null ? null : found.get(String(parent.value(row)));
    if (above !== undefined) tops.set(row, above);
  }
  return tops;
}

/** Reads existing rows by key. `rootExcept` reads any one other root, as a sample of this table's root path and depth. */
async function readAncestors(
  { target }: Context,
  tree: Tree,
  wanted: Cell[] | { rootExcept: Cell[] },
): Promise<Ancestor[]> {
  const { rows, key, parent, path, depth, separator } = tree;
  const { table } = rows.target;
  const columns = [key, parent, path ?? key, depth ?? key].map((field) => field.target);
  let found: (Cell[] | undefined)[];
  if (!Array.isArray(wanted)) {
    const cells = wanted.rootExcept;
    const others = cells.length > 0 ? ` AND NOT (${amongSql(target.dialect, [{ column: key.target, cells }])})` : '';
    const rest = `FROM ${table.sql} AS ${ROW} WHERE ${columnSql(target.dialect, parent.target)} IS NULL${others} LIMIT 1`;
    const vectors = await readColumns(target, columns, rest);
    found = vectors[0].map((_, at) => vectors.map((cells) => cells[at]));
  } else {
    found = await lookUp(
      target,
      table,
      [key.target],
      wanted.map((cell) => [cell]),
      columns,
    );
  }
  return found
    .filter((cells) => cells !== undefined)
    .map(([own, above, text, level]) => ({
      key: String(own),
      path: textOf(text),
      depth: level === null ? null : Number(level),
      form: pathFormOf(textOf(text) ?? '', separator, String(own), textOf(above)),
    }));
}

const textOf = (cell: Cell | undefined) => (cell == null ? null : String(cell));

/** The tops and their descendants, parents first. Rows in a cycle, or below a missing parent, are omitted. */
function downwards(tree: Tree, tops: Tops): number[] {
  const below = groupBy(tree.rows.all(), (row) => copyAbove(tree, row));
  const order = [...tops.keys()];
  for (const row of order) for (const child of below.get(row) ?? []) order.push(child);
  return order;
}

function planDepths(tree: Tree, field: Field, ids: readonly number[], tops: Tops, root: Ancestor | undefined): void {
  const { rows, parent } = tree;
  const depths = new Map<number, number | null>();
  const depthOf = (row: number) => {
    const top = tops.get(row);
    if (top === null) return parent.stored(row) === null ? field.stored(row) : (root?.depth ?? 0);
    const above = top ? top.depth : depths.get(copyAbove(tree, row));
    return above == null ? null : above + 1;
  };
  for (const row of downwards(tree, tops)) {
    const depth = depthOf(row);
    depths.set(row, depth == null ? null : Number(depth));
  }
  for (const row of ids) {
    const cell = depths.get(row);
    if (cell != null && !isGiven(field, row)) rows.edit(field, row, { origin: 'tree', cell });
  }
}

function planPaths(context: Context, tree: Tree, field: Field, ids: readonly number[], tops: Tops, root?: Ancestor) {
  const { rows, key, parent, separator } = tree;
  const placed = new Set(downwards(tree, tops));
  const own = rows
    .all()
    .map((row) =>
      pathFormOf(textOf(field.stored(row)) ?? '', separator, String(key.stored(row)), textOf(parent.stored(row))),
    );
  // A path without keys is a poor sample of the path format.
  const isTelling = (path: Cell | undefined) => keysIn(textOf(path) ?? '', separator).length > 0;
  const sample = own.find((form, row) => form && isTelling(field.stored(row)));

  const pathOf = (row: number): string | null => {
    const line = [row];
    while (!tops.has(line[line.length - 1])) line.push(copyAbove(tree, line[line.length - 1]));
    const above = tops.get(line[line.length - 1]);
    const other = sample ?? (isTelling(above?.path) ? above?.form : undefined);
    const form = (isTelling(field.stored(row)) ? own[row] : other) ?? own[row]!;
    const keys = above ? keysIn(above.path ?? '', separator) : [];
    if (above && keys.at(-1) !== spell(form, above.key)) keys.push(spell(form, above.key));
    // Until the insert assigns a key, a placeholder keeps the path unique.
    for (const each of line.slice(form.hasOwnKey ? 0 : 1).reverse())
      keys.push(spell(form, key.value(each) ?? `_${key.stored(each)}`));
    if (keys.length > 0) return writePath(form, keys);
    if (parent.stored(row) === null) return textOf(field.stored(row));
    if (root) return root.path;
    return form.leads ? separator : '';
  };

  const ruled = ids.filter((row) => !isGiven(field, row));
  const known = new Set(ruled.filter((row) => own[row] && placed.has(row)));
  for (const row of ruled) {
    // The rewrite replaces this text later. A root's path may be NULL, which is not rewritten.
    if (known.has(row))
      rows.edit(field, row, {
        origin: 'tree',
        isFree: true,
        cell: pathOf(row) === null ? null : (field.stored(row) ?? ''),
      });
    else context.plan.notices.warn({ reason: 'path_not_understood', ...rows.subject(row, field), separator });
  }
  const rewrite: Rewrite = {
    needs: [key],
    apply: (row, text) => (known.has(row) ? (pathOf(row) ?? text) : text),
  };
  pathRewrites.add(rewrite);
  field.rewrites.push(rewrite);
}
