/** A static uop and its instruction as one logical processor needs them: copied from the host, and worked out, once. */
import type { Flow } from '../../src/decode/instruction.ts';
import { Cause } from '../../src/stream/causes.ts';
import { Mark } from '../../src/stream/timing.ts';
import { Barrier, Part, Reg, UopKind } from '../../src/stream/uops.ts';
import { type Hint, MISSING, UopField } from '../bridge/layout.ts';
import type { Queue } from './backend/queue.ts';
import type { Unit, Units } from './backend/units.ts';
import { uopField } from './host.ts';
import { grown } from './numbers.ts';
import type { Tick } from './time.ts';

/** A list of registers is packed in one number: each plus one, in this many bits, the first lowest. */
export const REGISTER_BITS = 7;

export function isX87(register: i32): bool {
  return register >= Reg.X87 && register < Reg.Mmx;
}

function arePlain(registers: StaticArray<i32>): bool {
  for (let index = 0; index < registers.length; index++) {
    if (registers[index] >= Part.LowByte || isX87(registers[index])) return false;
  }
  return true;
}

function pack(registers: StaticArray<i32>): i32 {
  let packed = 0;
  for (let index = registers.length - 1; index >= 0; index--)
    packed = (packed << REGISTER_BITS) | (registers[index] + 1);
  return packed;
}

/** A bit for each whole general register, and for the flags. */
function bitsOf(registers: StaticArray<i32>): i32 {
  let bits = 0;
  for (let index = 0; index < registers.length; index++)
    if (registers[index] <= Reg.Flags) bits |= 1 << registers[index];
  return bits;
}

function marksOf(kind: UopKind): i32 {
  if (kind === UopKind.Branch) return Mark.Branch;
  if (kind === UopKind.Load) return Mark.Load;
  return kind === UopKind.StoreAddress ? Mark.Store : 0;
}

/** Fields with no comment are those of the uop stream's `Uop` and of the instruction record. */
export class Plan {
  readonly marks: i32;
  readonly kind: UopKind;
  readonly first: bool;
  readonly last: bool;
  readonly fused: bool;
  readonly fromRom: bool;
  readonly accessesMemory: bool;
  /** The load of a locked read-modify-write. */
  readonly isLocked: bool;
  /** It names only whole registers at fixed places, so that the three fields after `writesFlags` are all that renaming needs. */
  readonly renamesPlainly: bool;
  readonly writesFlags: bool;
  readonly packedSources: i32;
  /** Reg.Count for none. */
  readonly firstDestination: i32;
  readonly secondDestination: i32;
  /** Which of its sources is the flags, or -1. */
  readonly flagsSource: i32;
  /** As from `bitsOf`. */
  readonly generalsUsed: i32;
  readonly generalsWritten: i32;
  readonly flagsRead: i32;
  readonly flagsWritten: i32;
  readonly barrier: Barrier;
  readonly unit: Unit;
  /** Where it waits for its port. */
  readonly queue: Queue;
  readonly cause: Cause;
  readonly size: i32;
  readonly latency: Tick;
  readonly occupancy: Tick;
  readonly crossing: Tick;
  /** Those of its unit. */
  readonly flagsDelay: Tick;
  readonly domain: i32;

  readonly instructionId: i32;
  readonly flow: Flow;
  readonly address: i64;
  /** The address after the instruction. */
  readonly end: i64;
  readonly target: i64;
  readonly decodedSlots: i32;
  readonly prefixCount: i32;
  readonly dataBits: i32;
  readonly hint: Hint;
  readonly microcoded: bool;
  readonly lengthChangingPrefix: bool;

  readonly zeroes: bool;
  readonly nonTemporal: bool;
  readonly prefetchLevel: i32;
  readonly sources: StaticArray<i32>;
  readonly destinations: StaticArray<i32>;
  readonly pushes: i32;
  readonly pops: i32;
  readonly exchange: i32;

