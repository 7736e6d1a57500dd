/** One logical processor: the stages and queues that it has to itself, joined to the parts of its core. */
import { Counter, Ending, MISSING } from '../bridge/layout.ts';
import { Allocator } from './backend/allocator.ts';
import { MemoryOrder } from './backend/memory-order.ts';
import { type Queue, queuesFor } from './backend/queue.ts';
import { Renamer } from './backend/renamer.ts';
import { Replay } from './backend/replay.ts';
import { Retirement } from './backend/retirement.ts';
import type { Core } from './core.ts';
import { FrontEnd } from './frontend/front-end.ts';
import { Input } from './frontend/input.ts';
import { Requester } from './memory/requester.ts';
import { Output } from './output.ts';
import { Plans } from './plan.ts';
import type { Settings } from './settings.ts';
import { CYCLE, inCycles, NOT_DUE, type Tick } from './time.ts';
import { siblingsHalf, Window } from './window.ts';

const ROWS_TAKEN_TOGETHER: u32 = 128;
const HALT_REPORT_TICKS: Tick = 2048;

export class Thread {
  /** When its mispredicted branch completes, once that is known. */
  mispredictAt: Tick = NOT_DUE;
  /** What it does once its input runs out. */
  ending: Ending = Ending.GoOn;
  isHalted: bool = true;
  hasRun: bool = false;
  /** When the front end ran out of uops because of a drain. */
  starvedAt: Tick = NOT_DUE;

  readonly requester: Requester;
  readonly window: Window;
  readonly queues: StaticArray<Queue>;
  readonly input: Input;
  readonly frontEnd: FrontEnd;
  readonly memory: MemoryOrder;
  readonly replay: Replay;
  readonly allocator: Allocator;
  readonly retirement: Retirement;
  readonly output: Output;

  private readonly renamer: Renamer;
  private readonly redirectTicks: Tick;
  private readonly frontEndTicks: Tick;
  /** When it last halted, and how far its time since then has been counted. */
  private haltedAt: Tick = 0;
  private countedTo: Tick = 0;

  /** `seat` tells the threads of one core apart. */
  constructor(
    config: Settings,
    readonly processor: i32,
    readonly seat: i32,
    readonly core: Core,
  ) {
    const { units, wakeup, scheduler } = core;
    const requester = new Requester(processor, seat);
    const window = new Window(config);
    const queues = queuesFor(config);
    const input = new Input(processor, new Plans(processor, units, queues));
    this.requester = requester;
    this.window = window;
    this.queues = queues;
    this.input = input;
    this.frontEnd = new FrontEnd(config, core, input, window, requester);
    this.memory = new MemoryOrder(config, window, wakeup, core.dataCache, requester);
    this.replay = new Replay(config, window, wakeup);
    this.renamer = new Renamer(config, window, wakeup);
    this.allocator = new Allocator(config, window, input, this.renamer, scheduler, this.memory, this.replay);
    this.retirement = new Retirement(config, window);
    this.output = new Output(processor, window);
    this.redirectTicks = config.ticks('backend.redirectStages');
    this.frontEndTicks = config.ticks('frontend.stages');
    for (let index = 0; index < window.rows.length; index++) window.rows[index].thread = this;
  }

  get isEmpty(): bool {
    return this.input.remaining === 0 && this.window.head === this.window.tail && this.memory.stores.isEmpty;
  }

  /** It holds more than its half of something, from before the other thread woke. */
  get isOverfull(): bool {
    const { window, queues } = this;
    for (let index = 0; index < queues.length; index++) if (queues[index].free < 0) return true;
    return window.robFree < 0 || window.loadsFree < 0 || this.memory.stores.free < 0;
  }

  /** For the watchdog. */
  get oldestUop(): i32 {
    const { window } = this;
    const plan = window.head === window.tail ? this.frontEnd.path.plan : window.head.plan;
    return plan === null ? MISSING : plan.id;
  }

