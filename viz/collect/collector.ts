/** Keeps a Timeline of one logical processor's timing stream, in memory that does not grow with the run. */

import { addLostSlots, haltedBefore, lostSlots, retires } from '../../src/analysis/slots.ts';
import { CAUSES } from '../../src/stream/causes.ts';
import { RowBuffer } from '../../src/stream/rows.ts';
import { Mark, type TimingBatch, type TimingColumns, type TimingContext } from '../../src/stream/timing.ts';
import { Buckets } from './buckets.ts';
import type { Position, Timeline } from './timeline.ts';
import { AutomaticWindows, type Block, type InstructionRange, RequestedWindows, type WindowPolicy } from './windows.ts';

/** A run of at most this many cycles has a bucket for each. */
export const MAX_BUCKETS = 2048;

export class TimelineCollector {
  private readonly policy: WindowPolicy;
  private readonly buckets: Buckets;
  private cycles = 0;
  private halts = false;
  /** When the latest instruction was fetched. */
  private tick = 0;
  private readonly position = { instruction: 0, row: 0, slot: 0, settled: 0 };

  // The open block. Its rows are copied only if it is kept, or outlasts the batch.
  private start: Position = { ...this.position };
  private block: Block;
  private readonly carried = new RowBuffer();
  private readonly lost = new Float64Array(CAUSES.length);

  /** With no `windows`, it picks its own. `streams` says how many logical processors have run so far. */
  constructor(
    private readonly context: TimingContext,
    windows: readonly InstructionRange[],
    streams: () => number,
  ) {
    this.buckets = new Buckets(context.machine, MAX_BUCKETS);
    this.policy = windows.length > 0 ? new RequestedWindows(windows) : new AutomaticWindows(streams);
    this.block = this.policy.block(0, 0);
  }

  add({ columns, count, cycles, counters }: TimingBatch): void {
    this.halts = counters.haltedCycles > 0;
    this.buckets.add(columns, count, this.halts);
    this.cycles = cycles;
    for (let first = 0; first < count; ) {
      const room = Math.max(0, this.block.maxRows - this.carried.count);
      const end = this.scan(columns, first, count, first + room);
      const [from, to] = [first, Math.min(end, first + room)];
      const carry = (): void => this.carried.append(columns, from, to);
      if (this.position.instruction === this.block.end || this.tick >= this.block.endTick) this.closeBlock(carry);
      else carry();
      first = end;
    }
  }

  finish(): Timeline {
    if (this.carried.count > 0) this.closeBlock(() => {});
    const { context, buckets } = this;
    if (this.halts) buckets.haltUntil(this.cycles);
    const windows = this.policy.kept();
    const uops = new Set<number>();
    for (const { columns } of windows) for (const uop of columns.uop) uops.add(uop);
    return {
      machine: context.machine,
      instructions: this.position.instruction,
      rows: this.position.row,
      series: buckets.series(this.cycles),
      windows,
      labels: new Map(Array.from(uops, (uop) => [uop, context.label(uop)])),
    };
  }

  /** Advances to the end of the open block or of the batch, and returns that row. Rows before `keptEnd` are scored. */
  private scan(columns: TimingColumns, first: number, count: number, keptEnd: number): number {
    const { end, endTick } = this.block;
    const { width } = this.context.machine;
    let { tick } = this;
    let { instruction, slot, settled } = this.position;
    let row = first;
    for (; row < count && instruction < end && tick < endTick; row++) {
      const marks = columns.marks[row];
      const lost = lostSlots(columns, row);
      if (lost > 0 && row < keptEnd) addLostSlots(this.lost, columns, row);
      if (this.halts) slot += haltedBefore(columns, row, slot, width);
      slot += retires(marks) ? lost + 1 : lost;
      if (columns.released[row] > settled) settled = columns.released[row];
      if (!(marks & Mark.EndsInstruction)) continue;
      instruction++;
      tick = columns.fetched[row];
    }
    this.tick = tick;
    Object.assign(this.position, { instruction, slot, settled, row: this.position.row + row - first });
    return row;
  }

  private closeBlock(carryRest: () => void): void {
    const { start, carried, block } = this;
    if (block.maxRows > 0) {
      this.policy.offer(block.number, this.lost, (reason) => {
        carryRest();
        return { reason, block: block.number, start, count: carried.count, columns: carried.copy() };
      });
    }
    carried.count = 0;
    this.lost.fill(0);
    this.start = { ...this.position };
    this.block = this.policy.block(this.position.instruction, this.tick);
  }
}
