/**
 * Arithmetic on finite, non-zero values, before rounding: each result is normalized, and exact but for the sticky bit.
 * Words are summed in doubles, where they are exact. `out` may be one of the operands.
 */
import { compareMagnitudes, compareSignificands, INTEGER_BIT, Kind, Real } from './real.ts';

const WORD = 2 ** 32;
const PER_WORD = 2 ** -32;

/** Taken off an estimated 32-bit digit, whose error is under 2^-18, so that it is either right or one too small. */
const MARGIN = 2 ** -10;

const aligned = new Real();

/** As in halves.ts, but always unsigned, which spares these inner steps a call of Math.floor. */
function productHigh(a: number, b: number): number {
  return (((a >>> 0) * (b >>> 0) - (Math.imul(a, b) >>> 0)) * PER_WORD + 0.5) | 0;
}

/** Adds `b` as if its sign were `signOfB`. Exact cancellation gives a zero whose sign the caller must choose. */
export function addFinite(out: Real, a: Real, b: Real, signOfB: number): void {
  const aIsLarger = compareMagnitudes(a, b) >= 0;
  const larger = aIsLarger ? a : b;
  aligned.copy(aIsLarger ? b : a);
  aligned.shiftRight(larger.exponent - aligned.exponent);

  const direction = a.sign === signOfB ? 1 : -1;
  const rest = direction * (aligned.rest >>> 0);
  const low = (larger.low >>> 0) + direction * (aligned.low >>> 0) + (rest < 0 ? -1 : 0);
  const high = (larger.high >>> 0) + direction * (aligned.high >>> 0) + Math.floor(low * PER_WORD);
  out.set(Kind.Finite, aIsLarger ? a.sign : signOfB, larger.exponent, high | 0, low | 0);
  out.rest = rest | 0;
  if (high >= WORD) {
    out.shiftRight(1);
    out.high |= INTEGER_BIT;
  }
  out.normalize();
}

export function multiplyFinite(out: Real, a: Real, b: Real): void {
  const word0 = Math.imul(a.low, b.low);
  const word1 = (productHigh(a.low, b.low) >>> 0) + (Math.imul(a.low, b.high) >>> 0) + (Math.imul(a.high, b.low) >>> 0);
  const word2 =
    (productHigh(a.low, b.high) >>> 0) +
    (productHigh(a.high, b.low) >>> 0) +
    (Math.imul(a.high, b.high) >>> 0) +
    Math.floor(word1 * PER_WORD);
  const word3 = productHigh(a.high, b.high) + Math.floor(word2 * PER_WORD);
  out.set(Kind.Finite, a.sign ^ b.sign, a.exponent + b.exponent + 1, word3 | 0, word2 | 0);
  out.rest = word1 | (word0 === 0 ? 0 : 1);
  out.normalize();
}

const quotient = new Int32Array(3);

/** Long division in base 2^32. */
export function divideFinite(out: Real, a: Real, b: Real): void {
  const divisorHigh = b.high >>> 0;
  const divisorLow = b.low >>> 0;
  const scale = WORD / (divisorHigh * WORD + divisorLow);
  const leadingOne = compareSignificands(a, b) >= 0 ? 1 : 0;
  // The remainder is high * 2^32 + low, where `low` may be negative.
  let high = (a.high >>> 0) - leadingOne * divisorHigh;
  let low = (a.low >>> 0) - leadingOne * divisorLow;
  for (let place = 0; place < 3; place++) {
    const digit = ((high * WORD + low) * scale - MARGIN) | 0;
    high = (high - (productHigh(digit, b.high) >>> 0)) * WORD + low;
    high -= (Math.imul(digit, b.high) >>> 0) + (productHigh(digit, b.low) >>> 0);
    low = 0 - (Math.imul(digit, b.low) >>> 0);
    const shortBy = (high - divisorHigh) * WORD + (low - divisorLow) >= 0 ? 1 : 0;
    high -= shortBy * divisorHigh;
    low -= shortBy * divisorLow;
    quotient[place] = digit + shortBy;
  }
  out.set(Kind.Finite, a.sign ^ b.sign, a.exponent - b.exponent - 1, quotient[0], quotient[1]);
  out.rest = quotient[2] | (high * WORD + low === 0 ? 0 : 1);
  if (leadingOne === 1) {
    out.shiftRight(1);
    out.high |= INTEGER_BIT;
  }
}

/** Finds the two words of the root in turn, each from an estimate that its exact remainder corrects. */
export function squareRootFinite(out: Real, a: Real): void {
  aligned.copy(a);
  aligned.shiftRight(~a.exponent & 1);
  const estimate = Math.sqrt((aligned.high >>> 0) * WORD + (aligned.low >>> 0));

  let high = Math.floor(estimate - MARGIN);
  let remainder = ((aligned.high >>> 0) - (productHigh(high | 0, high | 0) >>> 0)) * WORD;
  remainder += (aligned.low >>> 0) - (Math.imul(high, high) >>> 0);
  if (remainder > 2 * high) remainder -= 2 * high++ + 1;

  let low = Math.trunc((remainder * WORD + (aligned.rest >>> 0)) / (estimate + high) - MARGIN);
  let upper = (remainder - 2 * (productHigh(high | 0, low | 0) >>> 0)) * WORD + (aligned.rest >>> 0);
  upper -= 2 * (Math.imul(high, low) >>> 0) + (productHigh(low | 0, low | 0) >>> 0);
  let lower = 0 - (Math.imul(low, low) >>> 0);
  if ((upper - 2 * high) * WORD + (lower - 2 * low) > 0) {
    upper -= 2 * high;
    lower -= 2 * low++ + 1;
  }

  out.set(Kind.Finite, 0, a.exponent >> 1, high | 0, low | 0);
  // A root is never exactly half way, and is past half way when the remainder exceeds it.
  const pastHalf = (upper - high) * WORD + (lower - low) > 0;
  out.rest = (pastHalf ? INTEGER_BIT : 0) | (upper * WORD + lower === 0 ? 0 : 1);
}
