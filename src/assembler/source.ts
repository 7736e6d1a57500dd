/** Lines of assembly text, places in them, and the error that points at one. */
import { UserError } from '../support/errors.ts';

export interface SourceLine {
  readonly file: string;
  readonly number: number;
  readonly text: string;
  /** For a line that a macro produced: the line that used the macro. */
  readonly usedAt?: SourceLine;
}

export interface Position {
  readonly line: SourceLine;
  /** From 1. */
  readonly column: number;
}

export function startOf(line: SourceLine): Position {
  return { line, column: Math.max(0, line.text.search(/\S/)) + 1 };
}

/** The line that the user wrote outside any macro. */
export function outermost(line: SourceLine): SourceLine {
  return line.usedAt ? outermost(line.usedAt) : line;
}

const EXCERPT_REACH = 80;
const LONGEST_REASON = 600;

/** Control characters would reach the user's terminal. */
function printable(text: string): string {
  return text.replace(/[^\P{Cc}\t]/gu, '?');
}

function excerpt({ line, column }: Position): string {
  const from = Math.max(0, column - 1 - EXCERPT_REACH);
  const shown = printable(line.text.slice(from, column + EXCERPT_REACH));
  const indent = shown.slice(0, column - 1 - from).replace(/[^\t]/g, ' ');
  return `  ${shown.trimEnd()}\n  ${indent}^`;
}

export class AssemblyError extends UserError {
  override name = 'AssemblyError';
  readonly file: string;
  readonly line: number;
  readonly column: number;

  constructor(at: Position, reason: string) {
    const { line, column } = at;
    const use = outermost(line);
    const note = line.usedAt ? `\n  in the macro used at ${use.file}:${use.number}` : '';
    super(
      `${line.file}:${line.number}:${column}: ${printable(reason.slice(0, LONGEST_REASON))}\n${excerpt(at)}${note}`,
    );
    this.file = line.file;
    this.line = line.number;
    this.column = column;
  }
}

export function fail(at: Position, reason: string): never {
  throw new AssemblyError(at, reason);
}
