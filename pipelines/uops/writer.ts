/** Copies flows into the one reused uop batch, and emits it whenever it is full. */
import { Event, type InstructionBatch } from '../../src/stream/instructions.ts';
import type { UopBatch } from '../../src/stream/uops.ts';
import { SHORT_FLOW_UOPS, TOUCH_FIELDS, type UopFlow } from './flow.ts';
import type { StackEngine } from './front-end-state.ts';

/** These change an instruction's uops. */
export const UNUSUAL_EVENTS = Event.Fault | Event.Assist;

export class UopWriter {
  constructor(
    private readonly batch: UopBatch,
    private readonly emit: (batch: UopBatch) => void,
  ) {}

  start(instructions: InstructionBatch): void {
    this.batch.warmup = instructions.warmup;
    this.batch.processor = instructions.processor;
  }

  /**
   * The quick path: appends entries from `first` for as long as each runs as its short flow, and gives the one that it
   * stopped at. Every flow gets the same stores, since branches on its shape would be mispredicted. Those that it does not
   * need go past its end, or to an address that nothing reads.
   */
  writeShortFlows(
    instructions: InstructionBatch,
    first: number,
    flows: readonly (UopFlow | undefined)[],
    stackEngine: StackEngine | undefined,
  ): number {
    const { id, events, next, accessEnd, accessAddress, count } = instructions;
    const { uop, address, events: uopEvents, capacity } = this.batch;
    let start = this.batch.count;
    let firstAccess = first > 0 ? accessEnd[first - 1] : 0;
    let entry = first;
    for (; entry < count && start + SHORT_FLOW_UOPS < capacity; entry++) {
      const instruction = id[entry];
      const happened = events[entry];
      const flow = instruction < flows.length ? flows[instruction] : undefined;
      if (flow === undefined || (happened & UNUSUAL_EVENTS) !== 0) break;
      const nextAccess = accessEnd[entry];
      if (nextAccess - firstAccess !== flow.accessCount) break;
      if (stackEngine !== undefined) {
        if (stackEngine.needsSync(flow)) break;
        stackEngine.movePast(flow, false);
      }
      const { firstId } = flow;
      const last = start + flow.count - 1;
      uop[start] = firstId;
      uop[start + 1] = firstId + 1;
      uop[start + 2] = firstId + 2;
      uop[start + 3] = firstId + 3;
      uopEvents[last] = happened;
      address[last] = next[entry];
      address[start + flow.firstPosition] = accessAddress[firstAccess];
      address[start + flow.secondPosition] = accessAddress[firstAccess + flow.secondAccess] + flow.secondOffset;
      start = last + 1;
      firstAccess = nextAccess;
    }
    this.batch.count = start;
    return entry;
  }

  /** Appends a flow without its first `skipped` uops. Its accesses are those of `addresses` from `firstAccess`. */
  write(flow: UopFlow, addresses: Float64Array, firstAccess: number, skipped: number): void {
    const { batch } = this;
    const { firstId, count, touches } = flow;
    if (batch.count + count > batch.capacity) this.flush(false, false);
    const { uop, address } = batch;
    const start = batch.count - skipped;
    for (let position = skipped; position < count; position++) uop[start + position] = firstId + position;
    for (let touch = 0; touch < touches.length; touch += TOUCH_FIELDS) {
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
