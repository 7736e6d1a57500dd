/** What a machine is. Times are in core cycles unless the key names another unit. */
import * as z from 'zod';
import { EXTENSIONS } from '../../src/decode/instruction.ts';

const whole = (min: number, max: number, about: string) => z.int().min(min).max(max).describe(about);
const cycles = (about: string, min = 0) => whole(min, 10_000, about);
const toggle = (about: string) => z.boolean().describe(about);
const powerOfTwo = (min: number, max: number, about: string) =>
  whole(min, max, about).refine((value) => (value & (value - 1)) === 0, 'must be a power of two');

const cacheGeometry = {
  sizeKiB: whole(1, 262_144, 'Capacity.'),
  ways: whole(1, 64, 'Associativity.'),
  lineBytes: powerOfTwo(16, 256, 'Line size.'),
};

const outerCache = z.strictObject({
  ...cacheGeometry,
  latency: cycles('Load-to-use time of a hit, the levels before it included.', 1),
  cyclesPerLine: cycles('Time between two line transfers.', 1),
  sectors: powerOfTwo(1, 4, 'Neighbouring lines that share a tag and are read from memory together.'),
});

const tlb = z.strictObject({
  entries: whole(1, 65_536, 'Entries for 4 KiB pages.'),
  ways: whole(1, 1024, 'Associativity; equal to entries, or more, for a fully associative TLB.'),
});

const btb = z.strictObject({
  entries: whole(1, 1 << 20, 'Branches remembered.'),
  ways: whole(1, 64, 'Associativity.'),
});

const cpuid = z.strictObject({
  signature: whole(0, 0xffffffff, 'EAX of leaf 1: family, model and stepping.'),
  brandIndex: whole(0, 255, 'Low byte of EBX in leaf 1.'),
  brand: z.string().max(47).describe('Brand string; empty for a part with no extended leaves.'),
  maxLeaf: whole(2, 5, 'Highest basic leaf.'),
  maxExtendedLeaf: whole(0, 0x80000008, 'Highest extended leaf, or 0.'),
  otherFeaturesEdx: whole(0, 0xffffffff, 'EDX of leaf 1. The bits of `extensions` are set from that list.'),
  otherFeaturesEcx: whole(0, 0xffffffff, 'ECX of leaf 1, likewise.'),
  otherDescriptors: z
    .array(z.int().min(1).max(0xfe))
    .max(3)
    .describe('Leaf 2 bytes for what is not modelled, such as large-page TLBs.'),
  executeDisable: toggle('Reports the execute-disable bit.'),
  physicalAddressBits: whole(32, 52, 'Reported in leaf 80000008h.'),
});

const decoders = z.strictObject({
  widths: z
    .array(z.int().min(1).max(8))
    .min(1)
    .max(8)
    .describe('The most uops that each decoder emits for one instruction.'),
  simpleMaxBytes: whole(1, 15, 'Longest instruction that a decoder after the first takes.'),
  prefixesPerCycle: whole(1, 15, 'Prefixes decoded per cycle, when there are more than the free ones.'),
  freePrefixes: whole(0, 15, 'Prefixes that cost nothing.'),
  multiplePrefixPenalty: cycles('Further cost of having more than the free prefixes.'),
  lengthChangingPenalty: cycles('Further time to find the lengths in a chunk that has a length-changing prefix.'),
});

const traceCache = z.strictObject({
  lines: whole(1, 1 << 20, 'Trace lines.'),
  ways: whole(1, 64, 'Associativity.'),
  slotsPerLine: whole(2, 32, 'Uop slots in a line.'),
  cyclesPerLine: cycles('Time to deliver a line, full or not.', 1),
  branchesPerLine: whole(1, 32, 'Most branches in a line.'),
  linesPerTrace: whole(1, 1024, 'Longest trace.'),
  unrollLines: whole(1, 1024, 'A trace of this many lines ends at the next backward jump.'),
  slotDataBits: z.literal([16, 32]).describe('Data bits in a slot. With 16, a wider value borrows or takes two slots.'),
  buildStages: cycles('Further pipeline stages for uops that come through the decoder.'),
  btb: btb.describe('The predictor that steers the trace cache.'),
});

