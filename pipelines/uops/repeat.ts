/** REP instructions: a start-up, the iterations, and one closing uop. */
import { Event, type InstructionBatch } from '../../src/stream/instructions.ts';
import { type Cracked, FAST_STRING_BYTES, RepeatPart } from './cracked.ts';
import type { UopWriter } from './writer.ts';

// Intel's conditions for a fast string (volume 3, "fast-string operation"): ascending, aligned, long and not overlapping.
const FAST_MINIMUM_COUNT = 64;
const FAST_MINIMUM_DISTANCE = 32;

function isFastString(cracked: Cracked, batch: InstructionBatch, entry: number, firstAccess: number): boolean {
  const { mnemonic } = cracked.instruction;
  if ((mnemonic !== 'movs' && mnemonic !== 'stos') || batch.detail[entry] < FAST_MINIMUM_COUNT) return false;
  const stride = cracked.usual.accessCount;
  if (batch.accessEnd[entry] - firstAccess < 2 * stride) return false;
  const source = batch.accessAddress[firstAccess];
  const destination = batch.accessAddress[firstAccess + stride - 1];
  const ascends = batch.accessAddress[firstAccess + stride] > source;
  const apart = mnemonic === 'stos' || Math.abs(destination - source) >= FAST_MINIMUM_DISTANCE;
  return ascends && apart && source % FAST_STRING_BYTES === 0 && destination % FAST_STRING_BYTES === 0;
}

export class Repeater {
  /** An instruction has had its first uop and not yet its last. */
  private open = false;
  private fast = false;
  private warmup = false;
  /** Events of the earlier entries, which wait for the last uop. */
  private events = 0;

  constructor(private readonly writer: UopWriter) {}

  /** An instruction that straddles the end of the warm-up starts again, so that the timed part has its first uop. */
  startBatch(batch: InstructionBatch): void {
    if (batch.warmup !== this.warmup) this.open = false;
    this.warmup = batch.warmup;
  }

  write(cracked: Cracked, batch: InstructionBatch, entry: number, firstAccess: number): void {
    const { writer } = this;
    const events = batch.events[entry];
    this.events |= events & Event.ModifiedCode;
    if (events & Event.Fault) {
      writer.write(cracked.diversion(batch, entry, firstAccess), batch.accessAddress, firstAccess, this.open ? 1 : 0);
      this.close(events);
      return;
    }
    if (!this.open) {
      this.open = true;
      this.fast = isFastString(cracked, batch, entry, firstAccess);
      writer.write(cracked.repeatPart(this.fast ? RepeatPart.FastStart : RepeatPart.Start), batch.accessAddress, 0, 0);
    }
    this.writeIterations(cracked, batch, firstAccess, batch.accessEnd[entry]);
    // A signal or another thread may come between two entries; the instruction is then fetched again.
    if (events & Event.Unfinished && !(events & Event.Redirect)) return;
    writer.write(cracked.repeatPart(RepeatPart.End), batch.accessAddress, 0, 0);
    this.close(events);
  }

  private writeIterations(cracked: Cracked, batch: InstructionBatch, firstAccess: number, accessEnd: number): void {
    const { writer } = this;
    const stride = cracked.usual.accessCount;
    let access = firstAccess;
    if (this.fast) {
      const wide = cracked.repeatPart(RepeatPart.FastIteration);
      const wideStride = (stride * FAST_STRING_BYTES) / cracked.instruction.operandSize;
      for (; access + wideStride <= accessEnd; access += wideStride) writer.write(wide, batch.accessAddress, access, 0);
    }
    const iteration = cracked.repeatPart(RepeatPart.Iteration);
    for (; access + stride <= accessEnd; access += stride) writer.write(iteration, batch.accessAddress, access, 0);
  }

  private close(events: number): void {
    this.writer.end(events | this.events);
    this.open = false;
    this.events = 0;
  }
}
