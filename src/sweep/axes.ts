/** Reads `--vary path=values`: a list whose items are values, as for `--set`, or ranges of numbers. */
import { formatCount } from '../analysis/wording.ts';
import { UserError } from '../support/errors.ts';

export interface Axis {
  readonly path: string;
  /** Each in YAML. */
  readonly values: readonly string[];
}

export const MAX_POINTS = 100_000;

const NUMBER = /(\d+(?:\.\d+)?(?:e\d+)?)/.source;
const RANGE = new RegExp(`^${NUMBER}\\.\\.${NUMBER}(?::([x*]?)${NUMBER})?$`);
/** Few enough to hide the error of binary fractions, as in 0.1 + 0.2. */
const DIGITS = 12;

/** At the commas that are outside brackets, braces and quotes. */
function splitItems(text: string): string[] {
  const items = [''];
  let depth = 0;
  for (const [token] of text.matchAll(/"[^"]*"|'[^']*'|./gs)) {
    if (token === '[' || token === '{') depth++;
    if (token === ']' || token === '}') depth--;
    if (token === ',' && depth === 0) items.push('');
    else items[items.length - 1] += token;
  }
  return items.map((item) => item.trim());
}

function expand(item: string, refuse: (problem: string) => never): string[] {
  if (item === '') refuse('a value is missing. Put one comma between values, and no space.');
  if (!/^[\d.][\de.]*\.\./.test(item)) return [item];
  const [, from, to, times, step = '1'] =
    RANGE.exec(item) ??
    refuse(`'${item}' is not a range. Write 1..4, 16..64:8 for steps of 8, or 16..256:x2 to double.`);
  const nth = (index: number): number =>
    Number((times ? Number(from) * Number(step) ** index : Number(from) + Number(step) * index).toPrecision(DIGITS));
  if (nth(0) > Number(to) || nth(1) <= nth(0))
    refuse(`the range '${item}' must rise from its first value to its last.`);
  if (nth(MAX_POINTS) <= Number(to)) refuse(`'${item}' is over the limit of ${formatCount(MAX_POINTS)} points.`);
  const values: string[] = [];
  while (nth(values.length) <= Number(to)) values.push(String(nth(values.length)));
  return values;
}

function parseAxis(text: string): Axis {
  const refuse = (problem: string): never => {
    throw new UserError(`--vary ${text}: ${problem}`);
  };
  const [, path, list] =
    /^\s*([^=\s]+)\s*=(.*)$/s.exec(text) ?? refuse('expected path=values, such as backend.robSize=32,64,128.');
  return { path, values: [...new Set(splitItems(list).flatMap((item) => expand(item, refuse)))] };
}

export function parseAxes(texts: readonly string[]): Axis[] {
  const axes = texts.map(parseAxis);
  const twice = axes.find(({ path }, index) => axes.findIndex((other) => other.path === path) < index);
  if (twice) throw new UserError(`--vary names ${twice.path} twice. Give all of its values in one list.`);
  return axes;
}
