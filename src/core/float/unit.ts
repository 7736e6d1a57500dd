/** IEEE 754 arithmetic as Intel's x87 and SSE units do it: special operands, rounding and exception flags. */
import { Flag } from '../../decode/instruction.ts';
import type { Format } from './formats.ts';
import { compareMagnitudes, compareSignificands, INTEGER_BIT, Kind, QUIET_BIT, Real } from './real.ts';
import { addFinite, divideFinite, multiplyFinite, squareRootFinite } from './significands.ts';

/** As encoded in the control word and in MXCSR. */
export enum Rounding {
  Nearest,
  Down,
  Up,
  TowardZero,
}

/** As laid out in the status word and in MXCSR. */
export enum Exception {
  Invalid = 0x01,
  Denormal = 0x02,
  ZeroDivide = 0x04,
  Overflow = 0x08,
  Underflow = 0x10,
  Precision = 0x20,
}

export const ALL_EXCEPTIONS = 0x3f;

const EXCEPTION_NAMES = [
  'invalid operation',
  'denormal operand',
  'division by zero',
  'overflow',
  'underflow',
  'inexact result',
];

export function describeExceptions(flags: number): string {
  return EXCEPTION_NAMES.filter((_, bit) => flags & (1 << bit)).join(' and ');
}

/** Found before a result is computed. An unmasked one hides any that the computation would raise. */
export const OPERAND_EXCEPTIONS = Exception.Invalid | Exception.Denormal | Exception.ZeroDivide;

export enum Order {
  Less,
  Equal,
  Greater,
  Unordered,
}

/** By Order: what FCOMI and COMISS leave in EFLAGS (volume 1, table 8-7). */
export const FLAGS_BY_ORDER = [Flag.Carry, Flag.Zero, 0, Flag.Zero | Flag.Parity | Flag.Carry];

/** Which of two NaN operands is the result: the x87 takes the larger significand, SSE the first (volume 1, table 4-7). */
export type NaNRule = 'larger' | 'first';

const trial = new Real();

/**
 * Operations give the masked response and add to `flags`; the caller decides what an unmasked flag prevents. `out` may be
 * one of the operands. No operation allocates.
 */
export class FloatUnit {
  rounding = Rounding.Nearest;
  /**
   * Exceptions that will trap. Unmasked underflow is raised even when exact, and the result of an unmasked overflow or
   * underflow keeps its out-of-range exponent, so it cannot be written until that is wrapped.
   */
  unmasked = 0;
  /** Tiny results become zero, with underflow and precision raised, if underflow is masked. */
  flushToZero = false;

  flags = 0;
  /** The last rounding moved away from zero. */
  roundedUp = false;
  /** Some result was below the normal range, whether or not that raised underflow. */
  tiny = false;

  constructor(private readonly nanRule: NaNRule) {}

  /** Forgets what earlier operations reported. */
  clear(): void {
    this.flags = 0;
    this.roundedUp = false;
    this.tiny = false;
  }

  add(out: Real, a: Real, b: Real, format: Format): void {
    this.addSigned(out, a, b, b.sign, format);
  }

  subtract(out: Real, a: Real, b: Real, format: Format): void {
    this.addSigned(out, a, b, b.sign ^ 1, format);
  }

  multiply(out: Real, a: Real, b: Real, format: Format): void {
    if (this.propagatesNaN(out, a, b)) return;
    this.noteDenormals(a, b);
    const hasZero = a.kind === Kind.Zero || b.kind === Kind.Zero;
    if (a.kind === Kind.Infinity || b.kind === Kind.Infinity) {
      if (hasZero) this.invalid(out);
      else out.setInfinity(a.sign ^ b.sign);
    } else if (hasZero) {
      out.setZero(a.sign ^ b.sign);
    } else {
      multiplyFinite(out, a, b);
      this.round(out, format);
    }
  }