  /** As for the window. */
  repartition(change: i32): void {
    const { queues } = this;
    const { stores } = this.memory;
    this.window.repartition(change);
    stores.free += change * siblingsHalf(stores.capacity);
    for (let index = 0; index < queues.length; index++)
      queues[index].free += change * siblingsHalf(queues[index].capacity);
  }

  halt(now: Tick): void {
    this.isHalted = true;
    this.haltedAt = this.countedTo = now;
  }

  wake(now: Tick): void {
    if (now > this.haltedAt) {
      this.starvedAt = NOT_DUE;
      this.frontEnd.restart(now);
    }
    this.countHalted(now);
    this.isHalted = false;
    this.hasRun = true;
  }

  /** Says whether a branch was found to be mispredicted. */
  @inline resolveBranch(now: Tick): bool {
    if (this.mispredictAt > now) return false;
    this.redirect(now);
    return true;
  }

  @inline retire(now: Tick): bool {
    if (!this.retirement.step(now)) return false;
    if (this.retirement.flushed) this.redirect(now);
    return true;
  }

  /** After an idle cycle: when its own stages may next have work. */
  nextEvent(idleAt: Tick): Tick {
    const backEnd = min(min(this.mispredictAt, this.retirement.nextEvent()), this.memory.nextEvent());
    const frontEnd = min(this.allocator.nextEvent(idleAt), this.frontEnd.nextEvent(idleAt));
    return min(min(backEnd, frontEnd), this.core.scheduler.nextAdmission(this.queues, idleAt + 1));
  }

  /** A real front end would have gone on fetching during a drain, so it gets those cycles back. */
  catchUp(now: Tick): void {
    if (this.starvedAt === NOT_DUE || this.input.remaining === 0) return;
    const from = max(this.starvedAt, now - CYCLE * this.window.queueSize);
    for (let time = from; time < now; time += CYCLE) if (this.frontEnd.isReady(time)) this.frontEnd.step(time);
    this.starvedAt = NOT_DUE;
  }

  /** Hands over the rows that can no longer change, once there are enough. */
  @inline takeFinished(now: Tick): void {
    const { head, oldest } = this.window;
    if (head.after(oldest) >= ROWS_TAKEN_TOGETHER) this.take(ROWS_TAKEN_TOGETHER / 2, now);
  }

  /** This and the next two need it halted. Sinks hear from it now and then, so that they can tell when that was. */
  reportHalted(now: Tick): void {
    if (now - this.countedTo < HALT_REPORT_TICKS) return;
    this.countHalted(now);
    this.take(1, now);
    this.output.send(now);
  }

  finish(now: Tick): void {
    this.countHalted(now);
    this.takeAll(now);
    this.output.send(now);
  }

  beginMeasuring(now: Tick): void {
    this.allocator.settle();
    this.takeAll(now);
    this.output.beginMeasuring(now);
    this.countHalted(now);
    this.requester.counters.fill(0);
    this.starvedAt = NOT_DUE;
  }

  private take(fewest: u32, now: Tick): void {
    const { head, oldest } = this.window;
    const { stores } = this.memory;
    const oldestStore = stores.isEmpty ? head : stores.rowOf(stores.oldest);
    const finished = min(min(head.after(oldest), oldestStore.after(oldest)), this.allocator.openRow.after(oldest));
    if (finished < fewest) return;
    this.output.take(finished, now);
    this.renamer.age();
  }

  private takeAll(now: Tick): void {
    const { window } = this;
    this.output.take(window.tail.after(window.oldest), now);
  }

  private countHalted(now: Tick): void {
    this.requester.counters[Counter.HaltedCycles] += inCycles(now - this.countedTo);
    this.countedTo = now;
  }

  private redirect(now: Tick): void {
    const fetchAt = now + this.redirectTicks;
    const { queues } = this;
    this.allocator.recover(now, fetchAt + this.frontEndTicks);
    for (let index = 0; index < queues.length; index++) queues[index].dropSquashed();
    this.frontEnd.redirect(fetchAt);
    this.mispredictAt = NOT_DUE;
  }
}
