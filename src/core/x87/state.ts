/** The x87 state: eight 80-bit registers, whose significands are also the MMX registers, and the environment. */
import { Fault, Vector } from '../faults.ts';
import { EXTENDED } from '../float/formats.ts';
import { Kind, Real } from '../float/real.ts';
import { ALL_EXCEPTIONS, describeExceptions, Exception } from '../float/unit.ts';
import type { RetiredState } from '../guest.ts';
import { formatAddress, linearOf } from '../linear.ts';

/** Bits of the status word above the six exception flags (volume 1, figure 8-4). */
export enum Status {
  StackFault = 0x0040,
  ErrorSummary = 0x0080,
  C0 = 0x0100,
  C1 = 0x0200,
  C2 = 0x0400,
  Top = 0x3800,
  C3 = 0x4000,
  Busy = 0x8000,
}

export const CONDITION_CODES = Status.C0 | Status.C1 | Status.C2 | Status.C3;

enum Tag {
  Valid,
  Zero,
  Special,
  Empty,
}

/** From one register to the next. */
export const REGISTER_BYTES = 16;
const REGISTER_WORDS = REGISTER_BYTES / 4;

const TOP_SHIFT = 11;
const INITIAL_CONTROL = 0x037f;
const WRITABLE_CONTROL = 0x1f3f;
const ALWAYS_SET_IN_CONTROL = 0x0040;

/** A selector and an offset in 32-bit halves. */
export class Pointer {
  selector = 0;
  low = 0;
  high = 0;

  set(selector: number, low: number, high: number): void {
    this.selector = selector;
    this.low = low;
    this.high = high;
  }
}

export class X87State {
  /** Physical register n is at byte 16n: the significand, which is MMn, then sign and exponent, then zeros. */
  readonly bytes = new Uint8Array(8 * REGISTER_BYTES);
  readonly words = new Uint16Array(this.bytes.buffer);
  readonly dwords = new Int32Array(this.bytes.buffer);

  control = INITIAL_CONTROL;
  /** The status word less its top-of-stack field and the two summary bits, which `statusWord` adds. */
  status = 0;
  top = 0;
  /** A bit for each physical register that is not empty. As on the P6, the other tags follow from the contents. */
  occupied = 0;

  /** Where the last non-control instruction and its memory operand were, and the low 11 bits of its opcode. */
  readonly lastInstruction = new Pointer();
  readonly lastOperand = new Pointer();
  opcode = 0;

  /** The IGNNE# pin: waiting instructions go on despite an unmasked exception. */
  ignoresErrors = false;

  /** An unmasked exception has been flagged, so the next waiting instruction raises #MF. */
  get hasPendingException(): boolean {
    return (this.status & ~this.control & ALL_EXCEPTIONS) !== 0;
  }

  get statusWord(): number {
    return this.status | (this.top << TOP_SHIFT) | (this.hasPendingException ? Status.ErrorSummary | Status.Busy : 0);
  }

  set statusWord(word: number) {
    this.status = word & 0xffff & ~(Status.Top | Status.ErrorSummary | Status.Busy);
    this.top = (word & Status.Top) >> TOP_SHIFT;
  }

  get tagWord(): number {
    let word = 0;
    for (let register = 0; register < 8; register++) word |= this.tagOf(register) << (2 * register);
    return word;
  }

  set tagWord(word: number) {
    this.occupied = 0;
    for (let register = 0; register < 8; register++) {
      if (((word >> (2 * register)) & 3) !== Tag.Empty) this.occupied |= 1 << register;
    }
  }

  /** What a waiting instruction does first, MMX ones included: raises the #MF that an earlier instruction deferred. */
  checkPending(): void {
    if (this.hasPendingException && !this.ignoresErrors) throw this.pendingFault();
  }

  loadControl(word: number): void {
    this.control = (word & WRITABLE_CONTROL) | ALWAYS_SET_IN_CONTROL;
  }

