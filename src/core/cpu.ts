/** One logical processor's architectural state, and what an instruction can tell the run loop. */
import { type Bitness, Segment } from '../decode/instruction.ts';
import { type Clock, Event } from '../stream/instructions.ts';
import type { ProcessorModel } from '../stream/model.ts';
import { Bus } from './bus.ts';
import type { Environment } from './environment.ts';
import { Flags, SystemFlag } from './flags.ts';
import { highOf, linearOf } from './linear.ts';
import type { LinearMemory } from './linear-memory.ts';
import { bitnessOf, flatDescriptor, privilegeOf, Rights, SegmentRegister } from './segments.ts';
import { SimdState } from './simd/state.ts';
import { Cr0, Efer, SystemRegisters } from './system/registers.ts';
import { X87State } from './x87/state.ts';

// A local copy: the engine folds this, but not an imported binding.
const TAKEN = Event.Taken;

export const GPR_COUNT = 16;

/** A register that always holds 0. It stands in for an absent base or index. */
export const ZERO_REGISTER = GPR_COUNT;

/** Where a register's lower half lies in `Cpu.gpr`; the upper half follows. */
export function slotOf(register: number): number {
  return 2 * register;
}

/** Bits of `Cpu.events` that only the run loop sees. */
export enum Notice {
  Detail = 0x100,
  /** TF or the code segment may have changed, or the processor was stopped. */
  ModeChanged = 0x200,
  /** No single-step trap follows: SS was loaded, or the environment was entered, which runs with TF clear. */
  SkipsTrap = 0x400,
  /** Nothing ran: the instruction has yet to be compiled, or has a breakpoint. */
  NotReady = 0x800,
  /** No interrupt is taken until one more instruction has run. Comes with ModeChanged. */
  Shadow = 0x1000,
  /** PAUSE while other logical processors run: the batch ends here, and drains. Comes with ModeChanged. */
  Paused = 0x2000,
}

/** Thrown by `Cpu.drain`, and caught by the run loop. */
export const DRAIN_REQUEST = new Error('the clock was read outside an instruction');

/** What belongs to a thread or a signal frame. */
export class Context {
  /** Sixteen registers as pairs of halves, then ZERO_REGISTER. */
  readonly gpr = new Int32Array(slotOf(ZERO_REGISTER + 1));
  readonly flags = new Flags();
  /** By Segment. */
  readonly segments: readonly SegmentRegister[] = Array.from({ length: 6 }, () => new SegmentRegister());
  readonly x87 = new X87State();
  readonly simd = new SimdState();
  /** A linear address. It is up to date between runs and in calls to the environment, not during other instructions. */
  ip = 0;

  low(register: number): number {
    return this.gpr[2 * register];
  }

  upper(register: number): number {
    return this.gpr[2 * register + 1];
  }

  /** Clears the upper half, as every 32-bit write does. */
  set32(register: number, value: number): void {
    this.set64(register, value, 0);
  }

  set64(register: number, low: number, high: number): void {
    this.gpr[2 * register] = low;
    this.gpr[2 * register + 1] = high;
  }

  protected copyFrom(other: Context): void {
    this.gpr.set(other.gpr);
    this.flags.value = other.flags.value;
    for (const [index, segment] of this.segments.entries()) segment.copyFrom(other.segments[index]);
    this.x87.copyFrom(other.x87);
    this.simd.copyFrom(other.simd);
    this.ip = other.ip;
  }

  /** A copy that shares nothing with this one. An earlier copy can be given, to be used again. */
  save(copy = new Context()): Context {
    copy.copyFrom(this);
    return copy;
  }
}

export interface CpuOptions<Space extends LinearMemory> {
  readonly model: ProcessorModel;
  readonly clock: Clock;
  readonly memory: Space;
  readonly environment: Environment;
  readonly bitness: 32 | 64;
  readonly system?: SystemRegisters;
}

/** The selectors that a 64-bit Linux kernel gives its processes. */
export enum UserSelector {
  Code32 = 0x23,
  Data = 0x2b,
  Code64 = 0x33,
}

export class Cpu<Space extends LinearMemory = LinearMemory> extends Context {
  readonly model: ProcessorModel;
  readonly clock: Clock;
  readonly memory: Space;
  readonly environment: Environment;
  readonly bus: Bus;
  readonly system: SystemRegisters;
  /** These follow CS. 64-bit code has no base and no limit. */
  bitness: Bitness;
  privilege = 3;
  codeBase = 0;
  codeLimit = 0;

