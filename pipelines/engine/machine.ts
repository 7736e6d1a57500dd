/** The cores of one machine, stepped together a cycle at a time for as long as every thread has uops in hand. */
import { Ending, MISSING } from '../bridge/layout.ts';
import { Core } from './core.ts';
import { stuck } from './host.ts';
import { orderLock } from './locks.ts';
import { SharedMemory } from './memory/outer-caches.ts';
import type { Settings } from './settings.ts';
import { Thread } from './thread.ts';
import { CYCLE, inCycles, NOT_DUE, type Tick, wholeCycle } from './time.ts';
import { FETCH_MARGIN } from './window.ts';

/** Uops kept in hand while several threads run: few, so that the architectural core stays close to the timing. */
const SHARED_MARGIN = 64;

export class Machine {
  /** The tick at which the next cycle starts. */
  now: Tick = 0;
  readonly threads: StaticArray<Thread>;
  /** More than one thread has run. */
  private isThreaded: bool = false;
  private measuring: bool = true;
  private runningCount: i32 = 0;
  private readonly cores: StaticArray<Core>;
  private readonly width: i64;

  /** Skipping is off only to check that it changes nothing. */
  constructor(
    config: Settings,
    private readonly skipsIdleCycles: bool,
  ) {
    const cores = new StaticArray<Core>(config.int('topology.cores'));
    const threads = new StaticArray<Thread>(cores.length * config.int('topology.threadsPerCore'));
    const memory = new SharedMemory(config);
    for (let index = 0; index < cores.length; index++) cores[index] = new Core(config, index, memory);
    for (let index = 0; index < threads.length; index++) {
      threads[index] = new Thread(config, index, index / cores.length, cores[index % cores.length]);
    }
    this.cores = cores;
    this.threads = threads;
    this.width = config.int('backend.width');
  }

  /** Instructions whose cycles `now` stands for. With threads it is all that were given, so that clocks never run back. */
  get instructions(): i64 {
    const { threads } = this;
    let count: i64 = 0;
    for (let index = 0; index < threads.length; index++) {
      count += this.isThreaded ? threads[index].input.instructions : threads[index].frontEnd.path.instructions;
    }
    return count;
  }

  /** Call before a batch is written. */
  setWarmup(isWarmup: bool): void {
    if (isWarmup !== this.measuring) return;
    const { threads } = this;
    this.measuring = !isWarmup;
    if (isWarmup) for (let index = 0; index < threads.length; index++) threads[index].output.measuring = false;
    else this.endWarmup();
  }

  /** Takes the uops that have been written to a thread's input, and runs. Says which thread needs more. */
  accept(thread: Thread, count: i32, ending: Ending): i32 {
    const { threads } = this;
    const wasEmpty = thread.isEmpty;
    if (thread.isHalted) this.wake(thread);
    thread.input.append(count, this.isThreaded);
    if (wasEmpty && this.runningCount > 1) orderLock(thread, threads);
    thread.frontEnd.path.refresh();
    thread.ending = ending;
    const wanted = this.run();
    for (let index = 0; index < threads.length; index++) {
      if (threads[index].isHalted && threads[index].hasRun) threads[index].reportHalted(this.now);
    }
    return wanted;
  }

  /** Runs everything out, and sends each thread's last batch. */
  finish(): void {
    const { threads } = this;
    this.setWarmup(false);
    this.haltAll();
    for (let index = 0; index < threads.length; index++) {
      if (index === 0 || threads[index].hasRun) threads[index].finish(this.now);
    }
  }

  private run(): i32 {
    const { threads } = this;
    while (true) {
      let last: Thread | null = null;
      for (let index = 0; index < threads.length; index++) {
        const thread = threads[index];
        if (!thread.isHalted && this.needsInput(thread)) return index;
        if (!thread.isHalted) last = thread;
      }
      if (last === null) return MISSING;
      if (this.runningCount > 1) this.cycleAll(last);
      else this.runAlone(last);
    }
  }

