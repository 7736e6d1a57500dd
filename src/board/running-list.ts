/**
 * Which processors the driver may give turns to. The core runs ahead of the pipeline, so a processor that another has woken
 * is held back until the waker has drained: it cannot start before the store that woke it was made.
 */
import type { InstructionBatch } from '../stream/instructions.ts';
import type { LogicalProcessor } from './logical-processor.ts';

export class RunningList {
  /** As `Guest.running`. */
  numbers: readonly number[] = [0];
  /** Each that is held back, with its waker. */
  private readonly held = new Map<LogicalProcessor, LogicalProcessor>();

  constructor(private readonly processors: readonly LogicalProcessor[]) {}

  /** A processor's turn comes only once it has drained. Returns whether any has joined the list. */
  beforeTurn(current: LogicalProcessor): boolean {
    const before = this.numbers;
    for (const [woken, waker] of this.held) if (waker === current) this.held.delete(woken);
    this.update(current);
    return this.numbers.some((number) => !before.includes(number));
  }

  afterTurn(current: LogicalProcessor, batch: InstructionBatch): void {
    for (const other of this.processors) {
      if (this.numbers.includes(other.number) || !this.mayRun(other)) continue;
      this.held.set(other, current);
      batch.drain = true;
    }
    this.update(current);
  }

  private mayRun(processor: LogicalProcessor): boolean {
    return !processor.core.isAsleep && !this.held.has(processor);
  }

  /** The last to fall asleep stays listed, so that time can pass in its turn. */
  private update(current: LogicalProcessor): void {
    const awake = this.processors.filter((processor) => this.mayRun(processor));
    this.numbers = awake.length > 0 ? awake.map(({ number }) => number) : [current.number];
  }
}
