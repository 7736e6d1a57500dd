/** Wake-up: a uop waits on each unfinished producer's list in turn, and then on a timing wheel until its operands are there. */
import { Mark, NEVER } from '../../../src/stream/timing.ts';
import { Place, type Row } from '../row.ts';
import type { Settings } from '../settings.ts';
import type { Tick } from '../time.ts';
import { NO_DOMAIN } from './units.ts';

/** A uop that is due further ahead than this goes round again. */
const WHEEL_TICKS = 256;

function slotOf(time: Tick): i32 {
  return i32(time) & (WHEEL_TICKS - 1);
}

export class Wakeup {
  /** The least time from allocation to execution. */
  readonly depth: Tick;
  /** The ticks of the replay loop, if a blocked load has to keep to its laps; otherwise 0. */
  readonly lap: Tick;
  /** From a store's data to the earliest start of a load that takes it. */
  readonly forwardDelay: Tick;
  private readonly wheel: StaticArray<Row | null> = new StaticArray<Row | null>(WHEEL_TICKS);
  private onWheel: i32 = 0;

  constructor(config: Settings) {
    this.depth = config.ticks('backend.dispatchStages');
    this.lap = config.has('memory.stores.earlyLoadsReplay') ? config.ticks('backend.replayLoop') : 0;
    this.forwardDelay = config.ticks('memory.stores.forwardLatency') - config.ticks('memory.l1d.latency');
  }

  /**
   * Notes one of a row's producers. Takes and gives the youngest unfinished one so far, which is the one to `waitFor`,
   * since it is likely to finish last.
   */
  @inline dependOn(row: Row, producer: Row, forFlags: bool, youngest: Row | null): Row | null {
    if (producer.completed !== NEVER) {
      this.operandAt(row, producer, forFlags);
      return youngest;
    }
    if (youngest === null || youngest === producer) return producer;
    row.waitsForMore = true;
    return row.after(producer) < row.after(youngest) ? producer : youngest;
  }

  /** Puts a row on the list of one that has not been dispatched. */
  @inline waitFor(row: Row, other: Row): void {
    row.nextWaiter = other.firstWaiter;
    other.firstWaiter = row;
    row.pending++;
  }

  /** Tells the rows that wait for this one when its result will be there. */
  @inline complete(producer: Row, now: Tick): void {
    for (let row = producer.firstWaiter; row !== null; ) {
      const { nextWaiter } = row;
      if (row.retired === NEVER) {
        if (row.isBlocked) this.storeAt(row, producer);
        else this.operandAt(row, producer, this.givesFlags(producer, row));
        if (row.waitsForMore) this.findOtherProducers(row);
        if (--row.pending === 0) this.schedule(row, now);
      }
      row = nextWaiter;
    }
  }

  /** Something other than a producer lets a row go on from `time`. */
  release(row: Row, time: Tick, now: Tick): void {
    row.ready = max(row.ready, time);
    if (--row.pending === 0) this.schedule(row, now);
  }

  /** Sends a row whose operands' times are all known toward its port, to start after `now`. */
  @inline schedule(row: Row, now: Tick): void {
    const time = max(max(row.ready, row.allocated + this.depth), now + 1);
    this.wakeBy(row, row.isBlocked ? this.nextLap(row, time) : time);
  }

  /** Has a row at its port by a future time, unless it will be there sooner. */
  @inline wakeBy(row: Row, time: Tick): void {
    const due = time + (time & row.lane.wholeCycles);
    if (row.place !== Place.Elsewhere) {
      if (row.place !== Place.OnWheel || row.due <= due) return;
      this.cancel(row);
    }
    row.due = due;
    row.place = Place.OnWheel;
    this.insert(row);
  }

  @inline hasSlotFor(now: Tick): bool {
    return this.wheel[slotOf(now)] !== null;
  }

  /** Moves the rows that are due to their ports. Gives a bit for each of those ports. */
  @inline wake(now: Tick): i32 {
    let row = this.wheel[slotOf(now)];
    let ports = 0;
    this.wheel[slotOf(now)] = null;
    while (row !== null) {
      const { next } = row;
      this.onWheel--;
      if (row.due > now) {
        this.insert(row);
      } else {
        const { port } = row.lane;
        row.place = Place.AtPort;
        port.enqueue(row);
        ports |= port.bit;
      }
      row = next;
    }
    return ports;
  }

  cancel(row: Row): void {
    if (row.place === Place.OnWheel) {
      const slot = slotOf(row.due);
      let before = this.wheel[slot] as Row;
      if (before === row) {
        this.wheel[slot] = row.next;
      } else {
        while (before.next !== row) before = before.next as Row;
        before.next = row.next;
      }
      this.onWheel--;
    }
    row.place = Place.Elsewhere;
  }

  /** When the next row is due, or `limit` if that is sooner. */
  nextEvent(now: Tick, limit: Tick): Tick {
    let earliest = limit;
    for (let time = now + 1, unseen = this.onWheel; unseen > 0 && time < earliest; time++) {
      for (let row = this.wheel[slotOf(time)]; row !== null; row = row.next, unseen--)
        earliest = min(earliest, row.due);
    }
    return earliest;
  }

  private nextLap(row: Row, time: Tick): Tick {
    const { lap } = this;
    return lap === 0 ? time : row.issued + ((time - row.issued + lap - 1) / lap) * lap;
  }

  @inline private insert(row: Row): void {
    const { wheel } = this;
    const slot = slotOf(row.due);
    row.next = wheel[slot];
    wheel[slot] = row;
    this.onWheel++;
  }

  /** A result takes longer to reach another domain, and the flags may follow it. */
  @inline private operandAt(row: Row, producer: Row, forFlags: bool): void {
    const { crossing, domain, flagsDelay } = producer.plan;
    let bypass = forFlags ? flagsDelay : 0;
    if (crossing !== 0 && row.plan.domain !== domain && row.plan.domain !== NO_DOMAIN) bypass = crossing;
    row.ready = max(row.ready, producer.completed + row.operandDelay + bypass);
  }

  @inline private givesFlags(producer: Row, row: Row): bool {
    const { flagsSource } = row.plan;
    return flagsSource >= 0 && row.distanceTo(flagsSource) === row.after(producer);
  }

  private storeAt(load: Row, store: Row): void {
    load.ready = max(load.ready, store.marks & Mark.Store ? store.completed : store.completed + this.forwardDelay);
  }

  private findOtherProducers(row: Row): void {
    const { window } = row.thread;
    let youngest: Row | null = null;
    row.waitsForMore = false;
    for (let source = 0; row.hasSourcesFrom(source); source++) {
      const producer = window.producerOf(row, source);
      if (producer !== null) youngest = this.dependOn(row, producer, source === row.plan.flagsSource, youngest);
    }
    if (youngest !== null) this.waitFor(row, youngest);
  }
}
