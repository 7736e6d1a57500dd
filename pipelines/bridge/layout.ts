/** The numbers by which the engine and its host name things to each other. */

/** Each is the field of a uop, or after `Address` of its instruction, that has the same name. */
export enum UopField {
  InstructionId,
  Kind,
  First,
  Last,
  Fused,
  DecodedSlots,
  Microcoded,
  FromRom,
  DataBits,
  Unit,
  Latency,
  Occupancy,
  Crossing,
  Barrier,
  Cause,
  Estimated,
  Sources,
  Destinations,
  FlagsRead,
  FlagsWritten,
  Zeroes,
  Pushes,
  Pops,
  Exchange,
  Size,
  NonTemporal,
  PrefetchLevel,
  Address,
  Length,
  Flow,
  Target,
  PrefixCount,
  LengthChangingPrefix,
  Hint,
}

export enum Hint {
  None,
  Taken,
  NotTaken,
}

/** Each is the field of a page walk that has the same name. */
export enum PageField {
  Entries,
  Physical,
  PageBytes,
  IsGlobal,
}

/** For a field that is undefined, an item past the end of a list, or no uop or processor. */
export const MISSING = -1;

/** Which translations to drop. */
export enum Forget {
  Page,
  Local,
  All,
}

/** What a batch asks for after its last uop. */
export enum Ending {
  GoOn,
  Drain,
  Halt,
}

/** In the order of the timing stream's COUNTERS. */
export enum Counter {
  L1iAccesses,
  L1iMisses,
  TraceLookups,
  TraceMisses,
  ItlbMisses,
  BtbMisses,
  L1dAccesses,
  L1dMisses,
  DtlbAccesses,
  DtlbMisses,
  L2Accesses,
  L2Misses,
  L3Accesses,
  L3Misses,
  HardwarePrefetches,
  WriteBacks,
  BusBusyCycles,
  CoherenceMisses,
  HaltedCycles,
  Count,
}

/** Bits of a row's `holds`, in the order of the machine's `structures`. */
export enum Holds {
  UopQueue = 1,
  Rob = 2,
  LoadBuffer = 4,
  StoreBuffer = 8,
  FillBuffer = 16,
  FirstScheduler = 32,
}

/** The timing stream's columns, in the order that they lie in memory. The times are together. */
export enum Column {
  Fetched,
  Queued,
  Allocated,
  Ready,
  Issued,
  Dispatched,
  Completed,
  Retired,
  Released,
  MissStarted,
  MissEnded,
  Address,
  Producers,
  Uop,
  Marks,
  FrontSlots,
  StallSlots,
  BackSlots,
  WastedSlots,
  Holds,
  Port,
  Replays,
  WaitCause,
  FrontCause,
  StallCause,
  Count,
}

/** The most rows in a timing batch. */
export const BATCH_ROWS = 1024;
/** Eight bytes for each row, and a little more, so that the columns do not compete for the sets of the host's cache. */
export const COLUMN_BYTES = 8256;
