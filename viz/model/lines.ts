/** The lines of a pipeline diagram: all the rows of a stretch, or only those that were not squashed. */

import { bisectLeft, bisector } from 'd3';
import { clamp } from '../../src/analysis/numbers.ts';
import { Mark } from '../../src/stream/timing.ts';
import type { Stretch } from './stretch.ts';

/** Lines and instruction numbers may be fractions, so that scrolling is smooth. */
export class Lines {
  /** By line. */
  readonly rows: Int32Array;

  constructor(
    readonly stretch: Stretch,
    hideSquashed: boolean,
  ) {
    const all = new Int32Array(stretch.count).map((_, row) => row);
    const shown = hideSquashed ? all.filter((row) => !stretch.has(row, Mark.Squashed)) : all;
    this.rows = shown.length > 0 ? shown : all;
  }

  get last(): number {
    return this.rows.length - 1;
  }

  /** A hidden row lies at the top of the next line. */
  lineOf(row: number): number {
    const line = bisectLeft(this.rows, Math.floor(row));
    return this.rows[line] === Math.floor(row) ? line + (row % 1) : Math.min(line, this.last);
  }

  lineAt(instruction: number): number {
    // Dividing and multiplying again can leave a whole row a hair short.
    return this.lineOf(Math.round(this.stretch.rowAt(instruction) * 1e6) / 1e6);
  }

  /** The first line that begins at a tick or later, or the last. */
  lineFrom(tick: number): number {
    const { left } = bisector((row: number) => this.stretch.begin(row));
    return Math.min(this.last, left(this.rows, tick));
  }

  /** Beyond either end, that end's. */
  instructionAt(line: number): number {
    const inside = clamp(line, 0, this.last);
    return this.stretch.instructionAt(this.rows[Math.floor(inside)] + (inside % 1));
  }

  /** The tick at which a line's uop first appears. */
  begin(line: number): number {
    const [above, below] = [Math.floor(line), Math.ceil(line)].map((whole) =>
      this.stretch.begin(this.rows[Math.min(whole, this.last)]),
    );
    return above + (line % 1) * (below - above);
  }
}
