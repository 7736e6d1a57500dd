/**
 * One core: the parts that its threads share, and one cycle of its pipeline. With Hyper-Threading the threads take turns at
 * fetch, allocation and retirement, and each has half of the queues and buffers (Marr et al. 2002).
 */
import { Scheduler } from './backend/scheduler.ts';
import { Units } from './backend/units.ts';
import { Wakeup } from './backend/wakeup.ts';
import { PredictorTables } from './frontend/predictor.ts';
import { TraceLines } from './frontend/trace-lines.ts';
import { CodeLines } from './memory/code-cache.ts';
import { DataCache } from './memory/data-cache.ts';
import { OuterCaches, type SharedMemory } from './memory/outer-caches.ts';
import type { Settings } from './settings.ts';
import type { Thread } from './thread.ts';
import { ifLater, type Tick } from './time.ts';

/** Of two threads that both have work, the one that was not served last goes. */
class Turn {
  first!: Thread;
  second!: Thread;

  begin(first: Thread, second: Thread): void {
    this.first = first;
    this.second = second;
  }

  pass(): void {
    this.begin(this.second, this.first);
  }
}

export class Core {
  readonly units: Units;
  readonly wakeup: Wakeup;
  readonly scheduler: Scheduler;
  readonly outerCaches: OuterCaches;
  readonly dataCache: DataCache;
  readonly codeLines: CodeLines | null;
  readonly traceLines: TraceLines | null;
  readonly predictorTables: PredictorTables;

  /** Its threads that are not halted. */
  private running: Thread | null = null;
  private sibling: Thread | null = null;
  private readonly fetching: Turn = new Turn();
  private readonly allocating: Turn = new Turn();
  private readonly retiring: Turn = new Turn();
  private fetchFreeAt: Tick = 0;

  constructor(config: Settings, index: i32, memory: SharedMemory) {
    this.units = new Units(config);
    this.wakeup = new Wakeup(config);
    this.scheduler = new Scheduler(config, this.units, this.wakeup);
    this.outerCaches = new OuterCaches(config, index, memory);
    this.dataCache = new DataCache(config.section('memory'), this.outerCaches);
    this.codeLines = config.has('memory.l1i') ? CodeLines.cache(config.section('memory.l1i')) : null;
    this.traceLines = config.has('frontend.traceCache') ? new TraceLines(config.section('frontend.traceCache')) : null;
    this.predictorTables = new PredictorTables(config.section('frontend.predictor'));
  }

  join(thread: Thread): void {
    const { running } = this;
    if (running === null) {
      this.running = thread;
      return;
    }
    this.sibling = thread;
    this.fetching.begin(running, thread);
    this.allocating.begin(running, thread);
    this.retiring.begin(running, thread);
    this.partition(running, thread, true);
  }

  leave(thread: Thread): void {
    const { running, sibling } = this;
    if (sibling !== null) this.partition(running as Thread, sibling, false);
    if (thread === running) this.running = sibling;
    this.sibling = null;
  }

  /** Says whether anything happened. */
  cycle(now: Tick): bool {
    const { running, sibling } = this;
    if (running === null) return false;
    return sibling === null ? this.cycleAlone(running, now) : this.cycleShared(running, sibling, now);
  }

  /** Back to front, so that each stage sees the room that the next one has just made. */
  @inline cycleAlone(thread: Thread, now: Tick): bool {
    const { scheduler } = this;
    let acted = thread.resolveBranch(now);
    acted = thread.retire(now) || acted;
    acted = thread.memory.step(now) || acted;
    acted = scheduler.step(now) || acted;
    acted = thread.allocator.step(now, true) || acted;
    if (thread.frontEnd.isReady(now)) {
      thread.frontEnd.step(now);
      acted = true;
    }
    if (this.units.hasHalfCycles) acted = scheduler.step(now + 1) || acted;
    return (scheduler.hasPortWindows && scheduler.refill(thread, now)) || acted;
  }

  /** After an idle cycle: when its shared parts may next have work, or `limit` if that is sooner. */
  nextEvent(idleAt: Tick, limit: Tick): Tick {
    return this.scheduler.nextEvent(idleAt + 1, min(limit, ifLater(this.fetchFreeAt, idleAt)));
  }

  private cycleShared(one: Thread, other: Thread, now: Tick): bool {
    const { scheduler, allocating } = this;
    let acted = one.resolveBranch(now);
    acted = other.resolveBranch(now) || acted;
    acted = this.retireInTurn(now) || acted;
    acted = this.commitInTurn(now) || acted;
    acted = scheduler.step(now) || acted;
    acted = this.allocateInTurn(now) || acted;
    acted = this.fetchInTurn(now) || acted;
    if (this.units.hasHalfCycles) acted = scheduler.step(now + 1) || acted;
    acted = scheduler.refill(allocating.first, now) || acted;
    return scheduler.refill(allocating.second, now) || acted;
  }

  private retireInTurn(now: Tick): bool {
    const { retiring } = this;
    if (!retiring.first.retire(now)) return retiring.second.retire(now);
    retiring.pass();
    return true;
  }

  /** The cache has one write port, which goes to the thread that has been without it longer. */
  private commitInTurn(now: Tick): bool {
    const one = this.retiring.first.memory;
    const other = this.retiring.second.memory;
    const oneGoesFirst = one.committedAt <= other.committedAt;
    const acted = (oneGoesFirst ? one : other).step(now);
    return (oneGoesFirst ? other : one).step(now) || acted;
  }

  private allocateInTurn(now: Tick): bool {
    const { first, second } = this.allocating;
    const firstWent = first.allocator.step(now, !second.isOverfull);
    if (firstWent) this.allocating.pass();
    return second.allocator.step(now, !firstWent && !first.isOverfull) || firstWent;
  }

  private fetchInTurn(now: Tick): bool {
    const { first, second } = this.fetching;
    const firstWent = this.offerFetch(first, now);
    if (firstWent) this.fetching.pass();
    return this.offerFetch(second, now) || firstWent;
  }

  private offerFetch(thread: Thread, now: Tick): bool {
    const { frontEnd } = thread;
    if (!frontEnd.isReady(now)) return false;
    if (now < this.fetchFreeAt) {
      frontEnd.loseTurn();
      return false;
    }
    frontEnd.step(now);
    this.fetchFreeAt = now + frontEnd.turnTicks;
    return true;
  }

  private partition(one: Thread, other: Thread, isHalved: bool): void {
    one.repartition(isHalved ? -1 : 1);
    other.repartition(isHalved ? -1 : 1);
    this.scheduler.isShared = isHalved;
  }
}
