/** Which logical processor runs next, by the rules of `Clock.wanted` and `InstructionBatch.halts`. */
import type { Clock, InstructionBatch } from '../stream/instructions.ts';

/** The most instructions in a batch while several logical processors run, and so about how far one gets ahead of its timing. */
export const QUANTUM = 64;

export class Turns {
  /** Not halted, as far as the stream has told. Batches that are left out of it tell nothing. */
  private readonly awake = new Set<number>();
  private last = -1;
  /** The last one did nothing: it met a breakpoint, or waits for input, which takes no simulated time. */
  private goesAgain = false;

  constructor(private readonly clock: Clock) {}

  /** For a batch of the stream. It may name a processor that has stopped running since, which must then halt. */
  nextInStream(running: readonly number[]): number {
    return running.find((processor) => !this.awake.has(processor)) ?? this.clock.wanted ?? this.nextInRound(running);
  }

  nextInRound(running: readonly number[]): number {
    const from = this.goesAgain ? this.last : this.last + 1;
    return running.find((processor) => processor >= from) ?? running[0];
  }

  ran({ processor, count, drain }: InstructionBatch): void {
    this.last = processor;
    this.goesAgain = count === 0 && !drain;
  }

  /** Returns whether the batch has anything to tell the stream, and if so takes it as sent. */
  send({ processor, count, drain, halts }: InstructionBatch): boolean {
    if (count === 0 && !(halts ? this.awake.has(processor) : drain)) return false;
    if (halts) this.awake.delete(processor);
    else this.awake.add(processor);
    return true;
  }
}
