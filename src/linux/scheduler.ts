/**
 * Shares a process's logical processors among its threads, round robin by instruction count, and lets time pass when all
 * wait. One Cpu stands for each processor in turn.
 */
import type { Processor } from '../core/processor.ts';
import type { InstructionBatch } from '../stream/instructions.ts';
import { apicIdOf } from '../stream/topology.ts';
import type { Kernel } from './kernel.ts';
import type { LogicalProcessor } from './processors.ts';
import type { Thread } from './threads.ts';
import { Waits } from './waits.ts';

/** Instructions. A prime, so that switches do not keep step with a loop. */
const TIME_SLICE = 20_011;
/** Instructions between looks at the clock while a timer or timeout is armed. */
const TIMER_QUANTUM = 1000;

export class Scheduler {
  /** As `Guest.running`. When every thread waits, the last processor stays, to let the time pass. */
  running: readonly number[];
  private readonly waits: Waits;
  /** A system call may have woken a thread that another processor could run. */
  private hasCalled = false;
  /** The guest has slept until this cycle; the clock follows once the pipeline has drained. */
  private sleptUntil = 0;

  constructor(
    private readonly kernel: Kernel,
    private readonly core: Processor,
  ) {
    const [first] = kernel.processors.list;
    this.waits = new Waits(kernel);
    this.assign(kernel.threads.current, first);
    this.running = [first.number];
  }

  /** As `Guest.run`. */
  run(batch: InstructionBatch, limit: number): void {
    const { cpu, threads, time, processors } = this.kernel;
    const processor = processors.list.find(({ number }) => number === batch.processor) as LogicalProcessor;
    const { thread } = processor;
    cpu.clock.idleCycles += Math.max(0, this.sleptUntil - time.roughNow);
    this.sleptUntil = 0;
    time.charge(this.running.length);
    batch.clear();
    if (threads.outcome) return;
    if (thread) {
      this.runThread(thread, processor, batch, limit);
      if (threads.outcome || this.isAboutToAct(processor, batch)) return;
    }
    const address = cpu.ip;
    processor.unattended = 0;
    this.reschedule(processor, batch);
    if (processor.thread) this.enter(processor.thread);
    if (processor.thread !== thread || cpu.ip !== address) this.core.redirect(batch);
  }

  /** With several processors, a system call waits until it is the next thing to happen, and its effects follow at once. */
  beforeSystemCall(): void {
    const { cpu, threads, processors } = this.kernel;
    if (!processors.areSeveral || threads.list.length === 1) return;
    cpu.drain();
    this.hasCalled = true;
    this.core.stop();
  }

  private runThread(thread: Thread, processor: LogicalProcessor, batch: InstructionBatch, limit: number): void {
    const { cpu, threads, processors } = this.kernel;
    this.switchTo(thread);
    if (!processors.allows(thread, processor)) {
      // Another thread has changed its affinity.
      batch.drain = threads.isYielding = true;
      cpu.clockIsCurrent = processor.clockIsCurrent = false;
      return;
    }
    const count = threads.list.length;
    cpu.apicId = apicIdOf(processors.topology, processors.numberShownTo(thread));
    cpu.takesTurns = this.running.length > 1;
    cpu.clockIsCurrent = processor.clockIsCurrent;
    const slice = count > 1 ? processor.sliceLeft : limit;
    this.core.run(batch, Math.min(limit, slice, this.waits.isAnyTimed() ? TIMER_QUANTUM : limit));
    processor.clockIsCurrent = cpu.clockIsCurrent;
    processor.unattended += batch.count;
    if (count > 1) processor.sliceLeft -= batch.count;
    this.hasCalled ||= threads.list.length > count;
  }

  /**
   * A thread that has drained to read the clock or take a lock keeps the processor, or it might never get to. One that does
   * little else must still get its signals.
   */
  private isAboutToAct({ unattended }: LogicalProcessor, { drain }: InstructionBatch): boolean {
    const { cpu } = this.kernel;
    return drain && cpu.clockIsCurrent && unattended < (cpu.takesTurns ? 1 : TIME_SLICE);
  }

