/**
 * EFLAGS. Most status flags are overwritten unread, so an instruction records only its result and the carries out of
 * its bits, from which any flag follows in a step or two. The scheme is the one that Bochs describes.
 */
import { Flag, STATUS_FLAGS } from '../decode/instruction.ts';

/** The bits of EFLAGS that `Flag` leaves out (volume 1, figure 3-8). */
export enum SystemFlag {
  AlwaysSet = 0x000002,
  Trap = 0x000100,
  Interrupt = 0x000200,
  IoPrivilege = 0x003000,
  NestedTask = 0x004000,
  Resume = 0x010000,
  Virtual8086 = 0x020000,
  AlignmentCheck = 0x040000,
  Identification = 0x200000,
}

/** Bits of `Flags.carries`. */
enum Carries {
  /** Out of the top bit: CF. */
  Top = 1 << 31,
  /** Into the top bit: CF xor OF. */
  BelowTop = 1 << 30,
  /** Out of bit 3: AF. */
  Nibble = 1 << 3,
  /** These two allow combinations that no result gives, such as ZF with SF. */
  InvertParity = 1 << 1,
  InvertSign = 1 << 0,
}

export class Flags {
  /** Sign-extended. It gives ZF, SF and PF. */
  result = 0x100;
  carries: number = Carries.InvertParity;
  /** DF and the system flags. */
  control: number = SystemFlag.AlwaysSet;

  /** After an addition or subtraction. `topCarries` are moved up so that the carry out of the top bit is bit 31. */
  setArithmetic(result: number, topCarries: number, lowCarries: number): void {
    this.result = result;
    this.carries = (topCarries & (Carries.Top | Carries.BelowTop)) | (lowCarries & Carries.Nibble);
  }

  /** ZF, SF and PF follow the sign-extended result; CF and OF are given as 0 or 1; AF is cleared. */
  setResult(result: number, carry: number, overflow: number): void {
    this.result = result;
    this.carries = (carry << 31) | ((carry ^ overflow) << 30);
  }

  setCarryAndOverflow(carry: number, overflow: number): void {
    this.carries = (this.carries & ~(Carries.Top | Carries.BelowTop)) | (carry << 31) | ((carry ^ overflow) << 30);
  }

  setCarry(carry: number): void {
    this.setCarryAndOverflow(carry, this.overflow);
  }

  setZero(zero: boolean): void {
    if (zero === (this.result === 0)) return;
    this.setSignAndParity(zero ? 0 : 0x100, this.sign, this.parity);
  }

  get carry(): number {
    return this.carries >>> 31;
  }

  get overflow(): number {
    return (this.carries ^ (this.carries << 1)) >>> 31;
  }

  get adjust(): number {
    return (this.carries >> 3) & 1;
  }

  get zero(): number {
    return this.result === 0 ? 1 : 0;
  }

  get sign(): number {
    return (this.result >>> 31) ^ (this.carries & Carries.InvertSign);
  }

  get parity(): number {
    return evenParity(this.result) ^ ((this.carries >> 1) & 1);
  }

  /** The six status flags, at their places in EFLAGS. Setting ignores the other bits. */
  get status(): number {
    return (
      this.carry * Flag.Carry +
      this.parity * Flag.Parity +
      this.adjust * Flag.Adjust +
      this.zero * Flag.Zero +
      this.sign * Flag.Sign +
      this.overflow * Flag.Overflow
    );
  }

  set status(bits: number) {
    this.carries = bits & Flag.Adjust ? Carries.Nibble : 0;
    this.setCarryAndOverflow(bits & Flag.Carry, bits & Flag.Overflow ? 1 : 0);
    this.setSignAndParity(bits & Flag.Zero ? 0 : 0x100, bits & Flag.Sign ? 1 : 0, bits & Flag.Parity ? 1 : 0);
  }

  /** All of EFLAGS. Load it through `Cpu.eflags`, which also puts TF and AC into force. */
  get value(): number {
    return this.status | this.control;
  }

  set value(bits: number) {
    this.status = bits;
    this.control = (bits & ~STATUS_FLAGS) | SystemFlag.AlwaysSet;
  }

  /** Whether a condition holds, by the four bits of its encoding; the lowest negates. */
  test(condition: number): boolean {
    return this.evaluate(condition >> 1) !== (condition & 1);
  }

  /** As `test`, with no branches, for a condition that has been through `truthTableOf`. */
  holds(table: number): boolean {
    return ((table >> this.tableRow) & 1) !== 0;
  }

  /** All that CF, OF, SF and ZF depend on, as four bits. */
  get tableRow(): number {
    const { result, carries } = this;
    return (carries >>> 30) | (((result >>> 31) ^ (carries & Carries.InvertSign)) << 2) | (result === 0 ? 8 : 0);
  }

  private evaluate(pair: number): number {
    switch (pair) {
      case 0:
        return this.overflow;
      case 1:
        return this.carry;
      case 2:
        return this.zero;
      case 3:
        return this.carry | this.zero;
      case 4:
        return this.sign;
      case 5:
        return this.parity;
      case 6:
        return this.sign ^ this.overflow;
      default:
        return (this.sign ^ this.overflow) | this.zero;
    }
  }

  /** For a result with a clear sign bit and a zero low byte. */
  private setSignAndParity(result: number, sign: number, parity: number): void {
    this.result = result;
    this.carries = (this.carries & ~(Carries.InvertParity | Carries.InvertSign)) | ((parity ^ 1) << 1) | sign;
  }
}

/** The truth table of no condition at all. */
export const ALWAYS = 0xffff;

const PARITY_PAIR = 5;

/** Every combination of the flags that the other conditions test. */
const COMBINATIONS = [Flag.Carry, Flag.Overflow, Flag.Sign, Flag.Zero].reduce(
  (combinations, flag) => combinations.flatMap((bits) => [bits, bits | flag]),
  [0],
);

const TRUTH_TABLES = Array.from({ length: 16 }, (_, condition) => {
  const flags = new Flags();
  let table = 0;
  for (const bits of COMBINATIONS) {
    flags.status = bits;
    if (flags.test(condition)) table |= 1 << flags.tableRow;
  }
  return table;
});

/** Undefined for the two conditions on PF. */
export function truthTableOf(condition: number): number | undefined {
  return condition >> 1 === PARITY_PAIR ? undefined : TRUTH_TABLES[condition];
}

/** Of the low byte. Each bit of the constant is the parity of one four-bit value. */
function evenParity(value: number): number {
  return (0x9669 >> ((value ^ (value >> 4)) & 15)) & 1;
}
