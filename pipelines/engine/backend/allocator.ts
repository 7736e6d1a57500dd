/** Takes uops from the uop queue in order, gives them their buffers and renames them; when it cannot, says why. */
import { Cause } from '../../../src/stream/causes.ts';
import { Mark, NEVER, NO_PORT } from '../../../src/stream/timing.ts';
import { Barrier } from '../../../src/stream/uops.ts';
import { Holds } from '../../bridge/layout.ts';
import type { Input } from '../frontend/input.ts';
import { divideUp } from '../numbers.ts';
import type { Row } from '../row.ts';
import type { Settings } from '../settings.ts';
import { ifLater, NOT_DUE, type Tick } from '../time.ts';
import type { Window } from '../window.ts';
import { Ledger } from './ledger.ts';
import type { MemoryOrder } from './memory-order.ts';
import type { Renamer } from './renamer.ts';
import type { Replay } from './replay.ts';
import type { Scheduler } from './scheduler.ts';

/** No less than the largest uop queue. */
const DEPARTURES = 256;

export class Allocator {
  readonly ledger: Ledger;

  private readonly width: i32;
  private readonly readPorts: i32;
  private readonly recoversAtRetirement: bool;
  /** The mispredicted branch or flushing uop that slots are being wasted on. */
  private culprit: Row | null = null;
  /** When the first uop after the culprit can arrive; NEVER until fetch has been redirected. */
  private refilledAt: Tick = NEVER;
  /** A serialising uop that has not retired. */
  private barrier: Row | null = null;
  /** Slots that the last right-path uop still owes, for register reads or merges. */
  private owedSlots: i32 = 0;
  private owedCause: Cause = Cause.RegisterRead;
  private lastRow: Row;
  /** When each of the last slots left the uop queue, in a ring. */
  private readonly departures: StaticArray<Tick> = new StaticArray<Tick>(DEPARTURES);
  private departed: i32 = 0;

  constructor(
    config: Settings,
    private readonly window: Window,
    private readonly input: Input,
    private readonly renamer: Renamer,
    private readonly scheduler: Scheduler,
    private readonly memory: MemoryOrder,
    private readonly replay: Replay,
  ) {
    this.width = config.int('backend.width');
    this.readPorts = config.int('backend.registerReadPorts');
    this.recoversAtRetirement = config.has('backend.recoverAtRetirement');
    this.ledger = new Ledger(window);
    this.lastRow = window.head;
  }

  /** Says whether anything happened. Without the turn, it only finds what to blame. */
  step(now: Tick, hasTurn: bool): bool {
    const { window, renamer, width } = this;
    let slots = width;
    renamer.retiredReads = 0;
    while (slots > 0) {
      if (this.owedSlots > 0) {
        slots -= this.pay(slots);
        continue;
      }
      const row = window.unallocated;
      if ((this.barrier !== null || this.refilledAt !== NEVER) && this.isHeld(slots, now)) break;
      if (row === window.tail || row.queued > now) {
        this.starve(row, slots, now);
        break;
      }
      if (this.isRefused(row, slots, now)) break;
      if (!hasTurn) {
        this.loseTurn(row, slots);
        break;
      }
      this.allocateSlot(row, now);
      slots--;
    }
    const reads = i32(popcnt(renamer.retiredReads));
    if (reads > this.readPorts && this.culprit === null) {
      this.owe(Cause.RegisterRead, width * (divideUp(reads, this.readPorts) - 1));
    }
    return slots < width;
  }

  nextEvent(now: Tick): Tick {
    const { unallocated, tail } = this.window;
    const arrival = unallocated === tail ? NOT_DUE : ifLater(unallocated.queued, now);
    return min(min(arrival, ifLater(this.refilledAt, now)), this.ledger.nextEvent(now));
  }

  /** The oldest row that may still be charged slots after it has retired. */
  get openRow(): Row {
    const { culprit } = this;
    return culprit !== null ? culprit : this.lastRow;
  }

