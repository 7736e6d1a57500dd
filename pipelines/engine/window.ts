/** A thread's uops in flight, as a ring of rows in fetch order. Squashed rows stay put, and retirement steps over them. */
import { powerOfTwoAbove } from './numbers.ts';
import { Row } from './row.ts';
import type { Settings } from './settings.ts';

/** More than the front end can write in one cycle. */
export const FETCH_MARGIN = 256;

/** Slots that can be on their way from the decoder of a machine with a trace cache. */
export function buildSlots(config: Settings): i32 {
  return config.has('frontend.traceCache')
    ? config.int('frontend.traceCache.buildStages') * config.int('backend.width')
    : 0;
}

/** The entries of a queue or buffer that a thread gives up while the other one runs. */
export function siblingsHalf(capacity: i32): i32 {
  return capacity - (capacity >> 1);
}

export class Window {
  readonly size: u32;
  /** Indexed by serial number, modulo the size. */
  readonly rows: StaticArray<Row>;

  /** The oldest row that has not gone to the sinks. */
  oldest: Row;
  /** The oldest row that has not retired. */
  head: Row;
  /** The oldest row that is still in the front end. */
  unallocated: Row;
  /** Where the next fetched uop goes. */
  tail: Row;

  /** Slots between fetch and allocation, and how many of them the uop queue can hold. */
  frontEndUsed: i32 = 0;
  queueLimit: i32;
  /** Negative while it holds more than its share. */
  robFree: i32;
  loadsFree: i32;
  readonly queueSize: i32;
  readonly loadBuffers: i32;
  private readonly robSize: i32;
  private readonly mask: u32;

  constructor(config: Settings) {
    const queueSize = config.int('frontend.queueSize');
    const robSize = config.int('backend.robSize');
    this.queueLimit = this.queueSize = queueSize;
    this.robFree = this.robSize = robSize;
    this.loadsFree = this.loadBuffers = config.int('backend.loadBuffers');
    // Room for fused rows, and for several wrong paths to be squashed behind one slow uop.
    const slots = robSize + queueSize + buildSlots(config);
    const size = min(0x8000, powerOfTwoAbove(2 * FETCH_MARGIN + 3 * slots + 2 * config.int('backend.storeBuffers')));
    const rows = new StaticArray<Row>(size);
    for (let serial = 0; serial < size; serial++) rows[serial] = new Row(serial);
    for (let serial = 0; serial < size; serial++) rows[serial].following = rows[(serial + 1) & (size - 1)];
    this.size = size;
    this.mask = size - 1;
    this.rows = rows;
    this.oldest = this.head = this.unallocated = this.tail = rows[0];
  }

  @inline get hasRoom(): bool {
    return this.tail.after(this.oldest) < this.size - FETCH_MARGIN;
  }

  @inline at(serial: u32): Row {
    return this.rows[serial & this.mask];
  }

  /** `change` is -1 as the other thread wakes, and 1 as it halts. */
  repartition(change: i32): void {
    this.queueLimit += change * siblingsHalf(this.queueSize);
    this.robFree += change * siblingsHalf(this.robSize);
    this.loadsFree += change * siblingsHalf(this.loadBuffers);
  }

  /** The producer of one of a row's sources, unless there is none or it has retired. */
  @inline producerOf(row: Row, source: i32): Row | null {
    const distance = row.distanceTo(source);
    return distance === 0 || distance > row.after(this.head) ? null : this.at(row.serial - distance);
  }
}
