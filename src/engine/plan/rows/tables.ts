import type { Context } from '../context';

/** Whether the plan may read rows of a linked table, as opposed to only testing that they exist. */
function mayReadLinked({ request, purpose, crossesDatabases }: Context): boolean {
  const { book, options, destination } = request;
  const isMoved = crossesDatabases || destination.parents.size > 0 || destination.into !== undefined;
  if (purpose !== 'copy' || isMoved || options.followAdvice) return true;
  return [...book.reached].some(({ relations }) => relations.some(({ filter }) => filter));
}

/** Checks the definitions of the tables that the walk may read. On MySQL and MariaDB each takes a statement. */
export async function prepareTables(context: Context): Promise<void> {
  const { source, request } = context;
  const [models, linked] = [[...request.book.models], [...request.book.linked]];
  if (!source.trust || mayReadLinked(context)) return source.prepare(models, linked);
  source.trust(linked);
  return source.prepare(models);
}
