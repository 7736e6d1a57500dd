/** From a memory operand to a linear address: the effective address, then the segment's base and checks. */
import { type Instruction, type MemoryOperand, NO_REGISTER, Segment } from '../decode/instruction.ts';
import { type Cpu, slotOf, ZERO_REGISTER } from './cpu.ts';
import { Fault, Vector } from './faults.ts';
import { carriesOf } from './halves.ts';
import { FOUR_GIB, formatAddress, hex32, highOf, isCanonical, linearOf } from './linear.ts';
import { contains, isReadable, isWritable, NULL_DESCRIPTOR, type SegmentRegister } from './segments.ts';

/** A `hint`, such as PREFETCH, never faults. */
export type Intent = 'read' | 'write' | 'hint';

export type Address = () => number;

export function slotOrZero(register: number): number {
  return slotOf(register === NO_REGISTER ? ZERO_REGISTER : register);
}

/** When an operand's linear address is just its 32-bit sum, provided that is positive. */
export enum Shortcut {
  Never,
  IfFlat,
  IfSmall,
}

/** A class rather than a closure, since the engine knows the types of fields but not of captured variables. */
class OperandAddress {
  private readonly gpr: Int32Array;
  private readonly register: SegmentRegister;
  private readonly base: number;
  private readonly index: number;
  private readonly shift: number;
  /** The displacement. */
  private readonly low: number;
  private readonly high: number;
  private readonly addressSize: number;
  private readonly shortcut: Shortcut;

  constructor(
    instruction: Instruction,
    private readonly cpu: Cpu,
    private readonly operand: MemoryOperand,
    private readonly intent: Intent = 'read',
  ) {
    this.gpr = cpu.gpr;
    this.register = cpu.segments[operand.segment];
    this.base = slotOrZero(operand.base);
    this.index = slotOrZero(operand.index);
    this.shift = 31 - Math.clz32(operand.scale);
    this.low = operand.displacement | 0;
    this.high = Math.floor(operand.displacement / FOUR_GIB) | 0;
    this.addressSize = instruction.addressSize | 0;
    this.shortcut = shortcutFor(instruction, operand);
  }

  /** Throws the segment's fault, or the one for an address that is not canonical. */
  linear(): number {
    const { gpr, base, index } = this;
    const sum = (gpr[base] + (gpr[index] << this.shift) + this.low) | 0;
    if (this.shortcut === Shortcut.IfFlat) {
      if (sum >= 0 && this.register.isFlat) return sum;
    } else if (this.shortcut === Shortcut.IfSmall) {
      if (isSmallSum(gpr, base, index, sum)) return sum;
    }
    return this.linearSlowly();
  }

  /** The effective address, as LEA gives it. Returns the lower half and leaves the upper in `cpu.high`. */
  offset(): number {
    const { gpr, base, index, shift, low, addressSize } = this;
    const scaled = gpr[index] << shift;
    const partial = (gpr[base] + scaled) | 0;
    const sum = (partial + low) | 0;
    if (addressSize === 8) {
      const scaledHigh = (gpr[index + 1] << shift) | ((gpr[index] >>> 1) >>> (31 - shift));
      const carries = (carriesOf(gpr[base], scaled, partial) >>> 31) + (carriesOf(partial, low, sum) >>> 31);
      this.cpu.high = (gpr[base + 1] + scaledHigh + this.high + carries) | 0;
    } else {
      this.cpu.high = 0;
    }
    return addressSize === 2 ? sum & 0xffff : sum;
  }

  private linearSlowly(): number {
    const { cpu, operand } = this;
    return linearAddress(cpu, operand.segment, this.offset(), cpu.high, operand.size, this.intent);
  }
}

/** Whether the registers are too small for their sum to pass 2^32, so that one which looks positive is exact in 64 bits. */
export function isSmallSum(gpr: Int32Array, base: number, index: number, sum: number): boolean {
  return (gpr[base + 1] | gpr[index + 1] | (gpr[index] >> 27) | ((gpr[base] | sum) >> 31)) === 0;
}

export function shortcutFor(
  { bitness, addressSize }: Instruction,
  { segment, index, displacement }: MemoryOperand,
): Shortcut {
  if (bitness !== 64) return addressSize === 4 ? Shortcut.IfFlat : Shortcut.Never;
  const isSmall = Math.abs(displacement) < (index === NO_REGISTER ? 2 ** 31 : 2 ** 30);
  return isSmall && segment < Segment.Fs ? Shortcut.IfSmall : Shortcut.Never;
}

/** `OperandAddress.linear` as a closure. */
export function addressOf(instruction: Instruction, cpu: Cpu, operand: MemoryOperand, intent?: Intent): Address {
  const address = new OperandAddress(instruction, cpu, operand, intent);
  return () => address.linear();
}

/** `OperandAddress.offset` as a closure. */
export function offsetOf(instruction: Instruction, cpu: Cpu, operand: MemoryOperand): () => number {
  const address = new OperandAddress(instruction, cpu, operand);
  return () => address.offset();
}

/** The linear address of `size` bytes at an offset, given in halves, in a segment. */
export function linearAddress(
  cpu: Cpu,
  segment: Segment,
  low: number,
  high: number,
  size: number,
  intent: Intent,
): number {
  const register = cpu.segments[segment];
  if (cpu.bitness !== 64) {
    if (register.isFlat) return low >>> 0;
    if (intent !== 'hint') checkSegment(cpu, segment, low >>> 0, size, intent);
    return (register.base + low) >>> 0;
  }
  const base = segment < Segment.Fs ? 0 : register.base;
  const lower = (low >>> 0) + (base >>> 0);
  const upper = (high + highOf(base) + (lower >= FOUR_GIB ? 1 : 0)) | 0;
  if (upper === 0) return lower >>> 0;
  const upperOfLast = (lower >>> 0) + size > FOUR_GIB ? (upper + 1) | 0 : upper;
  if (intent === 'hint' || (isCanonical(upper) && isCanonical(upperOfLast))) return linearOf(lower, upper);
  throw segmentFault(segment, `the address 0x${hex32(upper)}${hex32(lower)} is not canonical`);
}

function checkSegment(cpu: Cpu, segment: Segment, offset: number, size: number, intent: Intent): void {
  const { descriptor } = cpu.segments[segment];
  const isAllowed = intent === 'write' ? isWritable(descriptor) : isReadable(descriptor);
  if (isAllowed && contains(descriptor, offset, size)) return;
  const name = Segment[segment].toUpperCase();
  if (descriptor === NULL_DESCRIPTOR) throw segmentFault(segment, `${name} holds a null selector`);
  if (!isAllowed) throw segmentFault(segment, `the segment in ${name} does not allow a ${intent}`);
  throw segmentFault(segment, `offset ${formatAddress(offset)} is outside the segment in ${name}`);
}

function segmentFault(segment: Segment, message: string): Fault {
  return new Fault(segment === Segment.Ss ? Vector.StackSegment : Vector.GeneralProtection, message);
}