  /** With the window empty: lets go of every row, so that all can be handed over. */
  settle(): void {
    this.culprit = this.barrier = null;
    this.refilledAt = NEVER;
    this.owedSlots = 0;
    this.lastRow = this.window.tail;
  }

  /** Throws away everything after the culprit, whose successor will reach the uop queue at `refilledAt`. */
  recover(now: Tick, refilledAt: Tick): void {
    const { window, scheduler } = this;
    const culprit = this.culprit as Row;
    for (let row = culprit.following; row !== window.unallocated; row = row.following) {
      row.retired = now;
      if (row.completed > now) row.completed = NEVER;
      if (row.ready > now || row.pending > 0) row.ready = NEVER;
      if (row.holds & Holds.Rob) window.robFree++;
      if (row.holds & Holds.LoadBuffer) window.loadsFree++;
      if (row.holds & Holds.StoreBuffer) this.memory.stores.removeYoungest();
      scheduler.squash(row);
    }
    scheduler.finishSquash();
    this.emptyFrontEnd(now);
    if (culprit.marks & Mark.Mispredicted) this.renamer.restore();
    this.refilledAt = refilledAt;
  }

  private emptyFrontEnd(now: Tick): void {
    const { window } = this;
    let room = window.queueLimit;
    let queued: Tick = NEVER;
    for (let row = window.unallocated; row !== window.tail; row = row.following) {
      const isFused = (row.marks & Mark.Fused) !== 0;
      if (!isFused) queued = row.queued <= now && room-- > 0 ? this.leaveQueue(row, now) : NEVER;
      row.holds = isFused || queued === NEVER ? 0 : Holds.UopQueue;
      row.queued = queued;
      row.allocated = row.ready = NEVER;
      row.retired = now;
      row.port = NO_PORT;
      row.producers = 0;
    }
    window.unallocated = window.tail;
    window.frontEndUsed = 0;
  }

  private owe(cause: Cause, slots: i32): void {
    this.owedCause = cause;
    this.owedSlots += slots;
  }

  private pay(slots: i32): i32 {
    const paid = min(slots, this.owedSlots);
    this.owedSlots -= paid;
    this.ledger.stall(this.lastRow, this.owedCause, paid);
    return paid;
  }

  /** Whether an earlier uop forbids any allocation: a barrier, or a culprit that the machine is recovering from. */
  private isHeld(slots: i32, now: Tick): bool {
    const { barrier, culprit, ledger } = this;
    if (barrier !== null && barrier.retired === NEVER) {
      const { cause } = barrier.plan;
      ledger.stall(barrier, cause === Cause.Dependency ? Cause.Serializing : cause, slots);
      return true;
    }
    this.barrier = null;
    if (culprit === null || this.refilledAt === NEVER) return false;
    if (now < this.refilledAt) {
      ledger.wasted(culprit, slots);
      return true;
    }
    // The alias table is rebuilt from retired state, so the older uops must be gone first.
    if (this.recoversAtRetirement && culprit.retired === NEVER) {
      if (!ledger.blameUnfinished(slots, now)) ledger.wasted(culprit, slots);
      return true;
    }
    this.culprit = null;
    this.refilledAt = NEVER;
    return false;
  }

  private starve(row: Row, slots: i32, now: Tick): void {
    const { window, ledger, culprit } = this;
    if (culprit !== null) ledger.wasted(culprit, slots);
    else if (row !== window.tail || (this.input.remaining > 0 && window.hasRoom)) ledger.frontEnd(row, slots);
    else if (window.head !== row) ledger.backEnd(slots, now);
    else if (this.memory.stores.isEmpty) ledger.stall(this.lastRow, Cause.Retirement, slots);
    else this.blameStores(slots, now);
  }

  /** On a wrong path the slots were lost anyway. A row that will be a culprit needs its wasted slots for that. */
  private loseTurn(row: Row, slots: i32): void {
    const { ledger, culprit } = this;
    if (culprit !== null) ledger.wasted(culprit, slots);
    else if (row.marks & (Mark.Mispredicted | Mark.Flushes)) ledger.stall(row, Cause.Sibling, slots);
    else ledger.wasted(row, slots);
  }

