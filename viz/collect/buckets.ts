/** Sums rows into a bounded number of time buckets, which double in width whenever the run outgrows them. */

import { haltedBefore, retires } from '../../src/analysis/slots.ts';
import { CAUSE_GROUPS, CAUSES } from '../../src/stream/causes.ts';
import { type MachineShape, Mark, NEVER, type TimingColumns, wastedCause } from '../../src/stream/timing.ts';
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';
import { EVENTS, type EventName, type Series } from './timeline.ts';

// A bucket is a row of fields: the events, the cause groups, the halts, the ports, the structures.
const FIELD = Object.fromEntries(EVENTS.map((name, index) => [name, index])) as Record<EventName, number>;
const GROUPS = Object.keys(CAUSE_GROUPS);
const FIRST_GROUP = EVENTS.length;
const HALTED = FIRST_GROUP + GROUPS.length;
const FIRST_PORT = HALTED + 1;
const FIELD_OF_CAUSE = Uint8Array.from(CAUSES, ({ group }) => FIRST_GROUP + GROUPS.indexOf(group));
const RARE_MARKS = Mark.Mispredicted | Mark.L1Miss | Mark.L2Miss | Mark.TlbMiss;

/** Every sum is of whole numbers, so the result does not depend on when the buckets were widened. */
export class Buckets {
  private readonly firstStructure: number;
  private readonly fields: number;
  private readonly sums: Float64Array;
  private readonly origin: number;
  private ticksPerBucket = TICKS_PER_CYCLE;
  private bucketsPerTick = 1 / TICKS_PER_CYCLE;
  /** Slots are laid end to end in row order, which fills every cycle exactly. This is the bucket being filled. */
  private slotBucket = 0;
  private slotsInBucket = 0;

  /** `limit` is even. `firstSlot` counts from the start of the run, and is not before `firstCycle`. */
  constructor(
    private readonly machine: MachineShape,
    private readonly limit: number,
    private readonly firstCycle = 0,
    firstSlot = 0,
  ) {
    this.firstStructure = FIRST_PORT + machine.ports.length;
    this.fields = this.firstStructure + machine.structures.length;
    this.sums = new Float64Array(limit * this.fields);
    this.origin = firstCycle * TICKS_PER_CYCLE;
    this.slotsInBucket = firstSlot - firstCycle * machine.width;
  }

  /** With `halts`, the logical processor may have halted between rows. */
  add(columns: TimingColumns, count: number, halts: boolean): void {
    const from = this.machine.structures.map((structure) => columns[structure.from]);
    const to = this.machine.structures.map((structure) => columns[structure.to]);
    for (let row = 0; row < count; row++) {
      this.countEvents(columns, row);
      if (halts) this.lay(HALTED, haltedBefore(columns, row, this.slot, this.machine.width));
      this.countSlots(columns, row);
      for (let holds = columns.holds[row]; holds !== 0; holds &= holds - 1) {
        const structure = 31 - Math.clz32(holds & -holds);
        const end = to[structure][row];
        this.hold(this.firstStructure + structure, from[structure][row], end === NEVER ? columns.retired[row] : end);
      }
    }
  }

  /** From the end of the last row's slots. */
  haltUntil(cycle: number): void {
    this.lay(HALTED, cycle * this.machine.width - this.slot);
  }

  /** The sums up to `endCycle`. Anything later, such as a store that outlives the run, is left out. */
  series(endCycle: number): Series {
    const cycles = Math.max(1, endCycle - this.firstCycle);
    const last = this.bucketAt((this.firstCycle + cycles) * TICKS_PER_CYCLE - 1);
    const field = (index: number): number[] =>
      Array.from({ length: last + 1 }, (_, bucket) => this.sums[bucket * this.fields + index]);
    return {
      firstCycle: this.firstCycle,
      cycles,
      cyclesPerBucket: this.ticksPerBucket / TICKS_PER_CYCLE,
      events: Object.fromEntries(EVENTS.map((name) => [name, field(FIELD[name])])) as Record<EventName, number[]>,
      slots: GROUPS.map((_, group) => field(FIRST_GROUP + group)),
      halted: field(HALTED),
      ports: this.machine.ports.map((_, port) => field(FIRST_PORT + port)),
      held: this.machine.structures.map((_, structure) => field(this.firstStructure + structure)),
    };
  }

  private get slotsPerBucket(): number {
    return (this.ticksPerBucket / TICKS_PER_CYCLE) * this.machine.width;
  }

  /** The next to be laid, counted from the start of the run. */
  private get slot(): number {
    return this.firstCycle * this.machine.width + this.slotBucket * this.slotsPerBucket + this.slotsInBucket;
  }

