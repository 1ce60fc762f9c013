import { readFileSync, statSync } from 'node:fs';
import { parse } from 'dotenv';
import { decode } from 'whatwg-encoding';
import { reasonOf, usageError } from './exit';
import { VARIABLES } from './settings';

/** Says why dotenv would read a value differently from what its author probably meant. */
function doubtAbout(written: string, value: string): string | undefined {
  if (value.includes('\ufffd')) return 'is not UTF-8. Save the file as UTF-8';
  if (/^[“”„‘’]/.test(written)) return 'has curly quotes. Use straight ones';
  if (/^(["'`])(?!.*\1)/.test(written)) return 'has a quote that is never closed';
  if (/^[^"'`#]*(?<!\s)#/.test(written)) return 'holds a #, which would start a comment. Put the value in quotes';
  if (!written.startsWith("'") && /\$[{(]/.test(value)) {
    return 'holds ${…} or $(…), which is not filled in. Write the value out, or put it in single quotes';
  }
  return undefined;
}

/** Reads the file as dotenv does, so that the host's own variables mean here what they mean in its app. */
export function readEnvFile(file: string, checked = VARIABLES): Record<string, string> {
  let text: string;
  try {
    // A byte-order mark overrides the encoding. PowerShell's `>` and Notepad's "Unicode" save UTF-16 with one.
    text = decode(readFileSync(file), 'UTF-8');
  } catch (error) {
    throw usageError(`Can't read ${file}: ${reasonOf(error)}`);
  }
  if (text.includes('\0'))
    throw usageError(`${file} is neither UTF-8 nor UTF-16 with a byte-order mark. Save it as UTF-8.`);

  const problems = text.split(/\r\n?|\n/).flatMap((line, index) => {
    const [, name, written] = /^\s*(?:export\s+)?(\w+)\s*=(.*)/.exec(line) ?? [];
    if (!checked.includes(name)) return [];
    const doubt = doubtAbout(written.replace(/^\s+(?=[^\s#])/, ''), parse(line)[name]);
    return doubt ? [`${file}, line ${index + 1}: ${name} ${doubt}.`] : [];
  });
  if (problems.length > 0) throw usageError(problems.join('\n'));
  return parse(text);
}

/** Adds the file's variables to the environment, whose own values win. Without a name, `.env` is read if it exists. */
export function loadEnvFile(file: string | undefined): void {
  if (file === undefined && !statSync('.env', { throwIfNoEntry: false })?.isFile()) return;
  const unset = VARIABLES.filter((name) => process.env[name] === undefined);
  for (const [name, value] of Object.entries(readEnvFile(file ?? '.env', unset))) process.env[name] ??= value;
}
