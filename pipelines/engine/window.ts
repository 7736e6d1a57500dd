/** A thread's uops in flight, as a ring of rows in fetch order. Squashed rows stay put, and retirement steps over them. */
import { powerOfTwoAbove } from './numbers.ts';
import { PRODUCER_BITS, Row } from './row.ts';
import type { Settings } from './settings.ts';

/** More than the front end can write in one cycle. */
export const FETCH_MARGIN = 256;

/** Slots that can be on their way from the decoder of a machine with a trace cache. */
export function buildSlots(config: Settings): i32 {
  return config.has('frontend.traceCache')
    ? config.int('frontend.traceCache.buildStages') * config.int('backend.width')
    : 0;
}

/** A thread's share of a queue or buffer: all of it, or half while the other thread runs. */
export class Share {
  used: i32 = 0;
  limit: i32;

  constructor(readonly capacity: i32) {
    this.limit = capacity;
  }

  get isFull(): bool {
    return this.used >= this.limit;
  }

  get isOverfull(): bool {
    return this.used > this.limit;
  }

  partition(isHalved: bool): void {
    this.limit = isHalved ? this.capacity >> 1 : this.capacity;
  }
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

  /** Counts all slots between fetch and allocation. */
  readonly uopQueue: Share;
  readonly rob: Share;
  readonly loadBuffer: Share;

  constructor(config: Settings) {
    const queueSize = config.int('frontend.queueSize');
    const robSize = config.int('backend.robSize');
    this.uopQueue = new Share(queueSize);
    this.rob = new Share(robSize);
    this.loadBuffer = new Share(config.int('backend.loadBuffers'));
    // Room for fused rows, and for several wrong paths to be squashed behind one slow uop.
    const slots = robSize + queueSize + buildSlots(config);
    const size = min(0x8000, powerOfTwoAbove(2 * FETCH_MARGIN + 3 * slots + 2 * config.int('backend.storeBuffers')));
    const rows = new StaticArray<Row>(size);
    for (let serial = 0; serial < size; serial++) rows[serial] = new Row(serial);
    for (let serial = 0; serial < size; serial++) rows[serial].following = rows[(serial + 1) & (size - 1)];
    this.size = size;
    this.rows = rows;
    this.oldest = this.head = this.unallocated = this.tail = rows[0];
  }

  get hasRoom(): bool {
    return this.tail.after(this.oldest) < this.size - FETCH_MARGIN;
  }

  at(serial: u32): Row {
    return this.rows[serial & (this.size - 1)];
  }

  /** The producer of one of a row's sources, unless there is none or it has retired. */
  producerOf(row: Row, source: i32): Row | null {
    const distance = u32(u16(row.producers >> (source * PRODUCER_BITS)));
    return distance === 0 || distance > row.after(this.head) ? null : this.at(row.serial - distance);
  }
}
