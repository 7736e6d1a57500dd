/** Segment descriptors, and the registers that hold them. */
import type { Bitness } from '../decode/instruction.ts';
import type { Word } from './linear.ts';

/** A descriptor's eight bytes, unpacked (volume 3, "Segment descriptors"). */
export interface Descriptor {
  readonly base: number;
  /** The last valid offset, in bytes. */
  readonly limit: number;
  /** The upper doubleword's bits 8 to 15 and 20 to 23, in place, as LAR returns them. */
  readonly rights: number;
  /** Where it lies, if it came from a table in guest memory. */
  readonly address?: number;
  /** The same bytes read as a gate, if it is a system descriptor. */
  readonly gate?: Gate;
}

export interface Gate {
  readonly selector: number;
  readonly offset: Word;
  /** A call gate's number of parameters, or a 64-bit interrupt gate's stack. */
  readonly count: number;
}

/** Volume 3, "System descriptor types". In IA-32e mode the 32-bit types are 64-bit, and the 16-bit ones invalid. */
export enum SystemType {
  None = 0,
  Tss16 = 1,
  Ldt = 2,
  BusyTss16 = 3,
  CallGate16 = 4,
  TaskGate = 5,
  InterruptGate16 = 6,
  TrapGate16 = 7,
  Tss = 9,
  BusyTss = 11,
  CallGate = 12,
  InterruptGate = 14,
  TrapGate = 15,
}

export enum Rights {
  Accessed = 0x000100,
  /** Writable for data, readable for code. */
  ReadWrite = 0x000200,
  /** Expand-down for data, conforming for code. */
  DownOrConforming = 0x000400,
  Code = 0x000800,
  /** Clear in gates, task state segments and LDTs. */
  CodeOrData = 0x001000,
  Privilege = 0x006000,
  Present = 0x008000,
  Available = 0x100000,
  Long = 0x200000,
  Big = 0x400000,
  Granular = 0x800000,
}

const FLAT = Rights.Accessed | Rights.ReadWrite | Rights.CodeOrData | Rights.Present | Rights.Granular;

/** A segment over all of memory: data, or code of the given bitness. */
export function flatDescriptor(kind: 'data' | 32 | 64, privilege = 3): Descriptor {
  const type = kind === 'data' ? Rights.Big : Rights.Code | (kind === 64 ? Rights.Long : Rights.Big);
  return { base: 0, limit: 0xffffffff, rights: FLAT | type | (privilege << 13) };
}

export function privilegeOf(descriptor: Descriptor): number {
  return (descriptor.rights & Rights.Privilege) >> 13;
}

export function bitnessOf({ rights }: Descriptor, isLongMode: boolean): Bitness {
  if (isLongMode && rights & Rights.Long) return 64;
  return rights & Rights.Big ? 32 : 16;
}

export function isReadable({ rights }: Descriptor): boolean {
  return (rights & Rights.CodeOrData) !== 0 && (rights & (Rights.Code | Rights.ReadWrite)) !== Rights.Code;
}

export function isWritable({ rights }: Descriptor): boolean {
  return (rights & (Rights.CodeOrData | Rights.Code | Rights.ReadWrite)) === (Rights.CodeOrData | Rights.ReadWrite);
}

function expandsDown({ rights }: Descriptor): boolean {
  return (rights & (Rights.Code | Rights.DownOrConforming)) === Rights.DownOrConforming;
}

/** Whether `size` bytes at an offset lie within the limit. */
export function contains(descriptor: Descriptor, offset: number, size: number): boolean {
  const last = offset + Math.max(size, 1) - 1;
  const { limit, rights } = descriptor;
  // A 4 GiB segment wraps, which a thread's negative offsets from GS rely on.
  if (!expandsDown(descriptor)) return last <= limit || limit === 0xffffffff;
  return offset > limit && last <= (rights & Rights.Big ? 0xffffffff : 0xffff);
}

/** SystemType.None for code, data, and types that the mode does not have. */
export function systemTypeOf({ rights }: Descriptor, isLongMode: boolean): SystemType {
  const type = (rights >> 8) & 15;
  const isGone = isLongMode && type < SystemType.Tss && type !== SystemType.Ldt;
  return rights & Rights.CodeOrData || isGone ? SystemType.None : type;
}

/** The segment that a selector names in real-address mode (ring 0) or virtual-8086 mode (ring 3). */
export function paragraphDescriptor(selector: number, privilege: 0 | 3): Descriptor {
  return { base: 16 * selector, limit: 0xffff, rights: (FLAT & ~Rights.Granular) | (privilege << 13) };
}

/** What a null selector loads: outside 64-bit mode, any access through it faults. */
export const NULL_DESCRIPTOR: Descriptor = { base: 0, limit: 0, rights: 0 };

export class SegmentRegister {
  selector = 0;
  descriptor = NULL_DESCRIPTOR;
  /** The descriptor's base, unless a 64-bit environment has since set that of FS or GS. */
  base = 0;
  /** Writable data over all of memory, so that an offset is a linear address and needs no check. */
  isFlat = false;

  /** Loads with no checks. */
  load(selector: number, descriptor: Descriptor): void {
    this.selector = selector;
    this.descriptor = descriptor;
    this.base = descriptor.base;
    const coversAll =
      descriptor.base === 0 && descriptor.limit === 0xffffffff && (descriptor.rights & Rights.Big) !== 0;
    this.isFlat = coversAll && isWritable(descriptor) && !expandsDown(descriptor);
  }

  copyFrom(other: SegmentRegister): void {
    this.load(other.selector, other.descriptor);
    this.base = other.base;
  }
}
