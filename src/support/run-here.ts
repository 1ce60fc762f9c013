/**
 * Lets this process run a background job that a durable queue can't store, such as one whose scope holds SQL. It is a
 * symbol, because it is for the admin and no public option: other callers count on their jobs outliving the process.
 */
export const MAY_RUN_HERE = Symbol('may run here');

export function orRunHere<Options extends object>(options: Options): Options {
  return { ...options, [MAY_RUN_HERE]: true };
}
