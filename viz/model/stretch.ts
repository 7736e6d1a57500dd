/** Neighbouring windows joined into one run of rows, indexed by retired instruction. */

import { bisectRight } from 'd3';
import { clamp } from '../../src/analysis/numbers.ts';
import { RowBuffer } from '../../src/stream/rows.ts';
import { Mark, NEVER, TIME_COLUMNS, type TimingColumns, type UopLabel } from '../../src/stream/timing.ts';
import { MAX_SOURCES } from '../../src/stream/uops.ts';
import type { DetailWindow, Position, Timeline } from '../collect/timeline.ts';

export class Stretch {
  readonly count: number;
  readonly columns: TimingColumns;
  readonly start: Position;
  /** One past the last instruction that has a row here. */
  readonly endInstruction: number;
  /** Between these ticks, every uop in the machine has a row here. */
  readonly complete: readonly [from: number, to: number];
  /** The first row of each instruction, then `count`. A wrong path goes with the instruction that led to it. */
  private readonly firstRows: number[] = [0];

  constructor(
    windows: readonly DetailWindow[],
    private readonly timeline: Pick<Timeline, 'labels' | 'rows'>,
  ) {
    const rows = new RowBuffer();
    for (const { columns, count } of windows) rows.append(columns, 0, count);
    this.count = rows.count;
    this.columns = rows.copy();
    this.start = windows[0].start;
    let ended = false;
    let lastTick = 0;
    for (let row = 0; row < this.count; row++) {
      const marks = this.columns.marks[row];
      lastTick = Math.max(lastTick, this.end(row));
      if (marks & Mark.Squashed) continue;
      if (ended) this.firstRows.push(row);
      ended = (marks & Mark.EndsInstruction) !== 0;
    }
    this.endInstruction = this.start.instruction + this.firstRows.length;
    this.firstRows.push(this.count);
    const endsRun = this.start.row + this.count === timeline.rows;
    this.complete = [this.start.settled, endsRun ? lastTick : this.begin(this.count - 1)];
  }

  label(row: number): UopLabel {
    return this.timeline.labels.get(this.columns.uop[row]) as UopLabel;
  }

  has(row: number, mark: Mark): boolean {
    return (this.columns.marks[row] & mark) !== 0;
  }

  /** The tick at which a row first appears. Another simulator's log may lack the early stages. */
  begin(row: number): number {
    for (const name of TIME_COLUMNS) if (this.columns[name][row] !== NEVER) return this.columns[name][row];
    return 0;
  }

  end(row: number): number {
    return Math.max(this.columns.retired[row], this.columns.released[row], this.begin(row));
  }

  holdsInstruction(instruction: number): boolean {
    return instruction >= this.start.instruction && instruction < this.endInstruction;
  }

  /** The retired-instruction number at a row. Both may be fractions, so that scrolling is smooth. */
  instructionAt(row: number): number {
    const { firstRows } = this;
    const index = clamp(bisectRight(firstRows, row) - 1, 0, firstRows.length - 2);
    return this.start.instruction + index + (row - firstRows[index]) / (firstRows[index + 1] - firstRows[index]);
  }

  /** The inverse of instructionAt. */
  rowAt(instruction: number): number {
    const { firstRows } = this;
    const since = instruction - this.start.instruction;
    const index = clamp(Math.floor(since), 0, firstRows.length - 2);
    return firstRows[index] + (since - index) * (firstRows[index + 1] - firstRows[index]);
  }

  /** The rows whose results a row reads. A negative one lies before this stretch. */
  producers(row: number): number[] {
    const distances = this.columns.producers.subarray(row * MAX_SOURCES, (row + 1) * MAX_SOURCES);
    return [...new Set(distances)].filter((distance) => distance > 0).map((distance) => row - distance);
  }

  /** Of a row's producers in this stretch, the one that finished last. */
  lastProducer(row: number): number | undefined {
    const { completed } = this.columns;
    return this.producers(row)
      .filter((producer) => producer >= 0)
      .sort((a, b) => completed[b] - completed[a])[0];
  }

  /** The first row that is still in the machine at a tick, or the last row. */
  rowInFlightAt(tick: number): number {
    let row = 0;
    while (row < this.count - 1 && this.columns.retired[row] < tick) row++;
    return row;
  }
}

export function joinWindows(timeline: Timeline): Stretch[] {
  const groups: DetailWindow[][] = [];
  let nextRow = -1;
  for (const window of timeline.windows) {
    if (window.start.row !== nextRow) groups.push([]);
    groups[groups.length - 1].push(window);
    nextRow = window.start.row + window.count;
  }
  return groups.map((windows) => new Stretch(windows, timeline));
}
