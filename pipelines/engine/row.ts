/** One uop in flight. Rows are made once and reused; the fields with no comment are the timing stream's columns. */
import { Cause } from '../../src/stream/causes.ts';
import { NEVER } from '../../src/stream/timing.ts';
import { MAX_SOURCES } from '../../src/stream/uops.ts';
import type { Lane } from './backend/units.ts';
import type { Plan } from './plan.ts';
import type { Thread } from './thread.ts';
import type { Tick } from './time.ts';

export const PRODUCER_BITS = 16;

export enum Place {
  /** Waiting for a producer, or finished. */
  Elsewhere,
  /** Not yet in its port's small scheduler. */
  InQueue,
  OnWheel,
  AtPort,
}

export class Row {
  /** The next row of the ring. */
  following!: Row;
  plan!: Plan;
  /** The unit and port that it is bound to. */
  lane!: Lane;
  thread!: Thread;
  /** Its place in its core's order of allocation. */
  age: i32 = 0;
  marks: i32 = 0;
  holds: i32 = 0;
  port: i32 = 0;
  /** The column, and for a load or store that has been allocated, the same as an integer. */
  givenAddress: f64 = 0;
  address: i64 = 0;
  /** Packed, the first lowest. */
  producers: u64 = 0;

  fetched: Tick = 0;
  queued: Tick = 0;
  allocated: Tick = NEVER;
  ready: Tick = NEVER;
  issued: Tick = NEVER;
  dispatched: Tick = NEVER;
  completed: Tick = NEVER;
  retired: Tick = NEVER;
  /** Only for a store, and otherwise older than `retired`. */
  released: Tick = 0;
  missStarted: Tick = 0;
  missEnded: Tick = 0;
  replays: i32 = 0;

  /** Also its `backCause`. */
  waitCause: Cause = Cause.Retiring;
  frontCause: Cause = Cause.Retiring;
  stallCause: Cause = Cause.Retiring;
  frontSlots: i32 = 0;
  stallSlots: i32 = 0;
  backSlots: i32 = 0;
  wastedSlots: i32 = 0;

  /** Things that it waits for whose time is not yet known: a producer, its turn in a queue, older stores. */
  pending: i32 = 0;
  place: Place = Place.Elsewhere;
  /** When it goes, or went, to its port. */
  due: Tick = 0;
  /** The next row in the same queue, wheel slot or port. */
  next: Row | null = null;
  /** It waits on one producer's list at a time. */
  firstWaiter: Row | null = null;
  nextWaiter: Row | null = null;
  /** Ticks that a merge of register parts adds to its operands. */
  operandDelay: Tick = 0;
  /** With replay: when the scheduler wrongly expects its result; 0 if it was not misled. */
  promised: Tick = 0;
  /** For a load: how it stands to an older store, which store, and the first store that is younger than it. */
  conflict: i32 = 0;
  conflictingStore: i32 = 0;
  youngerStore: i32 = 0;
  /** Other producers were unfinished too, when it joined that list. */
  waitsForMore: bool = false;
  /** A load that has been turned back at least once. */
  isBlocked: bool = false;

  /** `serial` is its place in fetch order, and wraps. */
  constructor(public serial: u32) {}

  /** Rows from an older one to this one. */
  after(older: Row): u32 {
    return this.serial - older.serial;
  }

  @inline hasSourcesFrom(source: i32): bool {
    return source < MAX_SOURCES && this.producers >> (source * PRODUCER_BITS) !== 0;
  }

  /** How many rows back the producer of a source is; 0 for none. */
  @inline distanceTo(source: i32): u32 {
    return u16(this.producers >> (source * PRODUCER_BITS));
  }

  /** Makes ready for the next lap of the ring. Fields that every use writes are left alone. */
  @inline reset(ringSize: u32): void {
    this.serial += ringSize;
    this.marks = this.replays = this.pending = 0;
    this.promised = this.operandDelay = 0;
    this.issued = this.dispatched = this.completed = this.retired = NEVER;
    this.waitCause = this.stallCause = Cause.Retiring;
    this.frontSlots = this.stallSlots = this.backSlots = this.wastedSlots = 0;
    this.firstWaiter = null;
    this.waitsForMore = this.isBlocked = false;
  }
}

/** Rows joined through `next`. */
export class RowList {
  first: Row | null = null;
  protected last: Row | null = null;

  dropSquashed(): void {
    let kept: Row | null = null;
    for (let row = this.first; row !== null; row = row.next) {
      if (row.retired === NEVER) kept = row;
      else if (kept === null) this.first = row.next;
      else kept.next = row.next;
    }
    this.last = kept;
  }
}