  divide(out: Real, a: Real, b: Real, format: Format): void {
    if (this.propagatesNaN(out, a, b)) return;
    if (b.kind !== Kind.Zero) this.noteDenormals(a, b);
    if (a.kind === Kind.Finite && b.kind === Kind.Finite) {
      divideFinite(out, a, b);
      this.round(out, format);
    } else if (a.kind === b.kind) {
      this.invalid(out);
    } else if (a.kind < b.kind) {
      out.setZero(a.sign ^ b.sign);
    } else {
      if (a.kind === Kind.Finite) this.flags |= Exception.ZeroDivide;
      out.setInfinity(a.sign ^ b.sign);
    }
  }

  squareRoot(out: Real, a: Real, format: Format): void {
    if (this.propagatesNaN(out, a, a)) return;
    if (a.sign === 1 && a.kind !== Kind.Zero) {
      this.invalid(out);
    } else if (a.kind === Kind.Finite) {
      this.noteDenormals(a, a);
      squareRootFinite(out, a);
      this.round(out, format);
    } else {
      out.copy(a);
    }
  }

  /** Rounds to a format and quiets a NaN. Only some conversions report a denormal operand: see `noteDenormals`. */
  convert(out: Real, a: Real, format: Format): void {
    if (this.propagatesNaN(out, a, a)) return;
    out.copy(a);
    this.round(out, format);
  }

  /** A quiet comparison is invalid only for a signaling NaN; the other kind is for any NaN. */
  compare(a: Real, b: Real, quiet: boolean): Order {
    if (a.kind >= Kind.QuietNaN || b.kind >= Kind.QuietNaN) {
      if (!quiet || a.kind > Kind.QuietNaN || b.kind > Kind.QuietNaN) this.flags |= Exception.Invalid;
      return Order.Unordered;
    }
    this.noteDenormals(a, b);
    const magnitudes = compareMagnitudes(a, b);
    if (magnitudes === 0 && (a.sign === b.sign || a.kind === Kind.Zero)) return Order.Equal;
    const aIsLess = a.sign === b.sign && magnitudes < 0 ? a.sign === 0 : a.sign === 1;
    return aIsLess ? Order.Less : Order.Greater;
  }

  /**
   * Writes a signed integer of 16, 32 or 64 bits as one word, or two for 64. What does not fit is invalid and gives the
   * integer indefinite, which is the most negative.
   */
  toInteger(a: Real, bits: number, rounding: Rounding, words: Int32Array, index: number): void {
    trial.copy(a);
    const inexact = this.roundToWhole(trial, rounding);
    const isMostNegative = trial.sign === 1 && trial.high === INTEGER_BIT && trial.low === 0;
    if (trial.kind > Kind.Finite || trial.exponent >= (isMostNegative ? bits : bits - 1)) {
      this.invalid(trial);
      trial.set(Kind.Finite, 1, bits - 1, INTEGER_BIT, 0);
    } else if (inexact) {
      this.flags |= Exception.Precision;
    }
    trial.shiftRight(63 - trial.exponent);
    if (trial.sign === 1) trial.negateSignificand();
    words[index] = trial.low;
    if (bits === 64) words[index + 1] = trial.high;
  }

  /** Rounds in place to a whole number, raising nothing. True if that changed it. */
  roundToWhole(value: Real, rounding: Rounding): boolean {
    return value.kind === Kind.Finite && value.exponent < 63 && this.dropBits(value, 63 - value.exponent, rounding);
  }

  /** Rounds in place to a format's precision and range. Anything but a finite, non-zero value is left alone. */
  round(value: Real, format: Format): void {
    if (value.kind !== Kind.Finite) return;
    if (value.exponent < format.minExponent && this.underflows(value, format)) return;
    if (this.dropBits(value, 64 - format.precision, this.rounding)) this.flags |= Exception.Precision;
    if (value.exponent > format.maxExponent) this.overflow(value, format);
  }

  /** If an operand is not a number, gives the NaN that results and returns true. With one operand, pass it twice. */
  propagatesNaN(out: Real, a: Real, b: Real): boolean {
    if (a.kind < Kind.QuietNaN && b.kind < Kind.QuietNaN) return false;
    this.chooseNaN(out, a, b);
    return true;
  }

  noteDenormals(a: Real, b: Real): void {
    if (a.denormal || b.denormal) this.flags |= Exception.Denormal;
  }

