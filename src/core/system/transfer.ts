/** What all far transfers share: a stack and a code segment that are checked in full before either takes effect. */
import { Gpr, Segment } from '../../decode/instruction.ts';
import { Event } from '../../stream/instructions.ts';
import type { Cpu } from '../cpu.ts';
import { Fault, Vector } from '../faults.ts';
import { highAfterAdding } from '../halves.ts';
import { codeAddress } from '../integer/branch.ts';
import { Place } from '../integer/place.ts';
import { isCanonical, linearOf, type Word, wordOf } from '../linear.ts';
import { bitnessOf, contains, type Descriptor, NULL_DESCRIPTOR, Rights } from '../segments.ts';
import { admit, lookUp, selectorFault } from './selectors.ts';
import { atPrivilege, itemSizeOf, readSystem } from './tables.ts';

export interface StackPlace {
  readonly selector: number;
  readonly descriptor: Descriptor;
  readonly pointer: Word;
  /** The ring and the kind of code that use it. */
  readonly privilege: number;
  readonly isLong: boolean;
}

/** A working copy of SS and rSP. */
export class Stack {
  private low: number;
  private high: number;
  /** The bits of the pointer's lower half that count. */
  private readonly mask: number;

  constructor(
    private readonly cpu: Cpu,
    private readonly place: StackPlace,
  ) {
    [this.low, this.high] = place.pointer;
    this.mask = place.isLong || place.descriptor.rights & Rights.Big ? -1 : 0xffff;
  }

  static current(cpu: Cpu, isLong = cpu.bitness === 64): Stack {
    const { selector, descriptor } = cpu.segments[Segment.Ss];
    return new Stack(cpu, { selector, descriptor, pointer: stackPointerOf(cpu), privilege: cpu.privilege, isLong });
  }

  /** The stack that the task state segment gives a ring or, in IA-32e mode, an entry of its interrupt stack table. */
  static inner(cpu: Cpu, privilege: number, tableEntry = 0): Stack {
    const { tss, tr } = cpu.system;
    const size = itemSizeOf(cpu, tss);
    const isLong = cpu.isLongMode;
    const bytes = isLong ? 8 : 2 * size;
    const offset = tableEntry > 0 ? 28 + 8 * tableEntry : Math.min(size, 4) + bytes * privilege;
    if (offset + bytes - 1 > tss.limit) {
      throw selectorFault(
        Vector.InvalidTss,
        tr,
        `in TR names no task state segment with a stack for ring ${privilege}`,
      );
    }
    const fields = readSystem(cpu, tss.base, offset, bytes);
    const low = size === 2 ? fields.getUint16(0, true) : fields.getInt32(0, true);
    const pointer: Word = [low, isLong ? fields.getInt32(4, true) : 0];
    const { selector: current, descriptor: held } = cpu.segments[Segment.Ss];
    if (isLong && privilege === cpu.privilege) {
      return new Stack(cpu, { selector: current, descriptor: held, pointer, privilege, isLong });
    }
    const selector = isLong ? privilege : fields.getUint16(size, true);
    const rules = { privilege, vector: Vector.InvalidTss };
    const descriptor = isLong ? NULL_DESCRIPTOR : admit(cpu, Segment.Ss, selector, lookUp(cpu, selector), rules);
    return new Stack(cpu, { selector, descriptor, pointer, privilege, isLong });
  }

  pop(size: number): Word {
    const item = Place.constant(this.cpu, size);
    item.loadFrom(this.address(0, size));
    this.move(size);
    return [item.low, item.high];
  }

  popSelector(size: number): number {
    return this.pop(size)[0] & 0xffff;
  }

  /** Writes all of the items, or none. */
  push(size: number, items: readonly Word[]): void {
    const { cpu } = this;
    const addresses = items.map((_, index) => this.address(-(index + 1) * size, size));
    atPrivilege(cpu, this.place.privilege, () => {
      for (const address of addresses) cpu.bus.checkWrite(address, size, size);
      for (const [index, item] of items.entries()) Place.constant(cpu, size, ...item).storeTo(addresses[index]);
    });
    this.move(-items.length * size);
  }

  move(delta: number): void {
    if (this.place.isLong) this.high = highAfterAdding(this.low, this.high, delta);
    this.low = (this.low & ~this.mask) | ((this.low + delta) & this.mask);
  }

  alignDown(bytes: number): void {
    this.low &= -bytes;
  }

  /** A 16-bit stack leaves the upper half of ESP as it was, even on a change of ring. */
  commit(): void {
    const { cpu, place, mask } = this;
    const register = cpu.segments[Segment.Ss];
    register.load(place.selector, place.descriptor);
    cpu.set64(Gpr.Sp, (cpu.low(Gpr.Sp) & ~mask) | (this.low & mask), place.isLong ? this.high : 0);
  }

  private address(delta: number, size: number): number {
    const { descriptor, selector, isLong, privilege } = this.place;
    const offset = ((this.low + delta) & this.mask) >>> 0;
    if (isLong) {
      const high = highAfterAdding(this.low, this.high, delta);
      if (isCanonical(high)) return linearOf(offset, high);
    } else if (contains(descriptor, offset, size)) {
      return (descriptor.base + offset) >>> 0;
    }
    const errorCode = privilege === this.cpu.privilege ? 0 : selector & ~3;
    throw new Fault(Vector.StackSegment, 'the frame does not fit in the stack segment', errorCode);
  }
}

export function registerWord(cpu: Cpu, register: number, isWide = cpu.bitness === 64): Word {
  return [cpu.low(register), isWide ? cpu.upper(register) : 0];
}

export function stackPointerOf(cpu: Cpu): Word {
  return registerWord(cpu, Gpr.Sp);
}

export function selectorOf(cpu: Cpu, segment: Segment): Word {
  return [cpu.segments[segment].selector, 0];
}

/** CS and the offset of a linear address, in the order that they are pushed. */
export function returnPointer(cpu: Cpu, address: number): Word[] {
  return [selectorOf(cpu, Segment.Cs), wordOf(cpu.codeOffset(address))];
}

/** Checks that an offset is within reach, and returns the step that goes there, which cannot fault. */
export function prepareEntry(cpu: Cpu, selector: number, descriptor: Descriptor, [low, high]: Word): () => void {
  const address =
    bitnessOf(descriptor, cpu.isLongMode) === 64
      ? codeAddress(low, high, 0, Number.POSITIVE_INFINITY)
      : codeAddress(low, 0, descriptor.base, descriptor.limit);
  return () => {
    cpu.segments[Segment.Cs].load(selector, descriptor);
    cpu.updateMode();
    cpu.jump(address);
    cpu.events |= Event.Redirect;
  };
}
