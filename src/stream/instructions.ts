/** The instruction stream: what the architectural core retired. It is the same for every machine. */
import type { CodeView } from './code.ts';
import type { Counters } from './timing.ts';

/**
 * The only way that time reaches the core. The source adds one cycle per instruction before it emits a batch, and a
 * pipeline downstream replaces those with the cycles that it took. The count is exact after a batch that drains.
 */
export interface Clock {
  cycles: number;
  /** Cycles that the guest slept through; they pass on its clocks and are not part of the run's cycles. */
  idleCycles: number;
  readonly hertz: number;
  /** For RDPMC. A pipeline downstream puts its own here. */
  counters?: Readonly<Counters>;
  /**
   * After each batch, a pipeline downstream names the logical processor that it cannot go on without, or leaves this
   * undefined if all have halted. The next batch must be that one's, or must wake one that has halted.
   */
  wanted?: number;
}

/** Facts about one execution of an instruction, as bits. */
export enum Event {
  /** A branch that went to its target. */
  Taken = 1,
  /** It did not retire, and any accesses are those of entering a handler. Comes with Redirect. */
  Fault = 2,
  /** Fetch starts again after it: a fault, system call, signal or thread switch. */
  Redirect = 4,
  /** A REP instruction with iterations left: the next entry goes on with it, and only the last one counts as retired. */
  Unfinished = 8,
  /** An entry after the first of one REP instruction. */
  Resumed = 16,
  /** Floating point: a denormal operand or result, or an x87 overflow, underflow, NaN or infinity. */
  Assist = 32,
  /** It wrote to bytes that have been run as code. */
  ModifiedCode = 64,
  /** With Fault: a device interrupted before it could retire. */
  Interrupt = 128,
}

/** The most iterations of a REP instruction in one entry. */
export const REPEAT_CHUNK = 64;

/** The most accesses in one entry: two per REP iteration, or ENTER at its deepest. */
export const MAX_ACCESSES = 2 * REPEAT_CHUNK;

/** Or-ed into an access's size. */
export const WRITE_ACCESS = 0x8000;

/** Reused: valid only during the `next` call that delivers it. */
export class InstructionBatch {
  count = 0;
  /** The core is about to read the clock, or a measured region ends: the processor's uops so far must finish first. */
  drain = false;
  /** These instructions only train caches and predictors. Such batches come before all others. */
  warmup = false;
  /**
   * The logical processor that ran them, which is on core `processor % cores`. Each is halted until it gets a batch, and keeps
   * one `code` for the whole run. Those that share a `code` share an address space.
   */
  processor = 0;
  /** The processor has nothing more to run: it finishes these, and halts until its next batch. */
  halts = false;

  /** Ids in `code`. */
  readonly id: Int32Array;
  readonly events: Uint8Array;
  /** Linear address that this instruction passed control to. */
  readonly next: Float64Array;
  /**
   * The one fact about values that timing needs, written only by these instructions:
   * - REP: iterations left at the start of this entry, at most 2^31 - 1
   * - DIV, IDIV: significant bits in the quotient
   * - FSIN, FCOS: 0 for a zero argument, 1 or 2 for the sine or cosine polynomial, 3 or 4 for the sine or cosine table
   * - x87 and SSE divides and roots: bits of precision (24, 53 or 64), or 0 for a trivial case such as a power of two or zero
   * - FLDCW, LDMXCSR: the value loaded
   */
  readonly detail: Int32Array;
  /** Entry i owns the accesses from accessEnd[i - 1] (or 0) up to accessEnd[i]. */
  readonly accessEnd: Int32Array;

  /**
   * One access per memory operand or stack item, in program order, however wide it is (FXSAVE's is 512 bytes).
   * Read-modify-write is a read and then a write. PREFETCH and CLFLUSH are a one-byte read.
   */
  accessCount = 0;
  readonly accessAddress: Float64Array;
  /** Bytes, with WRITE_ACCESS for a store. */
  readonly accessSize: Uint16Array;

  constructor(
    public code: CodeView,
    readonly clock: Clock,
    readonly capacity = 2048,
  ) {
    this.id = new Int32Array(capacity);
    this.events = new Uint8Array(capacity);
    this.next = new Float64Array(capacity);
    this.detail = new Int32Array(capacity);
    this.accessEnd = new Int32Array(capacity);
    this.accessAddress = new Float64Array(2 * capacity + MAX_ACCESSES);
    this.accessSize = new Uint16Array(2 * capacity + MAX_ACCESSES);
  }

  clear(): void {
    this.count = 0;
    this.accessCount = 0;
    this.drain = false;
    this.halts = false;
  }
}
