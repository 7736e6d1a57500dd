/** A loaded program in its environment (a Linux process, a bare board), as the run driver sees it. */
import type { CodeView } from '../stream/code.ts';
import type { InstructionBatch } from '../stream/instructions.ts';
import type { Memory } from './memory.ts';

export interface Outcome {
  /** 128 + n for signal n. */
  readonly exitCode: number;
  /** For a fatal signal or a deadlock: what happened, at which address, instruction and symbol, and any fix. */
  readonly message?: string;
}

/** The retired state, as `--state` stores it. Register values are hex strings, since some exceed 53 bits. */
export interface RetiredState {
  readonly schema: 1;
  readonly registers: Readonly<Record<string, string>>;
  readonly flags: Readonly<Record<string, boolean>>;
  readonly x87: {
    readonly control: string;
    readonly status: string;
    readonly tags: string;
    readonly stack: readonly string[];
  };
  readonly xmm: readonly string[];
  readonly mxcsr: string;
  readonly memoryDigest: string;
}

export interface Guest {
  readonly code: CodeView;
  /** A process's address space, for recording its code. */
  readonly addressSpace?: Memory;
  /** Instructions retired so far. */
  readonly instructions: number;
  /** Set once the program has ended. */
  readonly outcome: Outcome | undefined;
  /** Lines for the summary, such as system calls that were refused. */
  readonly notes: readonly string[];
  /** The guest has run CPUID, so its path may depend on the machine. */
  readonly readCpuid: boolean;
  /**
   * The logical processors that have something to run, in rising order: at least one, until the program ends. It changes
   * only during `run`. A guest that has only processor 0 may leave this out.
   */
  readonly running?: readonly number[];
  /** Whose registers are in view, where that can change: a thread, or a logical processor. */
  readonly thread?: { readonly hasEnded?: boolean };

  /**
   * Clears the batch and fills it with at most `limit` instructions of `batch.processor`, which the driver has chosen from
   * `running`. It stops early when the program ends, before a breakpoint, and (setting `drain`) before the guest reads the
   * clock; the batch may then be empty. A guest with a CodeView for each processor sets `batch.code`.
   */
  run(batch: InstructionBatch, limit: number): void;
  /** Makes `run` stop before the instruction at an address, calling `onHit`. The next `run` goes past it. Returns the undo. */
  breakAt(address: number, onHit: () => void): () => void;
  /** The address of a symbol in the program or a library loaded so far. */
  addressOf(symbol: string): number | undefined;
  /** At a function's first instruction: where it will return to. */
  returnAddress(): number;
  stackPointer(): number;
  state(): RetiredState;
  /** Flushes output and closes the host's files. */
  close(): void;
}
