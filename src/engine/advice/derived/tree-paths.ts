import type { Cell } from '../../../db/dialects/schema';
import { keysIn } from '../../cells/tree-path';
import { phraseOf } from '../names';
import type { Values } from '../survey';

const SEPARATORS = ['/', '.', ',', '|', ':', ';', '>', '_', '-'];
const PATH = /(^| )(path|mpath|ancestry|ancestor|lineage|hierarchy|trail|tree)( id)?$/;

/** The attributes that a materialised path may be made of. */
export interface PathParts {
  path: string;
  key: string;
  parent?: string;
  /** An association, a foreign key or its name says that `parent` references the same table. */
  isKnownParent: boolean;
}

export interface PathShape {
  separator: string;
  hasOwnKey: boolean;
  /** The keys have leading zeros. */
  isPadded: boolean;
  agreeing: Values[];
  total: number;
}

export function stepsOf(values: Values, path: string, separator: string): string[] {
  return keysIn(String(values[path] ?? ''), separator).map((step) => step.replace(/^0+(?=\d+$)/, ''));
}

/** Some applications give a root the parent 0 instead of null. */
export const parentKey = (cell: Cell | undefined) => (cell == null || cell === 0 ? undefined : String(cell));

/** The usual separators and any other punctuation in the paths, longest first, so that `::` isn't taken for `:`. */
function separatorsIn(rows: readonly Values[], path: string): string[] {
  const texts = rows.map((values) => String(values[path]));
  const others = texts.slice(0, 20).flatMap((text) => /[\da-f]([^\p{L}\d]{1,4})[\da-f]/iu.exec(text)?.[1] ?? []);
  return [...new Set([...others.sort((a, b) => b.length - a.length), ...SEPARATORS])].filter(
    (separator) => separator === '/' || texts.some((text) => text.includes(separator)),
  );
}

/** Whether paths continue their parents' paths. A code such as `<customer>-<id>` doesn't. */
function isChained(rows: readonly Values[], { path, key }: PathParts, separator: string, hasOwnKey: boolean): boolean {
  const lineOf = (values: Values) => [...stepsOf(values, path, separator), ...(hasOwnKey ? [] : [String(values[key])])];
  const lines = new Map(rows.map((values) => [String(values[key]), lineOf(values)]));
  // Without the own key, a path of one step is just a key, which small numbers equal by chance.
  const below = [...lines.values()].filter((line) => line.length >= (hasOwnKey ? 2 : 3) && lines.has(line.at(-2)!));
  const chained = below.filter((line) => lines.get(line.at(-2)!)!.join() === line.slice(0, -1).join());
  return chained.length >= 2 && chained.length >= below.length * 0.9;
}

/** Detects whether the attribute is a materialised path, and if so its separator and whether it ends with `key`. */
export function shapeOf(rows: readonly Values[], parts: PathParts): PathShape | undefined {
  const { path, key, parent, isKnownParent } = parts;
  const filled = rows.filter((values) => values[path]);
  for (const separator of separatorsIn(filled, path)) {
    for (const hasOwnKey of parent ? [true, false] : [true]) {
      const agreeing = filled.filter((values) => {
        const steps = stepsOf(values, path, separator);
        if (hasOwnKey && steps.pop() !== String(values[key])) return false;
        if (parent === undefined)
          return steps.every((step) => /^[\da-f-]+$/i.test(step) || step.length === String(values[key]).length);
        return parentKey(values[parent]) === (steps.at(-1) === '0' ? undefined : steps.at(-1));
      });
      if (agreeing.length === 0 || agreeing.length < filled.length * 0.75) continue;
      // A short path may be just a key or two numbers, so it needs a telling name or its parent's path as evidence.
      const longest = Math.max(...agreeing.map((values) => stepsOf(values, path, separator).length));
      const isNamed = PATH.test(phraseOf(path));
      const isClear = isKnownParent ? longest >= (isNamed ? 1 : 3) : parent === undefined && isNamed && longest >= 2;
      if (!isClear && !isChained(rows, parts, separator, hasOwnKey)) continue;
      const isPadded = agreeing.some((values) =>
        keysIn(String(values[path]), separator).some((step) => /^0\d+$/.test(step)),
      );
      return { separator, hasOwnKey, isPadded, agreeing, total: filled.length };
    }
  }
  return undefined;
}
