/** Copies flows into the one reused uop batch, and emits it whenever it is full. */
import type { InstructionBatch } from '../../src/stream/instructions.ts';
import type { UopBatch } from '../../src/stream/uops.ts';
import { type Flow, TOUCH_FIELDS } from './flows.ts';

// A local copy: the engine folds this, but not an imported binding.
const TOUCH_STRIDE = TOUCH_FIELDS;

export class UopWriter {
  constructor(
    private readonly batch: UopBatch,
    private readonly emit: (batch: UopBatch) => void,
  ) {}

  start(instructions: InstructionBatch): void {
    this.batch.warmup = instructions.warmup;
    this.batch.processor = instructions.processor;
  }

  /** Appends a flow without its first `skipped` uops. Its accesses are those of `addresses` from `firstAccess`. */
  write(flow: Flow, addresses: Float64Array, firstAccess: number, skipped: number): void {
    const { batch } = this;
    const { firstId, count, touches } = flow;
    if (batch.count + count > batch.capacity) this.flush(false, false);
    const { uop, address } = batch;
    const start = batch.count - skipped;
    for (let position = skipped; position < count; position++) uop[start + position] = firstId + position;
    for (let touch = 0; touch < touches.length; touch += TOUCH_STRIDE) {
      address[start + touches[touch]] = addresses[firstAccess + touches[touch + 1]] + touches[touch + 2];
    }
    batch.count = start + count;
  }

  /** Puts an instruction's events on the uop just written. */
  end(events: number): void {
    this.batch.events[this.batch.count - 1] = events;
  }

  branchTo(target: number): void {
    this.batch.address[this.batch.count - 1] = target;
  }

  finish({ drain, halts }: InstructionBatch): void {
    if (drain || halts || this.batch.count > 0) this.flush(drain, halts);
  }

  private flush(drain: boolean, halts: boolean): void {
    this.batch.drain = drain;
    this.batch.halts = halts;
    this.emit(this.batch);
    this.batch.events.fill(0, 0, this.batch.count);
    this.batch.count = 0;
  }
}
