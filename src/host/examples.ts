/** The bundled example programs. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './package.ts';

const FOLDER = join(ROOT, 'examples');
const ENDING = '.asm';

export const DEFAULT_EXAMPLE = 'collatz';

export function exampleNames(): string[] {
  const files = readdirSync(FOLDER).filter((file) => file.endsWith(ENDING));
  return files.map((file) => file.slice(0, -ENDING.length)).sort();
}

export function examplePath(name: string): string {
  return join(FOLDER, name + ENDING);
}

export function exampleText(name: string): string {
  return readFileSync(examplePath(name), 'utf8');
}

/** Each example opens with a comment of one line. */
export function exampleSummary(name: string): string {
  return /^;\s*(.*)/.exec(exampleText(name))?.[1] ?? '';
}
