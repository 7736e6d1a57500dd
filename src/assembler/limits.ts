/** Bounds on what a source may ask for, so that a mistake is refused before it fills memory. */
import { fail, type Position, type SourceLine, startOf } from './source.ts';

const MIB = 1 << 20;

export const LIMITS = {
  /** In one file, and on one of its lines. An instruction takes about a kilobyte until the program is linked. */
  sourceLines: 2_000_000,
  sourceLineCharacters: 4_000_000,
  /** Instructions and items of data. */
  pieces: 5_000_000,
  /** Code and initialised data. */
  storedBytes: 64 * MIB,
  /** With .bss. */
  totalBytes: 1024 * MIB,
  /** Lines that macros and repeat blocks may produce, and the characters in them. */
  expandedLines: 1_000_000,
  expandedCharacters: 64 * MIB,
  /** Macros, repeat blocks, included files and parentheses within one another. */
  nesting: 100,
  /** Operators and symbol definitions that one value may pass through. */
  expressionDepth: 1000,
  /** Tokens that single-line macros may produce on one line. */
  lineTokens: 100_000,
  /** Characters that a macro's arguments may add to one line. */
  lineCharacters: 100_000,
  alignment: MIB,
} as const;

export const inFigures = (count: number): string => count.toLocaleString('en');

export function inMiB(bytes: number): string {
  return `${bytes / MIB} MiB`;
}

export const TOO_MUCH_STORED = `Code and data may take up to ${inMiB(LIMITS.storedBytes)}.`;

/** A line's text with each match replaced, as by a macro's arguments. */
export function replaceWithinLimit(
  line: SourceLine,
  pattern: RegExp,
  replace: (match: RegExpExecArray) => string,
): string {
  let [text, from] = ['', 0];
  for (const match of line.text.matchAll(pattern)) {
    text += line.text.slice(from, match.index) + replace(match);
    from = match.index + match[0].length;
    if (text.length - from > LIMITS.lineCharacters) {
      fail(startOf(line), `This line grows by more than ${inFigures(LIMITS.lineCharacters)} characters.`);
    }
  }
  return text + line.text.slice(from);
}

/** Counts what macros, repeat blocks and included files produce. */
export class ExpansionBudget {
  private lines = 0;
  private characters = 0;
  private depth = 0;
  /** The product of the counts of the repeat blocks now open. */
  private repeats = 1;

  spend(at: Position, lines: number, characters: number): void {
    this.lines += lines;
    this.characters += characters;
    if (this.lines > LIMITS.expandedLines || this.characters > LIMITS.expandedCharacters) this.refuse(at);
  }

  spendOn(at: Position, lines: readonly SourceLine[]): void {
    this.spend(
      at,
      Math.max(1, lines.length),
      lines.reduce((total, line) => total + line.text.length, 0),
    );
  }

  /** Runs one level deeper. A block that is sure to run `count` times is refused at once if that is too many. */
  nest(at: Position, count: number, run: () => void): void {
    if (this.depth >= LIMITS.nesting) {
      fail(at, `Macros and includes nest more than ${LIMITS.nesting} deep. Does one use itself?`);
    }
    const outer = this.repeats;
    this.repeats *= count;
    if (this.repeats > LIMITS.expandedLines) this.refuse(at);
    this.depth++;
    run();
    this.depth--;
    this.repeats = outer;
  }

  private refuse(at: Position): never {
    const most = `${inFigures(LIMITS.expandedLines)} lines or ${inMiB(LIMITS.expandedCharacters)} of text`;
    fail(at, `This expands to more than ${most}. Use a loop, or --repeat.`);
  }
}
