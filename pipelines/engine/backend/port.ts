/** A dispatch port. It starts the oldest of its ready uops whose unit is free, whichever thread that is from. */
import { NEVER } from '../../../src/stream/timing.ts';
import { divideUp } from '../numbers.ts';
import { type Row, RowList } from '../row.ts';
import { NOT_DUE, type Tick } from '../time.ts';

const RESULT_TICKS = 128;
const MOST_SCHEDULERS = 8;

function isOlder(row: Row, other: Row): bool {
  return other.age - row.age >= 0;
}

/** The entries of one of a port's small schedulers. */
export class PortWindow {
  free: i32;
  /** Those held by the thread in the core's second seat. */
  private second: i32 = 0;
  /** While two threads run, each may hold two thirds, so that neither shuts the other out. An estimate. */
  private readonly threadLimit: i32;

  constructor(private readonly size: i32) {
    this.free = size;
    this.threadLimit = min(size - 1, divideUp(2 * size, 3));
  }

  isAtLimit(seat: i32): bool {
    return (seat === 0 ? this.size - this.free - this.second : this.second) >= this.threadLimit;
  }

  @inline take(seat: i32): void {
    this.free--;
    this.second += seat;
  }

  @inline giveBack(seat: i32): void {
    this.free++;
    this.second -= seat;
  }
}

/** Its list is of its ready uops, oldest first. */
export class Port extends RowList {
  readonly bit: i32;
  /** Uops bound to it that have not issued. */
  load: i32 = 0;
  /** When a replayed uop last took it. */
  lastReplayAt: Tick = NEVER;
  private readonly windows: StaticArray<PortWindow> = new StaticArray<PortWindow>(2 * MOST_SCHEDULERS);
  /** Ticks at which results of slow uops come back, in a ring, and the last of them. */
  private readonly resultsAt: StaticArray<Tick> = new StaticArray<Tick>(RESULT_TICKS);
  private lastResultAt: Tick = 0;

  constructor(
    readonly index: i32,
    windowSize: i32,
  ) {
    super();
    this.bit = index < 0 ? 0 : 1 << index;
    for (let at = 0; at < this.windows.length; at++) this.windows[at] = new PortWindow(windowSize);
  }

  /** Double-pumped units have their own. So has each queue, or the younger uops of one could shut out the older of another. */
  windowFor(scheduler: i32, isDoublePumped: bool): PortWindow {
    return this.windows[2 * scheduler + i32(isDoublePumped)];
  }

  @inline enqueue(row: Row): void {
    const { first } = this;
    if (first === null || isOlder(row, first)) {
      row.next = first;
      this.first = row;
      if (first === null) this.last = row;
      return;
    }
    let before = this.last as Row;
    if (isOlder(before, row)) this.last = row;
    else for (before = first; isOlder(before.next as Row, row); ) before = before.next as Row;
    row.next = before.next;
    before.next = row;
  }

  /** Takes the uop that starts now, if any can. */
  @inline select(now: Tick): Row | null {
    let before: Row | null = null;
    for (let row = this.first; row !== null; row = row.next) {
      if (this.canStart(row, now)) {
        if (before === null) this.first = row.next;
        else before.next = row.next;
        if (row.next === null) this.last = before;
        return row;
      }
      before = row;
    }
    return null;
  }

  /** Keeps its one result bus for a uop that takes several cycles. */
  bookResult(time: Tick): void {
    this.resultsAt[i32(time) & (RESULT_TICKS - 1)] = time;
    this.lastResultAt = max(this.lastResultAt, time);
  }

  /** The earliest time that a waiting uop's unit is free. */
  nextEvent(): Tick {
    let time = NOT_DUE;
    for (let row = this.first; row !== null; row = row.next) time = min(time, row.lane.circuit.busyUntil);
    return time;
  }

  @inline private canStart(row: Row, now: Tick): bool {
    const { lane } = row;
    if (now & lane.wholeCycles || lane.circuit.busyUntil > now) return false;
    if (this.lastResultAt <= now) return true;
    const time = now + row.plan.latency;
    return this.resultsAt[i32(time) & (RESULT_TICKS - 1)] !== time || row.plan.destinations.length === 0;
  }
}
