/** Tables, bars and paragraphs in plain text. */
import { shortened } from '../analysis/wording.ts';
import { neutral } from './terminal.ts';

const INDENT = '  ';
const WIDEST_LINE = 100;
const NARROWEST_LINE = 40;
const WIDEST_CELL = 72;

/** `alignment` has an l or an r for each column; its last letter also serves for any further ones. */
export function table(alignment: string, rows: readonly (readonly string[])[], widestCell = WIDEST_CELL): string[] {
  const cells = rows.map((row) => row.map((cell) => shortened(neutral(cell), widestCell)));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  }
  const pad = (cell: string, column: number): string =>
    (alignment[column] ?? alignment.at(-1)) === 'r' ? cell.padStart(widths[column]) : cell.padEnd(widths[column]);
  return cells.map((row) => (INDENT + row.map(pad).join('  ')).trimEnd());
}

/** To the nearest eighth of a character. */
export function bar(fraction: number, width: number): string {
  const eighths = Math.round(8 * width * Math.min(1, fraction));
  return '█'.repeat(Math.floor(eighths / 8)) + ' ▏▎▍▌▋▊▉'[eighths % 8].trim();
}

/** Wrapped on a terminal; left whole elsewhere, so that a script can search for a sentence. */
export function paragraph(text: string): string[] {
  const safe = text.split('\n').map(neutral);
  if (!process.stderr.isTTY) return safe.map((line) => INDENT + line);
  const width =
    Math.max(NARROWEST_LINE, Math.min(WIDEST_LINE, process.stderr.columns || WIDEST_LINE)) - 2 * INDENT.length;
  const line = new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S+`, 'g');
  return safe.flatMap((part) => part.match(line) ?? []).map((part) => INDENT + part);
}

/** Blocks of lines with a blank line between, leaving out the empty ones. */
export function sections(blocks: readonly (readonly string[])[]): string {
  return blocks
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}
