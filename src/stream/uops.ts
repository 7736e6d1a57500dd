/** The uop stream: the instruction stream as one machine cracks it. */
import type { Instruction } from '../decode/instruction.ts';
import type { Cause } from './causes.ts';
import type { CodeView } from './code.ts';
import type { Clock } from './instructions.ts';

/** Time is counted in ticks of half a cycle, the latency of a double-pumped ALU. */
export const TICKS_PER_CYCLE = 2;

/** The registers that uops name, as the renamer numbers them. Add an index to the first of each file. */
export enum Reg {
  Gpr = 0,
  Flags = 16,
  /** x87 condition codes. */
  X87Status = 17,
  /** Stands for control state (segments, control words) where a uop must wait for it. */
  Control = 18,
  /** Values passed between the uops of one instruction; up to 13. */
  Temporary = 19,
  /** ST(i), relative to the stack top as this uop finds it; for destinations, after `pushes`. */
  X87 = 32,
  Mmx = 40,
  /** The whole register, or its low half on a machine that splits it. */
  Xmm = 48,
  XmmHigh = 64,
  Count = 80,
}

/** Or-ed into a general register's number, on a machine that renames the parts of a register apart. */
export enum Part {
  Whole = 0,
  LowByte = 0x100,
  HighByte = 0x200,
  Word = 0x300,
}

export enum UopKind {
  Compute,
  /** Resolves its instruction's branch. Always that instruction's last uop. */
  Branch,
  Load,
  /** Always followed at once by its StoreData. */
  StoreAddress,
  StoreData,
  /** Starts a fill and completes without waiting for it. */
  Prefetch,
  /** CLFLUSH: evicts the line from every cache. */
  FlushLine,
}

export enum Barrier {
  None,
  /** Dispatches only once all older uops have retired and their stores are written. Younger loads wait for it. */
  Memory,
  /** As Memory, and nothing younger is allocated until it retires. */
  Full,
}

/** What is the same each time that a uop runs. */
export interface Uop {
  /** Its index in the UopTable. */
  readonly id: number;
  readonly instructionId: number;
  readonly instruction: Instruction;
  /** A word or two for people: "load", "add", "store address". */
  readonly name: string;
  readonly kind: UopKind;

  /** The front end fetches and decodes the instruction here. A REP instruction has one first and one last uop in all. */
  readonly first: boolean;
  /** The instruction retires with this uop. */
  readonly last: boolean;
  /** Shares the previous uop's slot in the front end, the reorder buffer and the uop count. */
  readonly fused: boolean;
  /** On the first uop: how many slots the instruction takes from the decoder, not counting those from the ROM. */
  readonly decodedSlots: number;
  /** On the first uop: the ROM supplies some of the instruction's uops. */
  readonly microcoded: boolean;
  /** Comes from the microcode ROM. These follow all of the instruction's decoded uops, of which there is at least one. */
  readonly fromRom: boolean;
  /** Bits of immediate or displacement that it carries through a trace cache. */
  readonly dataBits: 0 | 16 | 32;

  /** Index into the config's `backend.units`, in key order; -1 for a uop that the renamer finishes, such as FXCH. */
  readonly unit: number;
  /** Ticks until a dependant can start. For a load, those beyond the cache's own latency. */
  readonly latency: number;
  /** Ticks until the unit can start another uop; 0 where only the port limits it. */
  readonly occupancy: number;
  /** Further ticks to a dependant whose unit is in another domain. */
  readonly crossing: number;
  readonly barrier: Barrier;
  /** Blamed when the machine waits for this uop to execute, such as Divider or Assist; normally Dependency. */
  readonly cause: Cause;
  /** The timing is a guess with no published figure behind it. */
  readonly estimated: boolean;

  /** At most MAX_SOURCES of Reg | Part. */
  readonly sources: readonly number[];
  readonly destinations: readonly number[];
  /** With Reg.Flags as a source: the Flag bits that it needs. */
  readonly flagsRead: number;
  /** With Reg.Flags as a destination: the Flag bits that can be read from it with no partial flag stall. */
  readonly flagsWritten: number;
  /** XOR or SUB of a general register with itself, after which a write to its low part causes no partial stall. */
  readonly zeroes: boolean;
  readonly pushes: number;
  readonly pops: number;
  /** FXCH: swaps the names of ST(0) and ST(exchange); otherwise 0. */
  readonly exchange: number;

  /** Bytes that a Load or StoreAddress touches. */
  readonly size: number;
  /** A store that bypasses the caches, or a prefetch that does not fill L2 (PREFETCHNTA). */
  readonly nonTemporal: boolean;
  /** The cache level that a Prefetch fills: 1 or 2. */
  readonly prefetchLevel: number;
}

export const MAX_SOURCES = 4;

/** Every uop that a run has cracked. It only grows. */
export interface UopTable {
  readonly code: CodeView;
  readonly uops: readonly Uop[];
  /** The usual uops of the instruction at an address, for a wrong path; undefined where it cannot be fetched or run. */
  uopsAt(address: number): readonly Uop[] | undefined;
}

/** Reused: valid only during the `next` call that delivers it. */
export class UopBatch {
  count = 0;
  /** As on the instruction batch; of several uop batches made from one, only the last drains or halts. */
  drain = false;
  halts = false;
  warmup = false;
  processor = 0;

  /** Ids in `table`. */
  readonly uop: Int32Array;
  /** The instruction's Event bits on its last uop; 0 on the others. */
  readonly events: Uint8Array;
  /** For a Branch, where control went. For a Load, StoreAddress, Prefetch or FlushLine, the first byte. Otherwise stale. */
  readonly address: Float64Array;

  constructor(
    readonly table: UopTable,
    readonly clock: Clock,
    readonly capacity = 4096,
  ) {
    this.uop = new Int32Array(capacity);
    this.events = new Uint8Array(capacity);
    this.address = new Float64Array(capacity);
  }
}
