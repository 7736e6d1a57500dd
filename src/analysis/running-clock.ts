/** Time as a logical processor that halts sees it: a loop that sleeps should not be timed with its sleep. */
import type { TimingBatch } from '../stream/timing.ts';
import { TICKS_PER_CYCLE } from '../stream/uops.ts';
import { haltedBefore, lostSlots, retires } from './slots.ts';

export class RunningClock {
  private haltedSlots = 0;
  private times = new Float64Array(0);

  /** `slot` counts the slots of the rows so far, with no halt among them. */
  constructor(private slot: number) {}

  /** The batch's `retired` column, less the halts before each row. It is valid until the next call. */
  retired({ columns, count, context }: TimingBatch): Float64Array {
    const { width } = context.machine;
    if (count > this.times.length) this.times = new Float64Array(2 * count);
    for (let row = 0; row < count; row++) {
      const halted = haltedBefore(columns, row, this.slot, width);
      this.haltedSlots += halted;
      this.slot += halted + lostSlots(columns, row) + (retires(columns.marks[row]) ? 1 : 0);
      this.times[row] = columns.retired[row] - (this.haltedSlots / width) * TICKS_PER_CYCLE;
    }
    return this.times;
  }
}