  /** Halts a thread that is done. */
  private needsInput(thread: Thread): bool {
    const { remaining } = thread.input;
    if (thread.ending === Ending.GoOn && remaining < this.margin(thread)) return true;
    thread.catchUp(this.now);
    if (thread.ending === Ending.GoOn) return thread.input.remaining < this.margin(thread);
    if (thread.input.remaining === 0) thread.starvedAt = min(thread.starvedAt, this.now);
    if (!thread.isEmpty) return false;
    if (thread.ending === Ending.Drain) return true;
    this.halt(thread);
    return false;
  }

  /** Keeping some uops in hand makes timing independent of batch sizes. Catching up can fetch as many as the window holds. */
  private margin(thread: Thread): i32 {
    if (this.runningCount > 1) return SHARED_MARGIN;
    return thread.starvedAt === NOT_DUE ? FETCH_MARGIN : thread.window.size;
  }

  /** At least one cycle, and then for as long as the thread is sure to have enough uops. */
  private runAlone(thread: Thread): void {
    const { core, input } = thread;
    do {
      const { now } = this;
      this.now = now + CYCLE;
      if (!core.cycleAlone(thread, now)) this.skipIdleCycles(now, thread);
      thread.takeFinished(this.now);
    } while (input.remaining >= FETCH_MARGIN);
  }

  private cycleAll(anyRunning: Thread): void {
    const { now, cores, threads } = this;
    let acted = false;
    this.now = now + CYCLE;
    for (let index = 0; index < cores.length; index++) acted = cores[index].cycle(now) || acted;
    if (!acted) this.skipIdleCycles(now, anyRunning);
    for (let index = 0; index < threads.length; index++)
      if (!threads[index].isHalted) threads[index].takeFinished(this.now);
  }

  private skipIdleCycles(idleAt: Tick, anyRunning: Thread): void {
    const { threads } = this;
    let next = NOT_DUE;
    for (let index = 0; index < threads.length; index++) {
      const thread = threads[index];
      if (!thread.isHalted) next = thread.core.nextEvent(idleAt, min(next, thread.nextEvent(idleAt)));
    }
    if (next === NOT_DUE) stuck(anyRunning.processor, anyRunning.oldestUop, inCycles(this.now));
    // An event in the second half of a cycle needs that cycle to run.
    const resume = anyRunning.core.units.hasHalfCycles ? next - (next & 1) : wholeCycle(next);
    if (resume <= this.now || !this.skipsIdleCycles) return;
    const slots = i32(((resume - this.now) / CYCLE) * this.width);
    for (let index = 0; index < threads.length; index++)
      if (!threads[index].isHalted) threads[index].allocator.ledger.repeat(slots);
    this.now = resume;
  }

  private wake(thread: Thread): void {
    const { threads } = this;
    for (let index = 0; index < threads.length && !this.isThreaded; index++) {
      const other = threads[index];
      if (other === thread || !other.hasRun) continue;
      this.isThreaded = true;
      other.input.countFrom(other.frontEnd.path.instructions);
    }
    thread.wake(this.now);
    thread.core.join(thread);
    this.runningCount++;
  }

  private halt(thread: Thread): void {
    thread.halt(this.now);
    thread.core.leave(thread);
    this.runningCount--;
  }

  /** Gives a bit for each thread that had not asked to halt. */
  private haltAll(): i32 {
    const { threads } = this;
    let stopped = 0;
    for (let index = 0; index < threads.length; index++) {
      if (!threads[index].isHalted && threads[index].ending !== Ending.Halt) stopped |= 1 << index;
      threads[index].ending = Ending.Halt;
    }
    this.run();
    return stopped;
  }

  private endWarmup(): void {
    const { threads } = this;
    const stopped = this.haltAll();
    for (let index = 0; index < threads.length; index++) {
      threads[index].beginMeasuring(this.now);
      threads[index].ending = Ending.GoOn;
      if (stopped & (1 << index)) this.wake(threads[index]);
    }
  }
}
