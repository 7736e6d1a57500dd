/** Copies a thread's finished rows out of its window, and hands them to the sinks as timing batches. */
import { Mark, NEVER } from '../../src/stream/timing.ts';
import { BATCH_ROWS, COLUMN_BYTES, Column } from '../bridge/layout.ts';
import { emit } from './host.ts';
import type { Row } from './row.ts';
import { inCycles, type Tick } from './time.ts';
import type { Window } from './window.ts';

export class Output {
  /** While false, rows are dropped. */
  measuring: bool = true;
  private count: i32 = 0;
  /** The tick at which the measured run began. */
  private origin: Tick = 0;
  private readonly columns: StaticArray<f64> = new StaticArray<f64>((Column.Count * COLUMN_BYTES) / 8);

  constructor(
    private readonly processor: i32,
    private readonly window: Window,
  ) {}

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
    emit(this.processor, changetype<usize>(this.columns), count, inCycles(now - origin));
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
    const start = changetype<usize>(this.columns);
    let row = window.oldest;
    for (let at = this.count; at < end; at++) {
      this.copyTimes(row, start + 8 * at);
      this.copySlots(row, start + 4 * at);
      this.copyBytes(row, start + at);
      store<u16>(start + 2 * at, u16(row.holds), Column.Holds * COLUMN_BYTES);
      row.reset(size);
      row = row.following;
    }
    window.oldest = row;
    this.count = end;
  }

  /** Each of these three takes the row's place in the first column, were that as wide as its own. */
  @inline private copyTimes(row: Row, at: usize): void {
    store<f64>(at, f64(row.fetched), Column.Fetched * COLUMN_BYTES);
    store<f64>(at, f64(row.queued), Column.Queued * COLUMN_BYTES);
    store<f64>(at, f64(row.allocated), Column.Allocated * COLUMN_BYTES);
    store<f64>(at, f64(row.ready), Column.Ready * COLUMN_BYTES);
    store<f64>(at, f64(row.issued), Column.Issued * COLUMN_BYTES);
    store<f64>(at, f64(row.dispatched), Column.Dispatched * COLUMN_BYTES);
    store<f64>(at, f64(row.completed), Column.Completed * COLUMN_BYTES);
    store<f64>(at, f64(row.retired), Column.Retired * COLUMN_BYTES);
    store<f64>(at, f64(max(row.released, row.retired)), Column.Released * COLUMN_BYTES);
    store<f64>(at, row.givenAddress, Column.Address * COLUMN_BYTES);
    store<u64>(at, row.producers, Column.Producers * COLUMN_BYTES);
    if (!(row.marks & Mark.Miss)) return;
    store<f64>(at, f64(row.missStarted), Column.MissStarted * COLUMN_BYTES);
    store<f64>(at, f64(row.missEnded), Column.MissEnded * COLUMN_BYTES);
  }

  @inline private copySlots(row: Row, at: usize): void {
    store<i32>(at, row.plan.id, Column.Uop * COLUMN_BYTES);
    store<i32>(at, row.marks, Column.Marks * COLUMN_BYTES);
    store<i32>(at, row.frontSlots, Column.FrontSlots * COLUMN_BYTES);
    store<i32>(at, row.stallSlots, Column.StallSlots * COLUMN_BYTES);
    store<i32>(at, row.backSlots, Column.BackSlots * COLUMN_BYTES);
    store<i32>(at, row.wastedSlots, Column.WastedSlots * COLUMN_BYTES);
  }

  @inline private copyBytes(row: Row, at: usize): void {
    store<i8>(at, i8(row.port), Column.Port * COLUMN_BYTES);
    store<u8>(at, u8(row.replays), Column.Replays * COLUMN_BYTES);
    store<u8>(at, u8(row.waitCause), Column.WaitCause * COLUMN_BYTES);
    store<u8>(at, u8(row.frontCause), Column.FrontCause * COLUMN_BYTES);
    store<u8>(at, u8(row.stallCause), Column.StallCause * COLUMN_BYTES);
  }

  private shiftTimes(count: i32, origin: f64): void {
    const { columns } = this;
    for (let column = Column.Fetched; column <= Column.MissEnded; column++) {
      const first = (column * COLUMN_BYTES) / 8;
      for (let at = first; at < first + count; at++)
        if (columns[at] !== NEVER) columns[at] = max(0.0, columns[at] - origin);
    }
  }
}
