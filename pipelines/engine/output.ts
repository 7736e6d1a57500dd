/** Copies a thread's finished rows out of its window, and hands them to the sinks as timing batches. */
import { Mark, NEVER, NO_PORT } from '../../src/stream/timing.ts';
import { BATCH_ROWS } from '../bridge/layout.ts';
import { emit, placeOutput } from './host.ts';
import type { Row } from './row.ts';
import { inCycles, type Tick } from './time.ts';
import type { Window } from './window.ts';

function column<T>(processor: i32, name: string): StaticArray<T> {
  const values = new StaticArray<T>(BATCH_ROWS);
  placeOutput(processor, name, changetype<usize>(values));
  return values;
}

function shift(times: StaticArray<f64>, count: i32, origin: f64): void {
  for (let row = 0; row < count; row++) {
    if (times[row] !== NEVER) times[row] = max(0.0, times[row] - origin);
  }
}

export class Output {
  /** While false, rows are dropped. */
  measuring: bool = true;
  private count: i32 = 0;
  /** The tick at which the measured run began. */
  private origin: Tick = 0;

  private readonly uop: StaticArray<i32>;
  private readonly marks: StaticArray<i32>;
  private readonly holds: StaticArray<u16>;
  private readonly port: StaticArray<i8>;
  private readonly replays: StaticArray<u8>;
  private readonly address: StaticArray<f64>;
  private readonly producers: StaticArray<u64>;
  private readonly fetched: StaticArray<f64>;
  private readonly queued: StaticArray<f64>;
  private readonly allocated: StaticArray<f64>;
  private readonly ready: StaticArray<f64>;
  private readonly issued: StaticArray<f64>;
  private readonly dispatched: StaticArray<f64>;
  private readonly completed: StaticArray<f64>;
  private readonly retired: StaticArray<f64>;
  private readonly released: StaticArray<f64>;
  private readonly missStarted: StaticArray<f64>;
  private readonly missEnded: StaticArray<f64>;
  private readonly waitCause: StaticArray<u8>;
  private readonly frontSlots: StaticArray<i32>;
  private readonly frontCause: StaticArray<u8>;
  private readonly stallSlots: StaticArray<i32>;
  private readonly stallCause: StaticArray<u8>;
  private readonly backSlots: StaticArray<i32>;
  private readonly wastedSlots: StaticArray<i32>;

  constructor(
    private readonly processor: i32,
    private readonly window: Window,
  ) {
    this.uop = column<i32>(processor, 'uop');
    this.marks = column<i32>(processor, 'marks');
    this.holds = column<u16>(processor, 'holds');
    this.port = column<i8>(processor, 'port');
    this.replays = column<u8>(processor, 'replays');
    this.address = column<f64>(processor, 'address');
    this.producers = column<u64>(processor, 'producers');
    this.fetched = column<f64>(processor, 'fetched');
    this.queued = column<f64>(processor, 'queued');
    this.allocated = column<f64>(processor, 'allocated');
    this.ready = column<f64>(processor, 'ready');
    this.issued = column<f64>(processor, 'issued');
    this.dispatched = column<f64>(processor, 'dispatched');
    this.completed = column<f64>(processor, 'completed');
    this.retired = column<f64>(processor, 'retired');
    this.released = column<f64>(processor, 'released');
    this.missStarted = column<f64>(processor, 'missStarted');
    this.missEnded = column<f64>(processor, 'missEnded');
    this.waitCause = column<u8>(processor, 'waitCause');
    this.frontSlots = column<i32>(processor, 'frontSlots');
    this.frontCause = column<u8>(processor, 'frontCause');
    this.stallSlots = column<i32>(processor, 'stallSlots');
    this.stallCause = column<u8>(processor, 'stallCause');
    this.backSlots = column<i32>(processor, 'backSlots');
    this.wastedSlots = column<i32>(processor, 'wastedSlots');
    placeOutput(processor, 'backCause', changetype<usize>(this.waitCause));
  }

  /** Takes the window's oldest rows, which are then free for reuse. */
  take(rows: i32, now: Tick): void {
    for (let left = rows; left > 0; ) {
      const count = min(left, BATCH_ROWS - this.count);
      this.copy(this.count + count);
      if (this.count === BATCH_ROWS) this.send(now);
      left -= count;
    }
  }

  /** Sends what it has taken, however little. */
  send(now: Tick): void {
    const { count, origin } = this;
    this.count = 0;
    if (!this.measuring) return;
    if (origin !== 0) this.shiftTimes(count, f64(origin));
    emit(this.processor, count, inCycles(now - origin));
  }

  /** Ends the warm-up. The window must be empty. */
  beginMeasuring(now: Tick): void {
    this.measuring = true;
    this.count = 0;
    this.origin = now;
  }

  private copy(end: i32): void {
    const { window } = this;
    const { size } = window;
    let row = window.oldest;
    for (let at = this.count; at < end; at++) {
      this.copyRow(row, at);
      row.reset(size);
      row = row.following;
    }
    window.oldest = row;
    this.count = end;
  }

  private copyRow(row: Row, at: i32): void {
    this.uop[at] = row.plan.id;
    this.marks[at] = row.marks;
    this.holds[at] = u16(row.holds);
    this.port[at] = i8(row.allocated === NEVER ? NO_PORT : row.lane.port.index);
    this.replays[at] = u8(row.replays);
    this.address[at] = f64(row.address);
    this.producers[at] = row.producers;
    this.fetched[at] = f64(row.fetched);
    this.queued[at] = f64(row.queued);
    this.allocated[at] = f64(row.allocated);
    this.ready[at] = f64(row.ready);
    this.issued[at] = f64(row.issued);
    this.dispatched[at] = f64(row.dispatched);
    this.completed[at] = f64(row.completed);
    this.retired[at] = f64(row.retired);
    this.released[at] = f64(row.released);
    this.waitCause[at] = u8(row.waitCause);
    this.frontSlots[at] = row.frontSlots;
    this.frontCause[at] = u8(row.frontCause);
    this.stallSlots[at] = row.stallSlots;
    this.stallCause[at] = u8(row.stallCause);
    this.backSlots[at] = row.backSlots;
    this.wastedSlots[at] = row.wastedSlots;
    if (!(row.marks & Mark.Miss)) return;
    this.missStarted[at] = f64(row.missStarted);
    this.missEnded[at] = f64(row.missEnded);
  }

  private shiftTimes(count: i32, origin: f64): void {
    shift(this.fetched, count, origin);
    shift(this.queued, count, origin);
    shift(this.allocated, count, origin);
    shift(this.ready, count, origin);
    shift(this.issued, count, origin);
    shift(this.dispatched, count, origin);
    shift(this.completed, count, origin);
    shift(this.retired, count, origin);
    shift(this.released, count, origin);
    shift(this.missStarted, count, origin);
    shift(this.missEnded, count, origin);
  }
}
