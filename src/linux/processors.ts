/** The logical processors that a process may use, and which of them a thread should go to. */
import { coreOf, ONE_PROCESSOR, processorCount, type Topology } from '../stream/topology.ts';
import type { Thread } from './threads.ts';

export interface ProcessorOptions {
  readonly topology?: Topology;
  /** By number, in rising order, as `taskset` would give them; all by default. */
  readonly ownProcessors?: readonly number[];
  /** The guest is shown all its processors, but its threads take turns on processor 0. */
  readonly isInTurn?: boolean;
}

export class LogicalProcessor {
  /** Undefined while it is halted. */
  thread: Thread | undefined = undefined;
  /** The id of the thread that it ran last; the next turn goes to the one after. */
  lastId = 0;
  /** Instructions. */
  sliceLeft = 0;
  /** Instructions since the scheduler last looked at it. */
  unattended = 0;
  /** Its own `Cpu.clockIsCurrent`, since one Cpu runs them all. */
  clockIsCurrent = false;

  constructor(readonly number: number) {}
}

export class Processors {
  readonly topology: Topology;
  /** A bit for each that the guest is told it may use. */
  readonly mask: number;
  /** Those that really run it. */
  readonly list: readonly LogicalProcessor[];
  readonly isInTurn: boolean;

  constructor({ topology = ONE_PROCESSOR, ownProcessors, isInTurn = false }: ProcessorOptions) {
    const numbers = ownProcessors ?? Array.from({ length: processorCount(topology) }, (_, number) => number);
    this.topology = topology;
    this.mask = numbers.reduce((mask, number) => mask | (1 << number), 0);
    this.list = (isInTurn ? [0] : numbers).map((number) => new LogicalProcessor(number));
    this.isInTurn = isInTurn;
  }

  get areSeveral(): boolean {
    return this.list.length > 1;
  }

  get busy(): LogicalProcessor[] {
    return this.list.filter(({ thread }) => thread);
  }

  allows(thread: Thread, { number }: LogicalProcessor): boolean {
    return this.isInTurn || (thread.affinity & (1 << number)) !== 0;
  }

  /** Where a running thread is told that it is. */
  numberShownTo({ affinity, lastProcessor }: Thread): number {
    return this.isInTurn ? Math.log2(affinity & -affinity) : lastProcessor;
  }

  /** An idle core comes before the sibling of a busy thread, and then the processor whose caches the thread has warmed. */
  freeFor(thread: Thread): LogicalProcessor | undefined {
    const { topology, list } = this;
    const sharesCore = ({ number }: LogicalProcessor): boolean =>
      list.some((other) => other.thread && coreOf(topology, other.number) === coreOf(topology, number));
    const free = list.filter((processor) => !processor.thread && this.allows(thread, processor));
    const onIdleCores = free.filter((processor) => !sharesCore(processor));
    const best = onIdleCores.length > 0 ? onIdleCores : free;
    return best.find(({ number }) => number === thread.lastProcessor) ?? best[0];
  }
}
