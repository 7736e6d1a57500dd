/** Where a cycle can go. Every allocation slot of every cycle is given to exactly one cause. */

export enum Cause {
  Retiring,
  Mispredict,
  Flush,
  InstructionCacheMiss,
  InstructionTlbMiss,
  TraceCacheMiss,
  TraceDelivery,
  FetchWindow,
  TakenBranch,
  BtbMiss,
  Decode,
  Prefix,
  Microcode,
  Dependency,
  Port,
  BusyUnit,
  Divider,
  RegisterRead,
  PartialRegister,
  PartialFlags,
  Serializing,
  Assist,
  Retirement,
  LoadLatency,
  L2Hit,
  L3Hit,
  Dram,
  DataTlbMiss,
  FillBuffers,
  StoreWait,
  ForwardingFailed,
  LineSplit,
  Aliasing,
  Replay,
  StoreBuffer,
  Locked,
  Interrupt,
  Coherence,
  Sibling,
  Halted,
}

export const CAUSE_GROUPS = {
  retiring: 'Retiring',
  badSpeculation: 'Bad speculation',
  frontEnd: 'Front end',
  core: 'Back end: core',
  memory: 'Back end: memory',
  threads: 'Other threads',
} as const;
export type CauseGroup = keyof typeof CAUSE_GROUPS;

export interface CauseInfo {
  /** Its name in JSON and in stored traces. */
  readonly key: string;
  readonly group: CauseGroup;
  readonly label: string;
  readonly explanation: string;
}

type Row = readonly [CauseGroup, string, string];

// biome-ignore format: a table
const ROWS: Record<keyof typeof Cause, Row> = {
  Retiring: ['retiring', 'useful work', 'Slots filled by uops that went on to retire.'],
  Mispredict: ['badSpeculation', 'branch mispredicts', 'Work down the wrong path, and refilling the pipeline afterwards.'],
  Flush: ['badSpeculation', 'pipeline flushes', 'Fetch started again after a system call, a far transfer or a write to code.'],
  InstructionCacheMiss: ['frontEnd', 'code cache misses', 'Code had to come from L2 or from memory.'],
  InstructionTlbMiss: ['frontEnd', 'code TLB misses', 'Fetch waited for a page walk.'],
  TraceCacheMiss: ['frontEnd', 'trace cache misses', 'No trace was ready, so uops came through the decoder.'],
  TraceDelivery: ['frontEnd', 'trace cache bandwidth', 'Trace lines were part empty, or were left early at a branch.'],
  FetchWindow: ['frontEnd', 'fetch windows', 'The decoders ran out of bytes at the end of a fetch window.'],
  TakenBranch: ['frontEnd', 'taken branches', 'Fetch paused to turn to the target of a correctly predicted jump.'],
  BtbMiss: ['frontEnd', 'BTB misses', 'A taken branch was unknown to the BTB and only found by the decoder.'],
  Decode: ['frontEnd', 'decoder limits', 'An instruction had to wait for a decoder that can take it.'],
  Prefix: ['frontEnd', 'prefixes', 'Length-changing or multiple prefixes slowed the decoder.'],
  Microcode: ['frontEnd', 'microcode ROM', 'Switching to and from the ROM that holds long uop sequences.'],
  Dependency: ['core', 'dependency chains', 'Uops waited for the results of earlier ones.'],
  Port: ['core', 'port contention', 'Uops were ready, but their port was taken by others.'],
  BusyUnit: ['core', 'busy units', 'Uops were ready, but their unit cannot start one every cycle.'],
  Divider: ['core', 'divider', 'A divide or square root was running, or waiting for the one divider.'],
  RegisterRead: ['core', 'register read stalls', 'One group of uops read more retired registers than there are read ports.'],
  PartialRegister: ['core', 'partial register stalls', 'A register was read whole after a write to part of it.'],
  PartialFlags: ['core', 'partial flag stalls', 'A flag was read that the last flag writer did not set.'],
  Serializing: ['core', 'serialising instructions', 'An instruction had to run alone in the pipeline.'],
  Assist: ['core', 'microcode assists', 'Microcode took over for a denormal, NaN or infinity.'],
  Retirement: ['core', 'retirement limits', 'Finished uops waited their turn to retire.'],
  LoadLatency: ['memory', 'L1 load latency', 'Uops waited for loads that hit in L1.'],
  L2Hit: ['memory', 'L1 misses', 'Data came from L2.'],
  L3Hit: ['memory', 'L2 misses to L3', 'Data came from L3.'],
  Dram: ['memory', 'misses to DRAM', 'Data came over the bus from main memory.'],
  DataTlbMiss: ['memory', 'data TLB misses', 'A load or store waited for a page walk.'],
  FillBuffers: ['memory', 'fill buffers full', 'A miss had to wait because too many were in flight.'],
  StoreWait: ['memory', 'waiting for stores', 'A load waited for the address or data of an earlier store.'],
  ForwardingFailed: ['memory', 'failed store forwarding', 'A load overlapped a store that could not forward to it.'],
  LineSplit: ['memory', 'cache line splits', 'An access crossed a cache line.'],
  Aliasing: ['memory', 'address aliasing', 'Different addresses looked alike in the low bits that the hardware compares.'],
  Replay: ['memory', 'replay', 'Uops were dispatched on a guessed L1 hit and had to go round again.'],
  StoreBuffer: ['memory', 'store buffer full', 'Retired stores were still waiting to reach the cache.'],
  Locked: ['memory', 'locks and fences', 'A locked instruction or a fence waited for memory to settle.'],
  Interrupt: ['badSpeculation', 'interrupts and faults', 'Microcode entered a handler, and fetch started again there.'],
  Coherence: ['memory', 'lines shared with another core', 'A cache line had to come over the bus from a core that had written it, or be taken from one.'],
  Sibling: ['threads', 'turns of the other thread', 'Uops were ready to allocate, but the cycle went to the other thread of the core.'],
  Halted: ['threads', 'halted', 'The logical processor had nothing to run while another one did.'],
};

/** Indexed by Cause. */
export const CAUSES: readonly CauseInfo[] = Object.entries(ROWS).map(([name, [group, label, explanation]]) => ({
  key: name[0].toLowerCase() + name.slice(1),
  group,
  label,
  explanation,
}));