  private countEvents(columns: TimingColumns, row: number): void {
    const { sums } = this;
    const marks = columns.marks[row];
    const dispatched = columns.dispatched[row];
    const replays = columns.replays[row];
    const port = columns.port[row];
    if (dispatched !== NEVER || replays > 0) {
      const at = this.bucketAt(dispatched === NEVER ? columns.issued[row] : dispatched) * this.fields;
      if (port >= 0) sums[at + FIRST_PORT + port] += replays + (dispatched === NEVER ? 0 : 1);
      sums[at + FIELD.replays] += replays;
      if (marks & RARE_MARKS) this.countMarks(at, marks);
    }
    const at = this.bucketAt(columns.retired[row]) * this.fields;
    if (marks & Mark.EndsInstruction) sums[at + FIELD.instructions]++;
    if (marks & Mark.Fused) return;
    if (marks & Mark.Squashed) {
      sums[at + FIELD.squashed]++;
      return;
    }
    sums[at + FIELD.uops]++;
    const delivered = this.bucketAt(columns.queued[row]) * this.fields;
    if (marks & Mark.FromRom) sums[delivered + FIELD.fromRom]++;
    else if (marks & Mark.FromTraceCache) sums[delivered + FIELD.fromTraceCache]++;
    else sums[delivered + FIELD.fromDecoder]++;
  }

  private countMarks(at: number, marks: number): void {
    if (marks & Mark.Squashed) return;
    if (marks & Mark.Mispredicted) this.sums[at + FIELD.mispredicts]++;
    if (marks & Mark.L2Miss) this.sums[at + FIELD.l2Misses]++;
    else if (marks & Mark.L1Miss) this.sums[at + FIELD.l2Hits]++;
    if (marks & Mark.TlbMiss) this.sums[at + FIELD.tlbMisses]++;
  }

  private countSlots(columns: TimingColumns, row: number): void {
    const marks = columns.marks[row];
    if (columns.frontSlots[row] > 0) this.lay(FIELD_OF_CAUSE[columns.frontCause[row]], columns.frontSlots[row]);
    if (columns.stallSlots[row] > 0) this.lay(FIELD_OF_CAUSE[columns.stallCause[row]], columns.stallSlots[row]);
    if (retires(marks)) this.lay(FIRST_GROUP, 1);
    if (columns.backSlots[row] > 0) this.lay(FIELD_OF_CAUSE[columns.backCause[row]], columns.backSlots[row]);
    if (columns.wastedSlots[row] > 0) this.lay(FIELD_OF_CAUSE[wastedCause(marks)], columns.wastedSlots[row]);
  }

  private lay(field: number, slots: number): void {
    let left = slots;
    while (left > 0) {
      const room = this.slotsPerBucket - this.slotsInBucket;
      if (room > 0) {
        const taken = Math.min(left, room);
        this.sums[this.slotBucket * this.fields + field] += taken;
        this.slotsInBucket += taken;
        left -= taken;
      } else if (this.slotBucket + 1 === this.limit) {
        this.widen();
      } else {
        this.slotBucket++;
        this.slotsInBucket = -room;
      }
    }
  }

  private hold(field: number, start: number, end: number): void {
    if (start === NEVER || end <= start) return;
    const last = this.bucketAt(end - 1);
    let tick = start;
    // In a long run nearly every stay lies inside one bucket.
    const first = start >= this.origin + last * this.ticksPerBucket ? last : this.bucketAt(start);
    for (let bucket = first; bucket < last; bucket++) {
      const next = this.origin + (bucket + 1) * this.ticksPerBucket;
      this.sums[bucket * this.fields + field] += next - tick;
      tick = next;
    }
    this.sums[last * this.fields + field] += end - tick;
  }

  /** Widens the buckets if they do not reach that far. */
  private bucketAt(tick: number): number {
    const since = tick > this.origin ? tick - this.origin : 0;
    while (since * this.bucketsPerTick >= this.limit) this.widen();
    return (since * this.bucketsPerTick) | 0;
  }

  private widen(): void {
    const { sums, fields, limit } = this;
    for (let bucket = 0; bucket < limit / 2; bucket++) {
      for (let field = 0; field < fields; field++) {
        sums[bucket * fields + field] = sums[2 * bucket * fields + field] + sums[(2 * bucket + 1) * fields + field];
      }
    }
    sums.fill(0, (limit / 2) * fields);
    if (this.slotBucket & 1) this.slotsInBucket += this.slotsPerBucket;
    this.slotBucket >>= 1;
    this.ticksPerBucket *= 2;
    this.bucketsPerTick /= 2;
  }
}