  constructor(
    readonly id: i32,
    from: Plans,
  ) {
    this.kind = from.int(id, UopField.Kind);
    this.first = from.has(id, UopField.First);
    this.last = from.has(id, UopField.Last);
    this.fused = from.has(id, UopField.Fused);
    this.fromRom = from.has(id, UopField.FromRom);
    this.flagsRead = from.int(id, UopField.FlagsRead);
    this.flagsWritten = from.int(id, UopField.FlagsWritten);
    this.barrier = from.int(id, UopField.Barrier);
    this.unit = from.units.at(from.int(id, UopField.Unit));
    this.queue = from.queues[this.unit.scheduler];
    this.cause = from.int(id, UopField.Cause);
    this.size = from.int(id, UopField.Size);
    this.latency = from.wide(id, UopField.Latency);
    this.occupancy = from.wide(id, UopField.Occupancy);
    this.crossing = from.wide(id, UopField.Crossing);
    this.instructionId = from.int(id, UopField.InstructionId);
    this.flow = from.int(id, UopField.Flow);
    this.address = from.wide(id, UopField.Address);
    this.end = this.address + from.wide(id, UopField.Length);
    this.target = from.wide(id, UopField.Target);
    this.decodedSlots = from.int(id, UopField.DecodedSlots);
    this.prefixCount = from.int(id, UopField.PrefixCount);
    this.dataBits = from.int(id, UopField.DataBits);
    this.hint = from.int(id, UopField.Hint);
    this.microcoded = from.has(id, UopField.Microcoded);
    this.lengthChangingPrefix = from.has(id, UopField.LengthChangingPrefix);
    this.zeroes = from.has(id, UopField.Zeroes);
    this.nonTemporal = from.has(id, UopField.NonTemporal);
    this.prefetchLevel = from.int(id, UopField.PrefetchLevel);
    this.sources = from.list(id, UopField.Sources);
    this.destinations = from.list(id, UopField.Destinations);
    this.pushes = from.int(id, UopField.Pushes);
    this.pops = from.int(id, UopField.Pops);
    this.exchange = from.int(id, UopField.Exchange);

    const { kind, sources, destinations } = this;
    const movesStack = (this.pushes | this.pops | this.exchange) !== 0;
    const estimated = from.has(id, UopField.Estimated) ? Mark.Estimated : 0;
    this.marks = marksOf(kind) | (this.fused ? Mark.Fused : 0) | estimated;
    this.accessesMemory = kind >= UopKind.Load && kind !== UopKind.StoreData;
    this.isLocked = kind === UopKind.Load && this.barrier !== Barrier.None && this.cause === Cause.Locked;
    this.renamesPlainly =
      !movesStack && !this.zeroes && arePlain(sources) && arePlain(destinations) && destinations.length <= 2;
    this.packedSources = pack(sources);
    this.firstDestination = destinations.length > 0 ? destinations[0] : Reg.Count;
    this.secondDestination = destinations.length > 1 ? destinations[1] : Reg.Count;
    this.flagsSource = sources.indexOf(Reg.Flags);
    this.generalsWritten = bitsOf(destinations);
    this.generalsUsed = bitsOf(sources) | this.generalsWritten;
    this.writesFlags = (this.generalsWritten & (1 << Reg.Flags)) !== 0;
    this.flagsDelay = this.writesFlags ? this.unit.flagsDelay : 0;
    this.domain = this.unit.domain;
  }
}

/** One processor's plans, by uop id. */
export class Plans {
  private known: StaticArray<Plan | null> = new StaticArray<Plan | null>(1024);

  constructor(
    private readonly processor: i32,
    readonly units: Units,
    readonly queues: StaticArray<Queue>,
  ) {}

  @inline at(id: i32): Plan {
    const { known } = this;
    const plan = id < known.length ? known[id] : null;
    return plan !== null ? plan : this.add(id);
  }

  wide(id: i32, field: UopField, index: i32 = 0): i64 {
    return i64(uopField(this.processor, id, field, index));
  }

  int(id: i32, field: UopField, index: i32 = 0): i32 {
    return i32(this.wide(id, field, index));
  }

  has(id: i32, field: UopField): bool {
    return this.int(id, field) !== 0;
  }

  list(id: i32, field: UopField): StaticArray<i32> {
    let length = 0;
    while (this.int(id, field, length) !== MISSING) length++;
    const items = new StaticArray<i32>(length);
    for (let index = 0; index < length; index++) items[index] = this.int(id, field, index);
    return items;
  }

  private add(id: i32): Plan {
    if (id >= this.known.length) this.known = grown(this.known, id);
    const plan = new Plan(id, this);
    this.known[id] = plan;
    return plan;
  }
}
