/** The timing stream: a row for every uop that entered the pipeline, retired or squashed, in fetch order. */
import { Cause } from './causes.ts';
import type { SourceLocation } from './code.ts';
import { MAX_SOURCES } from './uops.ts';

/** In a time column: the uop never got there. */
export const NEVER = -1;

/** The time columns, in pipeline order. All are in ticks from the start of the measured run. */
export const TIME_COLUMNS = [
  /** Its bytes or its trace line began to be fetched. */
  'fetched',
  /** It entered the uop queue. */
  'queued',
  /** It was renamed and given its buffers. */
  'allocated',
  /** Its operands were available. This can be before it could reach a port. */
  'ready',
  /** It first left its scheduler. Later than `ready` by the wait for a port; earlier only when it was replayed. */
  'issued',
  /** It started the execution that counted: the same as `issued` unless it was replayed or blocked. */
  'dispatched',
  /** Its result was available. */
  'completed',
  /** It retired, or was squashed. */
  'retired',
  /** A store reached the cache and freed its buffer. For any other uop, the same as `retired`. */
  'released',
  /** With Mark.Miss: while it held a fill buffer. Otherwise stale. */
  'missStarted',
  'missEnded',
] as const;
export type TimeColumn = (typeof TIME_COLUMNS)[number];

/** What happened to a uop, as bits. */
export enum Mark {
  Squashed = 1 << 0,
  /** The last uop of an instruction that retired. */
  EndsInstruction = 1 << 1,
  /** Shares the previous row's slot, so it is not counted as a uop of its own. */
  Fused = 1 << 2,
  Branch = 1 << 3,
  Taken = 1 << 4,
  Mispredicted = 1 << 5,
  Load = 1 << 6,
  /** The store-address uop, which owns the store buffer. */
  Store = 1 << 7,
  /** It took a fill buffer. */
  Miss = 1 << 8,
  L1Miss = 1 << 9,
  L2Miss = 1 << 10,
  TlbMiss = 1 << 11,
  Forwarded = 1 << 12,
  Replayed = 1 << 13,
  /** With neither of these two, it came from a decoder. */
  FromTraceCache = 1 << 14,
  FromRom = 1 << 15,
  Estimated = 1 << 16,
  Faulted = 1 << 17,
  /** Fetch started again after it retired. */
  Flushes = 1 << 18,
  /** Older uops kept it in an in-order queue past the time when it could have started. */
  Queued = 1 << 19,
  /** Its instruction was set aside for a device's interrupt. */
  Interrupted = 1 << 20,
}

/** What a row's `wastedSlots` are charged to. */
export function wastedCause(marks: number): Cause {
  if (marks & Mark.Mispredicted) return Cause.Mispredict;
  if (marks & (Mark.Faulted | Mark.Interrupted)) return Cause.Interrupt;
  return marks & Mark.Flushes ? Cause.Flush : Cause.Sibling;
}

/** A queue or buffer. A row holds one entry from `from` until `to`, or until it is squashed if it never gets that far. */
export interface Structure {
  /** Its name in JSON, such as `rob`. */
  readonly key: string;
  readonly label: string;
  /** For the whole core. */
  readonly capacity: number;
  /** Each of a core's two threads may hold only half of it while the other runs. */
  readonly partitioned?: boolean;
  readonly from: TimeColumn;
  readonly to: TimeColumn;
}

/** What a sink needs to know of the machine. Plain data, so that a trace can store it. */
export interface MachineShape {
  readonly name: string;
  readonly description: string;
  readonly clockMHz: number;
  /** Allocation slots per cycle. The slots of all rows add up to `width` times the cycles that it was not halted. */
  readonly width: number;
  /** Bit i of a row's `holds` says that it used structure i. */
  readonly structures: readonly Structure[];
  /** Indexed by a row's `port`. */
  readonly ports: readonly {
    readonly name: string;
    readonly units: readonly string[];
    readonly startsPerCycle: number;
  }[];
}

/** A uop for people. Plain data, so that a trace can store it. */
export interface UopLabel extends SourceLocation {
  /** Shared by all uops of one static instruction. */
  readonly instructionId: number;
  readonly address: number;
  /** The instruction's disassembly. */
  readonly text: string;
  readonly name: string;
  /** Empty for a uop that needs none. */
  readonly unit: string;
}