  /** Whether the back end has no room for a slot, or cannot rename it yet. */
  @inline private isRefused(first: Row, slots: i32, now: Tick): bool {
    const { window } = this;
    for (let row = first; window.robFree > 0; row = row.following) {
      if (this.renamer.mayStall(row.plan) && this.stallsRenaming(first, row, slots)) return true;
      if (this.memory.stores.free <= 0 && row.marks & Mark.Store) {
        this.blameStores(slots, now);
        return true;
      }
      if (window.loadsFree <= 0 && row.marks & Mark.Load) break;
      if (row.following.marks & Mark.Fused) continue;
      if (row.plan.queue.free > 0) return false;
      break;
    }
    this.ledger.backEnd(slots, now);
    return true;
  }

  private stallsRenaming(first: Row, row: Row, slots: i32): bool {
    const cause = this.renamer.stall(row.plan);
    if (cause !== Cause.Retiring) this.ledger.stall(first, cause, slots);
    return cause !== Cause.Retiring;
  }

  /** The store buffer is only at fault once its oldest store has retired. */
  private blameStores(slots: i32, now: Tick): void {
    const { stores, commitCause } = this.memory;
    const oldest = stores.rowOf(stores.oldest);
    if (oldest.retired === NEVER) this.ledger.backEnd(slots, now);
    else this.ledger.stall(oldest, commitCause, slots);
  }

  @inline private allocateSlot(first: Row, now: Tick): void {
    const { window } = this;
    const queued = this.leaveQueue(first, now);
    window.frontEndUsed--;
    window.robFree--;
    if (first.marks & Mark.Squashed) (this.culprit as Row).wastedSlots++;
    let row = first;
    let holds = Holds.UopQueue | Holds.Rob;
    let last: bool;
    do {
      const { following, marks } = row;
      last = (following.marks & Mark.Fused) === 0;
      row.holds = holds;
      row.queued = queued;
      row.allocated = now;
      this.renamer.rename(row, now);
      window.unallocated = following;
      if (marks & (Mark.Load | Mark.Store)) this.allocateBuffer(row);
      if (!(marks & Mark.Squashed)) this.noteRightPath(row);
      this.scheduler.add(row, last, this.replay, now);
      row = following;
      holds = 0;
    } while (!last);
  }

  /** Says when a slot entered the queue: if that was full, only once the slot a queue's length ahead of it had left. */
  @inline private leaveQueue(row: Row, now: Tick): Tick {
    const { departures, departed } = this;
    const queued = max(row.queued, departures[(departed - this.window.queueLimit) & (DEPARTURES - 1)]);
    departures[departed & (DEPARTURES - 1)] = now;
    this.departed = departed + 1;
    return queued;
  }

  @inline private allocateBuffer(row: Row): void {
    const { memory } = this;
    const rightPath = (row.marks & Mark.Squashed) === 0;
    row.address = i64(row.givenAddress);
    if (row.marks & Mark.Load) {
      this.window.loadsFree--;
      row.holds |= Holds.LoadBuffer;
      if (rightPath) memory.addLoad(row);
    } else {
      row.holds |= Holds.StoreBuffer;
      memory.stores.add(row, rightPath ? row.plan.size : 0);
    }
  }

  @inline private noteRightPath(row: Row): void {
    this.lastRow = row;
    if (row.operandDelay !== 0) this.owe(Cause.PartialRegister, 1);
    if (row.plan.barrier !== Barrier.None) this.noteBarrier(row);
    if (!(row.marks & (Mark.Mispredicted | Mark.Flushes))) return;
    this.culprit = row;
    if (row.marks & Mark.Mispredicted) this.renamer.checkpoint();
  }

  private noteBarrier(row: Row): void {
    if (row.plan.unit.executes) this.memory.barriers.add(row);
    if (row.plan.barrier === Barrier.Full) this.barrier = row;
  }
}