  /** Event and Notice bits of the running instruction, such as `cpu.events |= Event.Assist`. */
  events = 0;
  detail = 0;
  /** The upper half of a 64-bit value whose lower half was just returned. */
  high = 0;
  /** The last entry was a REP instruction with iterations left. */
  isRepeating = false;
  /** Everything retired so far has been timed. */
  clockIsCurrent = false;
  readCpuid = false;
  /** Other logical processors are running, so it drains before a locked operation and after PAUSE: timing decides the order. */
  takesTurns = false;
  /** The initial APIC id, which CPUID reports. */
  apicId = 0;

  /** Starts in ring 3 with flat segments and interrupts enabled. */
  constructor({ model, clock, memory, environment, bitness, system = new SystemRegisters() }: CpuOptions<Space>) {
    super();
    this.model = model;
    this.clock = clock;
    this.memory = memory;
    this.environment = environment;
    this.system = system;
    this.bus = new Bus(memory);
    this.bitness = bitness;
    this.segments[Segment.Cs].load(bitness === 64 ? UserSelector.Code64 : UserSelector.Code32, flatDescriptor(bitness));
    for (const segment of bitness === 64 ? [Segment.Ss] : [Segment.Ss, Segment.Ds, Segment.Es]) {
      this.segments[segment].load(UserSelector.Data, flatDescriptor('data'));
    }
    this.eflags = SystemFlag.Interrupt;
  }

  get isVirtual8086(): boolean {
    return (this.flags.control & SystemFlag.Virtual8086) !== 0;
  }

  /** False in real-address and virtual-8086 modes, where a selector is a paragraph number. */
  get usesDescriptors(): boolean {
    return (this.system.cr0 & Cr0.Protected) !== 0 && !this.isVirtual8086;
  }

  /** IA-32e mode: 64-bit or compatibility. */
  get isLongMode(): boolean {
    return (this.system.efer & Efer.LongModeActive) !== 0;
  }

  get ioPrivilege(): number {
    return (this.flags.control & SystemFlag.IoPrivilege) >> 12;
  }

  /** A linear address as an offset in the code segment. */
  codeOffset(address: number): number {
    return this.bitness === 64 ? address : (address - this.codeBase) >>> 0;
  }

  get eflags(): number {
    return this.flags.value;
  }

  /** Loads every bit, with no privilege check. */
  set eflags(bits: number) {
    this.flags.value = bits;
    this.updateMode();
  }

  /** A register as an address: 32 bits of it, or 48 in 64-bit mode. */
  pointer(register: number): number {
    return linearOf(this.low(register), this.bitness === 64 ? this.upper(register) : 0);
  }

  setPointer(register: number, address: number): void {
    this.set64(register, address | 0, highOf(address));
  }

  /** Takes a branch. */
  jump(address: number): void {
    this.ip = address;
    this.events |= TAKEN;
  }

  /** See `InstructionBatch.detail`. */
  setDetail(value: number): void {
    this.detail = value;
    this.events |= Notice.Detail;
  }

  /**
   * Waits until all earlier instructions have been timed. Call it before changing any state: the first call abandons
   * the instruction, the batch ends with `drain`, and the instruction is run again.
   */
  drain(): void {
    if (!this.clockIsCurrent) throw DRAIN_REQUEST;
  }

  /** Drains, and gives the cycles since the start, idle ones included. */
  readClock(): number {
    this.drain();
    return this.clock.cycles + this.clock.idleCycles;
  }

  restore(context: Context): void {
    this.copyFrom(context);
    this.isRepeating = false;
    this.updateMode();
  }

  /** Call it after loading CS or a control register directly. */
  updateMode(): void {
    const { selector, descriptor } = this.segments[Segment.Cs];
    this.bitness = bitnessOf(descriptor, this.isLongMode);
    // Outside protected mode CS holds a data segment, and its selector's low bits mean nothing.
    this.privilege = descriptor.rights & Rights.Code ? selector & 3 : privilegeOf(descriptor);
    this.codeBase = this.bitness === 64 ? 0 : descriptor.base;
    this.codeLimit = this.bitness === 64 ? Number.POSITIVE_INFINITY : descriptor.limit;
    const isUser = this.privilege === 3;
    this.memory.setUser(isUser);
    // EFLAGS.AC and CR0.AM are the same bit.
    this.bus.checksAlignment = isUser && (this.flags.control & this.system.cr0 & SystemFlag.AlignmentCheck) !== 0;
    this.events |= Notice.ModeChanged;
  }
}
