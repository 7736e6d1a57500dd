/** Holds allocated uops until their operands and their port are ready, starts them, and works out when they complete. */
import { Cause } from '../../../src/stream/causes.ts';
import { Mark, NEVER } from '../../../src/stream/timing.ts';
import { UopKind } from '../../../src/stream/uops.ts';
import { Place, type Row } from '../row.ts';
import type { Settings } from '../settings.ts';
import type { Thread } from '../thread.ts';
import { CYCLE, ifLater, NOT_DUE, type Tick } from '../time.ts';
import type { Queue } from './queue.ts';
import type { Replay } from './replay.ts';
import type { Units } from './units.ts';
import type { Wakeup } from './wakeup.ts';

/** The least time that a uop holds an entry of its port's small scheduler. An estimate. */
const SCHEDULING: Tick = 2 * CYCLE;
const MOST_REPLAYS_COUNTED = 255;

export class Scheduler {
  /** Both threads of the core are running. */
  isShared: bool = false;

  /** A bit for each port that has a ready uop. */
  private waitingPorts: i32 = 0;
  private added: i32 = 0;
  readonly hasPortWindows: bool;
  /** From allocation to the earliest entry into a port's small scheduler. */
  private readonly queueDepth: Tick;
  private readonly booksResults: bool;

  constructor(
    config: Settings,
    private readonly units: Units,
    private readonly wakeup: Wakeup,
  ) {
    this.hasPortWindows = config.has('backend.portWindow');
    this.queueDepth = max(0, wakeup.depth - SCHEDULING);
    this.booksResults = config.has('backend.oneResultPerPort');
  }

  /** Takes a renamed uop. Of a fused pair, only the second holds an entry. */
  @inline add(row: Row, holdsEntry: bool, replay: Replay, now: Tick): void {
    const { unit, queue } = row.plan;
    const lane = this.units.bind(unit);
    row.lane = lane;
    row.port = lane.port.index;
    row.age = this.added++;
    if (!unit.executes) {
      row.ready = row.issued = row.dispatched = row.completed = now;
      row.waitCause = Cause.Dependency;
      return;
    }
    if (holdsEntry) {
      queue.free--;
      row.holds |= queue.holds;
    }
    lane.port.load++;
    if (this.hasPortWindows) queue.add(row);
    else this.consider(row, replay, now);
  }

  /** One tick. Says whether any uop woke or started. */
  @inline step(now: Tick): bool {
    return (this.waitingPorts !== 0 || this.wakeup.hasSlotFor(now)) && this.wakeAndStart(now);
  }

  /** Fills the room that this cycle has made in the ports' small schedulers. Says whether anything moved. */
  @inline refill(thread: Thread, now: Tick): bool {
    const allocatedBy = now - this.queueDepth;
    let acted = false;
    for (let queue: Queue | null = thread.queues[0]; queue !== null; queue = queue.following) {
      const { first } = queue;
      if (first !== null && first.allocated <= allocatedBy && this.admit(thread, queue, now)) acted = true;
    }
    return acted;
  }

  /** The first tick after `now` at which a uop has come far enough to leave one of a thread's queues. */
  nextAdmission(queues: StaticArray<Queue>, now: Tick): Tick {
    let time = NOT_DUE;
    for (let index = 0; index < queues.length; index++) {
      const { first } = queues[index];
      if (first !== null) time = min(time, ifLater(first.allocated + this.queueDepth, now));
    }
    return time;
  }

  /** The first tick after `now` at which a uop may wake or start, or `limit` if that is sooner. */
  nextEvent(now: Tick, limit: Tick): Tick {
    let time = limit;
    for (let waiting = this.waitingPorts; waiting !== 0; waiting &= waiting - 1) {
      time = min(time, this.units.ports[ctz(waiting)].nextEvent());
    }
    return this.wakeup.nextEvent(now, time);
  }

  /** Gives up an allocated wrong-path row. Call `finishSquash` after the last. */
  squash(row: Row): void {
    if (row.issued === NEVER) this.leave(row);
    this.wakeup.cancel(row);
  }

  finishSquash(): void {
    for (let waiting = this.waitingPorts; waiting !== 0; waiting &= waiting - 1) {
      this.units.ports[ctz(waiting)].dropSquashed();
    }
  }

  private wakeAndStart(now: Tick): bool {
    const { ports } = this.units;
    const woken = this.wakeup.wake(now);
    let acted = woken !== 0;
    let stillWaiting = 0;
    for (let waiting = this.waitingPorts | woken; waiting !== 0; waiting &= waiting - 1) {
      const port = ports[ctz(waiting)];
      const row = port.select(now);
      stillWaiting |= port.first === null ? 0 : port.bit;
      if (row === null) continue;
      this.dispatch(row, now);
      acted = true;
    }
    this.waitingPorts = stillWaiting;
    return acted;
  }