  private reschedule(processor: LogicalProcessor, batch: InstructionBatch): void {
    const { threads, time, processors } = this.kernel;
    const { thread } = processor;
    const now = time.roughNow;
    const isDue = this.waits.fireTimers(now) || this.waits.nextTimeout() <= now;
    const isTurnOver = isDue || !thread || threads.isYielding || processor.sliceLeft <= 0;
    if (!isTurnOver && !this.hasCalled) return;
    threads.isYielding = this.hasCalled = false;

    this.deliverFatalSignals(processor);
    // Halted processors come first, so that a thread which can go on is not pushed to another.
    if (thread && !thread.blocked && !thread.hasEnded) this.fill(processor, now);
    if (isTurnOver) {
      processor.thread = undefined;
      this.fill(processor, now);
      if (processors.busy.length === 0) this.fill(processor, now, true);
      if (processors.busy.length === 0) this.sleep(processor, batch, now);
    }
    if (!processor.thread) processor.clockIsCurrent = false;
    if (thread && thread !== processor.thread) this.abandonRepeat(thread);
    const { busy } = processors;
    this.running = (busy.length > 0 ? busy : [processor]).map(({ number }) => number);
  }

  private sleep(processor: LogicalProcessor, batch: InstructionBatch, now: number): void {
    const until = this.waits.endOfSleep(now);
    if (until === undefined) return;
    this.sleptUntil = until;
    batch.drain = true;
    this.waits.fireTimers(until);
    this.fill(processor, until);
  }

  /** Gives free processors to the next threads that can run. `isIdle`: none could at the first try. */
  private fill(asking: LogicalProcessor, now: number, isIdle = false): void {
    const { threads, processors } = this.kernel;
    const { lastId } = asking;
    const turns = [...threads.list.filter(({ id }) => id > lastId), ...threads.list.filter(({ id }) => id <= lastId)];
    for (const thread of turns) {
      if (threads.outcome || processors.list.every((processor) => processor.thread)) return;
      const processor = processors.list.some((other) => other.thread === thread)
        ? undefined
        : processors.freeFor(thread);
      if (!processor || !this.waits.tryToEnd(thread, now, isIdle, () => this.switchTo(thread))) continue;
      this.assign(thread, processor);
      if (processor !== asking) this.enter(thread);
    }
  }

  private assign(thread: Thread, processor: LogicalProcessor): void {
    processor.thread = thread;
    processor.lastId = thread.id;
    processor.sliceLeft = TIME_SLICE;
    thread.lastProcessor = processor.number;
  }

  /** Other signals reach a thread on another processor after its next batch, but the sender must not run on past these. */
  private deliverFatalSignals(asking: LogicalProcessor): void {
    const { processors, signals } = this.kernel;
    for (const { thread } of processors.list) {
      if (thread && thread !== asking.thread && signals.nextAction(thread)?.isFatal) this.enter(thread);
    }
  }

  /** Wherever it goes on, a REP instruction starts afresh with the iterations that are left. */
  private abandonRepeat(thread: Thread): void {
    const { cpu, threads } = this.kernel;
    thread.isRepeating = false;
    if (thread === threads.current) cpu.isRepeating = false;
  }

  /** As on the way back from the kernel. */
  private enter(thread: Thread): void {
    if (this.kernel.threads.outcome) return;
    this.switchTo(thread);
    this.kernel.signals.deliverPending();
  }

  private switchTo(thread: Thread): void {
    const { cpu, threads } = this.kernel;
    const { current } = threads;
    if (thread === current) return;
    cpu.save(current.context);
    current.isRepeating = cpu.isRepeating;
    cpu.restore(thread.context);
    cpu.isRepeating = thread.isRepeating;
    threads.current = thread;
  }
}
