/** What the report keeps of one timing stream: the whole run in buckets, and every row of a few windows. */
import type { MachineShape, TimingColumns, UopLabel } from '../../src/stream/timing.ts';

export const EVENTS = [
  'instructions',
  'uops',
  'squashed',
  'replays',
  'mispredicts',
  'l2Hits',
  'l2Misses',
  'tlbMisses',
  'fromDecoder',
  'fromTraceCache',
  'fromRom',
] as const;
export type EventName = (typeof EVENTS)[number];

/** Totals over equal spans of time. Every array has one value for each bucket; the last bucket may be short. */
export interface Series {
  readonly firstCycle: number;
  readonly cycles: number;
  readonly cyclesPerBucket: number;
  readonly events: Readonly<Record<EventName, readonly number[]>>;
  /** Allocation slots, in the order of CAUSE_GROUPS. Those of a halt are not among them, but in `halted`. */
  readonly slots: readonly (readonly number[])[];
  readonly halted: readonly number[];
  /** Uops started, replays included, by port. */
  readonly ports: readonly (readonly number[])[];
  /** Entries times ticks, by structure. */
  readonly held: readonly (readonly number[])[];
}

/** Where a row lies in the run. */
export interface Position {
  /** Instructions retired before it. */
  readonly instruction: number;
  readonly row: number;
  /** Allocation slots of the rows before it, and of the halts among them. */
  readonly slot: number;
  /** The tick by which every row before it had left the machine. */
  readonly settled: number;
}

/** Consecutive rows, kept whole. */
export interface DetailWindow {
  /** A sample is the same block in every stream; an example is where one stream lost most to some cause. */
  readonly reason: 'requested' | 'sample' | 'example';
  /** Windows with the same number belong side by side. */
  readonly block: number;
  readonly start: Position;
  readonly count: number;
  readonly columns: TimingColumns;
}

export interface Timeline {
  readonly machine: MachineShape;
  readonly instructions: number;
  readonly rows: number;
  readonly series: Series;
  /** In program order, with no overlap. */
  readonly windows: readonly DetailWindow[];
  /** By the `uop` of the windows' rows. */
  readonly labels: ReadonlyMap<number, UopLabel>;
}
