/** State that the front end keeps about registers, and that changes how an instruction is cracked. */
import type { UopFlow } from './flow.ts';

/** The offset has eight bits; a sync uop comes after about 29 pushes (Fog 7.7). */
const OFFSET_LIMIT = 29 * 4;

/** Keeps the difference between ESP as the program sees it and ESP as the back end holds it. */
export class StackEngine {
  private offset = 0;

  /** Whether a sync uop must go before the next instruction. */
  needsSync(flow: UopFlow): boolean {
    return this.offset !== 0 && (flow.readsStackPointer || Math.abs(this.offset) >= OFFSET_LIMIT);
  }

  movePast(flow: UopFlow, synced: boolean): void {
    this.offset = (synced || flow.writesStackPointer ? 0 : this.offset) + flow.stackDelta;
  }
}

const INITIAL_CONTROL_WORD = 0x037f;

/** NetBurst holds two x87 control words, and FLDCW is quick while it flips between them (Fog's instruction tables). */
export class ControlWords {
  private current = INITIAL_CONTROL_WORD;
  private previous = INITIAL_CONTROL_WORD;

  /** The `detail` that FLDCW's rows are chosen by: 0 for a value that is held, otherwise 1. */
  load(value: number): number {
    if (value === this.current) return 0;
    const isHeld = value === this.previous;
    this.previous = this.current;
    this.current = value;
    return isHeld ? 0 : 1;
  }
}