const predictor = z.strictObject({
  kind: z
    .enum(['local', 'global', 'agree', 'perfect'])
    .describe(
      'Two-level on per-branch history, on global history, the same predicting agreement with a bias, or never wrong.',
    ),
  historyBits: whole(0, 24, 'Outcomes remembered; at most 8 for `local`.'),
  tableEntries: powerOfTwo(1, 1 << 24, 'Two-bit counters of a global predictor.'),
  loopEntries: whole(0, 4096, 'Loop counters; 0 for none.'),
  loopMaxPeriod: whole(2, 65_535, 'Longest loop that a counter follows.'),
  indirectEntries: whole(
    0,
    65_536,
    'Targets kept by path history; with 0, an indirect branch goes to its last target.',
  ),
  returnStack: whole(0, 1024, 'Return stack entries.'),
  btb: btb.describe('Branch target buffer.'),
  allocateWhen: z
    .enum(['executed', 'taken'])
    .describe('When a branch first gets a BTB entry, unless a mispredict gives it one sooner.'),
  backwardTaken: toggle('A conditional jump that the BTB does not know is predicted taken if it goes backward.'),
  hints: toggle('3Eh and 2Eh prefixes override that rule.'),
});

const frontend = z.strictObject({
  stages: cycles('Pipeline depth from fetch to the uop queue.', 1),
  queueSize: whole(1, 256, 'Uops that can wait for the allocator.'),
  fetchBytes: powerOfTwo(16, 64, 'Bytes fetched per cycle, and the size of the window that the decoders see.'),
  takenBranchBubbles: cycles('Fetch cycles lost after a predicted taken branch.'),
  loopBufferBytes: whole(0, 4096, 'A loop that fits this buffer needs no fetch; 0 for none.'),
  btbMissPenalty: cycles('Cost of a taken branch that only the decoder finds.'),
  decoders,
  romUopsPerCycle: whole(1, 16, 'Uops per cycle from the microcode ROM.'),
  romEntryCycles: cycles('Cost of switching to the microcode ROM.'),
  traceCache: traceCache.nullable().describe('null for a machine that decodes every time.'),
  predictor,
  wrongPath: toggle('Fetch and run uops down a mispredicted path.'),
  microFusion: toggle('A store, or a load and its operation, takes one slot.'),
  stackEngine: toggle('PUSH, POP, CALL and RET adjust ESP in the decoder.'),
});

const unit = z.strictObject({
  ports: z.array(z.int().min(0).max(7)).max(8).describe('The ports that reach it.'),
  scheduler: z.string().describe('The key in `schedulers` where its uops wait.'),
  domain: z.string().optional().describe('A result that goes to another domain may take longer.'),
  doublePumped: toggle('Can start a uop every half cycle.').optional(),
  shared: toggle('There is one unit for all of its ports, not one on each.').optional(),
});

const backend = z.strictObject({
  width: whole(1, 16, 'Uops allocated and renamed per cycle.'),
  retireWidth: whole(1, 16, 'Uops retired per cycle.'),
  robSize: whole(1, 2048, 'Reorder buffer entries.'),
  loadBuffers: whole(1, 1024, 'Loads in flight.'),
  storeBuffers: whole(1, 1024, 'Stores in flight, retired ones included.'),
  schedulers: z
    .record(z.string(), whole(1, 1024, 'Entries.'))
    .describe('Where uops wait for their operands and a port; at most 8.'),
  portWindow: whole(
    0,
    1024,
    'Uops that each port can choose among, taken in order from their scheduler; 0 for all of them.',
  ),
  portImbalance: whole(1, 1024, 'Uops take their ports in turn, unless one has this many fewer waiting.'),
  oneResultPerPort: toggle('Two uops on one port cannot finish in the same cycle.'),
  units: z.record(z.string(), unit).describe('Execution units, by the names that the uop table uses.'),
  dispatchStages: cycles('Pipeline depth from allocation to the earliest execution.', 1),
  redirectStages: cycles('From a mispredicted branch completing to fetch starting again.'),
  retireStages: cycles('From completion to the earliest retirement.'),
  recoverAtRetirement: toggle('After a mispredict, nothing is allocated until the branch has retired.'),
  takenBranchRetiresFirst: toggle('A taken branch retires only in the first slot of a cycle.'),
  registerReadPorts: whole(0, 64, 'Retired registers that one allocation group can read per cycle; 0 for no limit.'),
  partialRegisters: z
    .enum(['stall', 'merge', 'whole'])
    .describe('Parts are renamed apart and a wider read stalls, or gets a merge uop; or registers are never split.'),
  partialFlagStall: toggle('Reading a flag that the last flag writer did not set waits for it to retire.'),
  zeroIdiomBreaksChain: toggle('XOR, SUB or PXOR of a whole register with itself does not wait for it.'),
  lateFlags: toggle('Flags from a double-pumped unit come half a cycle after the result.'),
  replayLoop: cycles('Length of the replay loop; 0 for a machine whose uops wait until their data is there.'),
  assistCycles: z
    .strictObject({ x87: cycles('For x87 instructions.'), sse: cycles('For SSE instructions.') })
    .describe('Cost of a floating-point microcode assist.'),
});