  /** The physical register that is ST(index). */
  physical(index: number): number {
    return (this.top + index) & 7;
  }

  /** The index in `dwords` of ST(index). */
  slot(index: number): number {
    return this.physical(index) * REGISTER_WORDS;
  }

  isEmpty(index: number): boolean {
    return (this.occupied & (1 << this.physical(index))) === 0;
  }

  occupy(index: number): void {
    this.occupied |= 1 << this.physical(index);
  }

  free(index: number): void {
    this.occupied &= ~(1 << this.physical(index));
  }

  /** Copies the encoding in ST(index) to three words. */
  readBits(index: number, words: Int32Array): void {
    const slot = this.slot(index);
    for (let word = 0; word < 3; word++) words[word] = this.dwords[slot + word];
  }

  /** Fills ST(index) with an encoding, whatever it means. */
  writeBits(index: number, words: Int32Array, start: number): void {
    const slot = this.slot(index);
    this.dwords[slot] = words[start];
    this.dwords[slot + 1] = words[start + 1];
    this.dwords[slot + 2] = words[start + 2] & 0xffff;
    this.occupy(index);
  }

  pop(): void {
    this.free(0);
    this.top = this.physical(1);
  }

  /** What every MMX instruction but EMMS does, once it can no longer fault (volume 1, section 9.5.1). */
  enterMmx(): void {
    this.top = 0;
    this.occupied = 0xff;
  }

  /** Writing MMn also sets the register's sign and exponent to all ones. */
  wroteMmx(register: number): void {
    this.dwords[register * REGISTER_WORDS + 2] = 0xffff;
  }

  /** EMMS. */
  leaveMmx(): void {
    this.top = 0;
    this.occupied = 0;
  }

  /** FNINIT, which leaves the registers' contents alone. */
  initialize(): void {
    this.control = INITIAL_CONTROL;
    this.statusWord = 0;
    this.occupied = 0;
    this.lastInstruction.set(0, 0, 0);
    this.lastOperand.set(0, 0, 0);
    this.opcode = 0;
  }

  /** The state that a new process starts with. */
  reset(): void {
    this.initialize();
    this.bytes.fill(0);
  }

  copyFrom(other: X87State): void {
    this.bytes.set(other.bytes);
    this.control = other.control;
    this.statusWord = other.statusWord;
    this.occupied = other.occupied;
    Object.assign(this.lastInstruction, other.lastInstruction);
    Object.assign(this.lastOperand, other.lastOperand);
    this.opcode = other.opcode;
  }

  /** In hex, with the stack from ST(0) to ST(7), empty registers included. */
  snapshot(): RetiredState['x87'] {
    const hex = (word: number): string => word.toString(16).padStart(4, '0');
    const register = (index: number): string =>
      `0x${[4, 3, 2, 1, 0].map((word) => hex(this.words[2 * this.slot(index) + word])).join('')}`;
    return {
      control: `0x${hex(this.control)}`,
      status: `0x${hex(this.statusWord)}`,
      tags: `0x${hex(this.tagWord)}`,
      stack: Array.from({ length: 8 }, (_, index) => register(index)),
    };
  }

  private pendingFault(): Fault {
    const pending = this.status & ~this.control;
    const names = describeExceptions(pending);
    const stack = pending & Exception.Invalid && this.status & Status.StackFault ? ' (a stack fault)' : '';
    const place = formatAddress(linearOf(this.lastInstruction.low, this.lastInstruction.high));
    return new Fault(Vector.FloatingPoint, `unmasked x87 ${names}${stack}; the last x87 instruction was at ${place}`);
  }

  private tagOf(register: number): Tag {
    if ((this.occupied & (1 << register)) === 0) return Tag.Empty;
    const value = new Real();
    EXTENDED.read(value, this.dwords, register * REGISTER_WORDS);
    if (value.kind === Kind.Zero) return Tag.Zero;
    return value.kind === Kind.Finite && !value.denormal ? Tag.Valid : Tag.Special;
  }
}