  /** Moves a queue's oldest uops to their ports' small schedulers, for as long as they are due and there is room. */
  @inline private admit(thread: Thread, queue: Queue, now: Tick): bool {
    const allocatedBy = now - this.queueDepth;
    const { first } = queue;
    let row = first;
    while (row !== null && row.allocated <= allocatedBy) {
      const { window } = row.lane;
      if (window.free === 0 || (this.isShared && window.isAtLimit(thread.seat))) break;
      const { next } = row;
      window.take(thread.seat);
      row.place = Place.Elsewhere;
      if (--row.pending === 0 && row.allocated < allocatedBy && row.ready < now + SCHEDULING) row.marks |= Mark.Queued;
      this.consider(row, thread.replay, now + SCHEDULING - 1);
      row = next;
    }
    queue.first = row;
    return row !== first;
  }

  /** A row can be chosen from now on. */
  @inline private consider(row: Row, replay: Replay, now: Tick): void {
    if (row.pending === 0) this.wakeup.schedule(row, now);
    if (replay.misledUntil > now) replay.mislead(row, now);
  }

  @inline private leave(row: Row): void {
    const { lane } = row;
    const { queue } = row.plan;
    lane.port.load--;
    if (row.holds & queue.holds) queue.free++;
    if (this.hasPortWindows && row.place !== Place.InQueue) lane.window.giveBack(row.thread.seat);
  }

  @inline private dispatch(row: Row, now: Tick): void {
    const { plan } = row;
    row.place = Place.Elsewhere;
    if (row.issued === NEVER) {
      row.issued = now;
      this.leave(row);
    }
    if (row.pending !== 0 || row.ready > now) {
      this.goRound(row, now);
      return;
    }
    const cause = now - row.due < CYCLE ? plan.cause : this.portCause(row, now);
    if (plan.accessesMemory) {
      if (!this.access(row, cause, now)) return;
    } else {
      const { latency } = plan;
      row.waitCause = cause;
      row.completed = now + max(latency, 1);
      if (this.booksResults && latency > CYCLE && plan.kind === UopKind.Compute)
        row.lane.port.bookResult(row.completed);
      if (row.marks & Mark.Mispredicted) row.thread.mispredictAt = row.completed;
    }
    row.dispatched = now;
    if (plan.occupancy > 0) this.occupy(row, now);
    if (row.firstWaiter !== null) this.wakeup.complete(row, now);
  }

  @inline private occupy(row: Row, now: Tick): void {
    const { circuit } = row.lane;
    // A unit that came free half a cycle ago counts from then, so that it can take a uop every 2.5 cycles.
    const start = circuit.busyUntil === now - 1 && (now & 1) === 0 ? now - 1 : now;
    circuit.busyUntil = start + row.plan.occupancy;
  }

  /** Runs a memory uop, unless it is blocked. On a wrong path it has no address, and hits. */
  @inline private access(row: Row, atPort: Cause, now: Tick): bool {
    const { memory, replay } = row.thread;
    const { latency } = row.plan;
    const isLoad = row.plan.kind === UopKind.Load;
    const hit = isLoad ? now + memory.loadLatency : now;
    const done = row.marks & Mark.Squashed ? hit : memory.execute(row, now);
    if (done === NEVER) {
      this.block(row, memory.cause, now);
      return false;
    }
    row.completed = max(done + latency, now + 1);
    // A miss outweighs an earlier block, which outweighs a wait at the port.
    if (done > hit) row.waitCause = memory.cause;
    else if (!row.isBlocked) row.waitCause = atPort === Cause.Dependency && isLoad ? Cause.LoadLatency : atPort;
    if (done > hit && isLoad) replay.lateLoad(row, hit + latency, row.completed, now);
    return true;
  }

  private block(row: Row, cause: Cause, now: Tick): void {
    const goesRound = this.wakeup.lap !== 0;
    row.isBlocked = true;
    row.waitCause = goesRound && cause === Cause.StoreWait ? Cause.Replay : cause;
    if (goesRound) {
      this.goRound(row, now);
    } else {
      if (row.replays < MOST_REPLAYS_COUNTED) row.replays++;
      if (row.pending === 0) this.wakeup.schedule(row, now);
    }
  }

  private goRound(row: Row, now: Tick): void {
    const { kind, latency } = row.plan;
    const { memory, replay } = row.thread;
    if (row.replays < MOST_REPLAYS_COUNTED) row.replays++;
    replay.goRound(row, kind === UopKind.Load ? latency + memory.loadLatency : max(1, latency), now);
  }

  /** For a uop that waited at its port: its own cause if it has one, and otherwise what kept it there. */
  private portCause(row: Row, now: Tick): Cause {
    const { lane, due, plan } = row;
    if (plan.cause !== Cause.Dependency) return plan.cause;
    if (lane.port.lastReplayAt >= due) return Cause.Replay;
    // A chance meeting at a port with no backlog does not outweigh the uop's own latency.
    if (lane.port.first === null && 2 * (now - due) < plan.latency) return Cause.Dependency;
    return lane.circuit.busyUntil > max(due, now - CYCLE) ? Cause.BusyUnit : Cause.Port;
  }
}