/** What is the same for all batches of a run. */
export interface TimingContext {
  readonly machine: MachineShape;
  label(uop: number): UopLabel;
}

export const NO_PORT = -1;

/** Parallel columns, indexed by row. */
export interface TimingColumns extends Readonly<Record<TimeColumn, Float64Array>> {
  /** The argument of `label`. */
  readonly uop: Int32Array;
  readonly marks: Int32Array;
  readonly holds: Uint16Array;
  readonly port: Int8Array;
  /** Times that it went through its port for nothing, at most 255. */
  readonly replays: Uint8Array;
  /** As in the uop batch. A squashed uop has none. */
  readonly address: Float64Array;
  /** MAX_SOURCES a row: how many rows back each producer is; 0 for none, or one too old to matter. */
  readonly producers: Uint16Array;
  /** The Cause that best explains its own time from `allocated` to `completed`. */
  readonly waitCause: Uint8Array;

  // The CPI stack. Besides these, a row that is neither Squashed nor Fused has one slot of Cause.Retiring.
  /** Slots that stayed empty while the allocator waited for this uop, and their Cause. */
  readonly frontSlots: Int32Array;
  readonly frontCause: Uint8Array;
  /** Slots that stayed empty while it held up the allocator itself (a renaming stall, a barrier, a full store buffer). */
  readonly stallSlots: Int32Array;
  readonly stallCause: Uint8Array;
  /** Slots that stayed empty while this uop held up a full back end, and their Cause. */
  readonly backSlots: Int32Array;
  readonly backCause: Uint8Array;
  /** Slots lost to the wrong path and the refill after it, or to the other thread; see `wastedCause`. */
  readonly wastedSlots: Int32Array;
}

export function allocateColumns(rows: number): TimingColumns {
  const times = Object.fromEntries(TIME_COLUMNS.map((name) => [name, new Float64Array(rows)]));
  return {
    ...(times as Record<TimeColumn, Float64Array>),
    uop: new Int32Array(rows),
    marks: new Int32Array(rows),
    holds: new Uint16Array(rows),
    port: new Int8Array(rows),
    replays: new Uint8Array(rows),
    address: new Float64Array(rows),
    producers: new Uint16Array(rows * MAX_SOURCES),
    waitCause: new Uint8Array(rows),
    frontSlots: new Int32Array(rows),
    frontCause: new Uint8Array(rows),
    stallSlots: new Int32Array(rows),
    stallCause: new Uint8Array(rows),
    backSlots: new Int32Array(rows),
    backCause: new Uint8Array(rows),
    wastedSlots: new Int32Array(rows),
  };
}

/** Events that rows do not show, totalled since the start of the measured run. */
export const COUNTERS = [
  'l1iAccesses',
  'l1iMisses',
  'traceLookups',
  'traceMisses',
  'itlbMisses',
  'btbMisses',
  'l1dAccesses',
  'l1dMisses',
  'dtlbAccesses',
  'dtlbMisses',
  'l2Accesses',
  'l2Misses',
  'l3Accesses',
  'l3Misses',
  'hardwarePrefetches',
  'writeBacks',
  'busBusyCycles',
  /** Requests that had to take a line from another core, or invalidate it there. */
  'coherenceMisses',
  /** The logical processor had nothing to run. No row has slots for these. */
  'haltedCycles',
] as const;
export type Counters = Record<(typeof COUNTERS)[number], number>;

export function zeroCounters(): Counters {
  return Object.fromEntries(COUNTERS.map((name) => [name, 0])) as Counters;
}

/** Reused: valid only during the `next` call that delivers it. */
export interface TimingBatch {
  /**
   * Each logical processor that runs has a stream of its own, with its own rows, context and counters, and batches of several
   * are interleaved. All share one time line, and end on the same cycle. A stored trace holds one, and leaves this out.
   */
  readonly processor?: number;
  readonly context: TimingContext;
  /** How many rows came before this batch. */
  readonly firstRow: number;
  /** The columns may be longer than this. */
  readonly count: number;
  readonly columns: TimingColumns;
  /** Cycles and counters so far. They run a little ahead of the rows, and are the run's totals in the last batch. */
  readonly cycles: number;
  readonly counters: Readonly<Counters>;
}