  invalid(out: Real): void {
    this.flags |= Exception.Invalid;
    this.roundedUp = false;
    out.setIndefinite();
  }

  private chooseNaN(out: Real, a: Real, b: Real): void {
    if (a.kind === Kind.Unsupported || b.kind === Kind.Unsupported) {
      this.invalid(out);
      return;
    }
    if (a.kind === Kind.SignalingNaN || b.kind === Kind.SignalingNaN) this.flags |= Exception.Invalid;
    let chosen = a.kind >= Kind.QuietNaN ? a : b;
    if (this.nanRule === 'larger' && b.kind >= Kind.QuietNaN) {
      if ((compareSignificands(b, chosen) || chosen.sign - b.sign) > 0) chosen = b;
    }
    out.set(Kind.QuietNaN, chosen.sign, 0, chosen.high | QUIET_BIT, chosen.low);
  }

  private addSigned(out: Real, a: Real, b: Real, signOfB: number, format: Format): void {
    if (this.propagatesNaN(out, a, b)) return;
    this.noteDenormals(a, b);
    const opposed = a.sign !== signOfB;
    if (a.kind === Kind.Finite && b.kind === Kind.Finite) {
      addFinite(out, a, b, signOfB);
    } else if (opposed && a.kind === Kind.Infinity && b.kind === Kind.Infinity) {
      this.invalid(out);
    } else if (a.kind > b.kind) {
      out.copy(a);
    } else {
      out.set(b.kind, signOfB, b.exponent, b.high, b.low);
    }
    if (opposed && out.kind === Kind.Zero) out.sign = this.rounding === Rounding.Down ? 1 : 0;
    this.round(out, format);
  }

  /** Rounds away `rest` and the lowest `count` bits of the significand. True if any was set. */
  private dropBits(value: Real, count: number, rounding: Rounding): boolean {
    if (count > 0) value.shiftRight(count);
    const { rest } = value;
    this.roundedUp =
      rounding === Rounding.Nearest
        ? rest < 0 && (rest !== INTEGER_BIT || (value.low & 1) === 1)
        : rest !== 0 && pointsAwayFromZero(rounding, value.sign);
    value.rest = 0;
    if (this.roundedUp) {
      value.low = (value.low + 1) | 0;
      if (value.low === 0) value.high = (value.high + 1) | 0;
      if ((value.low | value.high) === 0) value.set(Kind.Finite, value.sign, value.exponent + 1, INTEGER_BIT, 0);
    }
    value.normalize();
    return rest !== 0;
  }

  /** Handles a value below the normal range. True if that finished rounding it. */
  private underflows(value: Real, format: Format): boolean {
    // Intel detects tininess after rounding as if the exponent were unbounded.
    trial.copy(value);
    this.dropBits(trial, 64 - format.precision, this.rounding);
    const isTiny = trial.exponent < format.minExponent;
    this.tiny ||= isTiny;
    if (isTiny && this.unmasked & Exception.Underflow) {
      this.flags |= Exception.Underflow;
      return false;
    }
    if (isTiny && this.flushToZero) {
      value.setZero(value.sign);
      this.flags |= Exception.Underflow | Exception.Precision;
    } else if (this.dropBits(value, 64 - format.precision + format.minExponent - value.exponent, this.rounding)) {
      this.flags |= isTiny ? Exception.Underflow | Exception.Precision : Exception.Precision;
    }
    return true;
  }

  private overflow(value: Real, format: Format): void {
    this.flags |= Exception.Overflow;
    if (this.unmasked & Exception.Overflow) return;
    this.flags |= Exception.Precision;
    this.roundedUp = this.rounding === Rounding.Nearest || pointsAwayFromZero(this.rounding, value.sign);
    if (this.roundedUp) {
      value.setInfinity(value.sign);
    } else {
      value.set(Kind.Finite, value.sign, format.maxExponent, -1, -1);
      this.dropBits(value, 64 - format.precision, Rounding.TowardZero);
    }
  }
}

function pointsAwayFromZero(rounding: Rounding, sign: number): boolean {
  return rounding === (sign === 1 ? Rounding.Down : Rounding.Up);
}
