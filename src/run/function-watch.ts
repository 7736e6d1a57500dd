/** Knows whether a guest is inside one function, its callees included, by breakpoints at its entry and return. */
import type { Guest } from '../core/guest.ts';
import { NO_INSTRUCTION } from '../stream/code.ts';
import type { InstructionBatch } from '../stream/instructions.ts';

/** A stack pointer further than this above a frame is taken to be on another thread's stack. */
const SAME_STACK_BYTES = 1 << 20;

type Caller = Guest['thread'];

/** An outermost call. Recursive ones lie below it on the stack and need no watching. */
interface Frame {
  readonly stackPointer: number;
  readonly returnAddress: number;
  readonly isCall: boolean;
  readonly stopWatching: () => void;
}

export class FunctionWatch {
  /** The symbol is known. That of a shared library is not, until the library is loaded. */
  found = false;
  calls = 0;
  /** Calls that ended by `longjmp` or an exception, which is seen only at the end of a batch. */
  unwound = 0;
  private readonly frames = new Map<Caller, Frame>();
  private entry = 0;
  private stopWatchingEntry: (() => void) | undefined;

  constructor(
    private readonly guest: Guest,
    readonly name: string,
    /** Follows a call in each thread. Otherwise it follows one at a time, which is quicker for a recursive function. */
    private readonly followsThreads: boolean,
  ) {
    this.lookUp();
  }

  get isInside(): boolean {
    return this.frames.size > 0;
  }

  private get caller(): Caller {
    return this.followsThreads ? this.guest.thread : undefined;
  }

  afterBatch(batch: InstructionBatch): void {
    const { guest, frames, caller } = this;
    if (!this.found) this.lookUp();
    if (guest.outcome || batch.count === 0) return;
    for (const thread of frames.keys()) if (thread?.hasEnded) this.leave(thread);
    const frame = frames.get(caller);
    if (!frame?.isCall) return;
    const risen = guest.stackPointer() - frame.stackPointer;
    if (risen <= 0 || risen > SAME_STACK_BYTES) return;
    // A batch that fills up at the return ends just short of the breakpoint.
    if (batch.next[batch.count - 1] !== frame.returnAddress) this.unwound++;
    this.leave(caller);
  }

  private lookUp(): void {
    const entry = this.guest.addressOf(this.name);
    if (entry === undefined) return;
    this.found = true;
    this.entry = entry;
    this.watchEntry();
  }

  private watchEntry(): void {
    this.stopWatchingEntry ??= this.guest.breakAt(this.entry, () => this.enter());
  }

  private enter(): void {
    const { guest, caller } = this;
    if (this.frames.has(caller)) return;
    const [stackPointer, returnAddress] = [guest.stackPointer(), guest.returnAddress()];
    this.calls++;
    if (!this.followsThreads) {
      this.stopWatchingEntry?.();
      this.stopWatchingEntry = undefined;
    }
    // A label that is jumped to, such as _start, has no return address.
    const isCall = guest.code.decodeAt(returnAddress) !== NO_INSTRUCTION;
    const stopWatching = guest.breakAt(returnAddress, () => {
      if (this.caller === caller && guest.stackPointer() > stackPointer) this.leave(caller);
    });
    this.frames.set(caller, { stackPointer, returnAddress, isCall, stopWatching });
  }

  private leave(caller: Caller): void {
    this.frames.get(caller)?.stopWatching();
    this.frames.delete(caller);
    this.watchEntry();
  }
}