const memory = z.strictObject({
  l1i: z.strictObject(cacheGeometry).nullable().describe('null for a machine that fetches code from L2.'),
  l1d: z.strictObject({
    ...cacheGeometry,
    latency: cycles('Load-to-use time of a hit.', 1),
    writeThrough: toggle('Stores go on to L2, and a store miss does not fill L1.'),
    aliasBits: whole(
      0,
      31,
      'Two lines whose addresses agree in this many low bits evict each other; 0 for no such rule.',
    ),
    splitPenalty: cycles('Further time for an access that crosses a line.'),
  }),
  l2: outerCache,
  l3: outerCache.nullable().describe('null for none.'),
  fillBuffers: whole(1, 256, 'L1 misses in flight.'),
  writeCombiningBuffers: whole(1, 64, 'Lines that write-through and non-temporal stores can gather in.'),
  itlb: tlb,
  dtlb: tlb,
  pageWalkCycles: cycles('Cost of a page walk whose page table entry is in L2.'),
  stores: z.strictObject({
    commitCycles: z.number().min(0.5).max(100).multipleOf(0.5).describe('Time between two stores reaching L1.'),
    forwardLatency: cycles('From store data to a load that takes it from the store buffer.', 1),
    forwardInside: toggle('A load inside a wider store forwards even if it starts at another byte.'),
    failedForwardPenalty: cycles(
      'From the store reaching the cache to the retry of a load that it could not forward to.',
    ),
    falseMatchBits: whole(
      0,
      31,
      'A load waits for a store whose address agrees in this many low bits; 0 for no such rule.',
    ),
    earlyLoadsReplay: toggle(
      'With a replay loop: a load that is ahead of its store goes round it, instead of waiting.',
    ),
    loadsPassUnknownStores: toggle('A load may go before an older store whose address is not yet known.'),
  }),
  prefetcher: z
    .strictObject({
      streams: whole(1, 64, 'Streams followed at once, one to a page.'),
      aheadBytes: whole(16, 4096, 'How far it runs ahead, counting the line that was asked for.'),
      maxStrideBytes: whole(16, 4096, 'Widest gap between two misses that starts a stream.'),
      descending: toggle('Also follows falling addresses.'),
    })
    .nullable()
    .describe('Hardware prefetch into the last cache level; null for none.'),
  bus: z.strictObject({
    clockMHz: z.number().min(1).max(100_000).describe('Bus clock.'),
    bytesPerClock: whole(1, 1024, 'Width times transfers per clock.'),
  }),
  dramLatencyNs: z
    .number()
    .min(0)
    .max(10_000)
    .describe('Further time for a load that misses every cache, on an idle bus.'),
  dramRowMissNs: z
    .number()
    .min(0)
    .max(10_000)
    .describe('Further time when another 4 KiB row of DRAM has to be opened.'),
});

const topology = z.strictObject({
  cores: whole(1, 8, 'Cores, each with its own caches, on one bus.').default(1),
  threadsPerCore: whole(1, 2, 'Logical processors on a core; 2 is Hyper-Threading.').default(1),
  snoopClocks: whole(1, 1000, 'Bus clocks from a request until another core gives up the line.').default(4),
});

const UOP_TABLES = ['p6', 'pentium-m', 'willamette', 'northwood', 'prescott'] as const;

export const machineSchema = z.strictObject({
  schema: z.literal(1).describe('Version of this format.'),
  name: z.string().min(1).max(100).describe('Shown in reports; by default the name of the file.'),
  description: z.string().max(500).describe('One line about the machine.'),
  clockMHz: z.number().min(1).max(100_000).describe('Core clock.'),
  extensions: z.array(z.enum(EXTENSIONS)).describe('Instruction set extensions beyond the Pentium Pro.'),
  denormalsAreZero: toggle('MXCSR has the denormals-are-zero mode.'),
  uopTable: z.enum(UOP_TABLES).describe('How instructions crack into uops.'),
  cpuid,
  topology: topology.prefault({}),
  frontend,
  backend,
  memory,
});

type Resolved = z.infer<typeof machineSchema>;

/** A machine with `extends` and overrides resolved. Read its `topology` with `topologyOf`. */
export type MachineConfig = Omit<Resolved, 'topology'> & Partial<Pick<Resolved, 'topology'>>;
