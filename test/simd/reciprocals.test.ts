/** RCP and RSQRT against volume 2, since vendors' estimates differ. */
import { expect, it } from 'vitest';
import { compile } from '../../src/core/compile.ts';
import { decode } from '../../src/decode/decoder.ts';
import { bytesOf, Machine } from '../core/harness.ts';

const { cpu } = new Machine();
const singles = new Float32Array(cpu.simd.bytes.buffer);

/** From the operand's bits to the result's. Both stay in `singles`, at 4 and 0. */
function estimator(code) {
  const { execute } = compile(decode(bytesOf(code), 0, 32), cpu);
  return (bits) => {
    cpu.simd.dwords[4] = bits;
    execute();
    return cpu.simd.dwords[0] >>> 0;
  };
}

const rcp = estimator('f3 0f 53 c1');
const rsqrt = estimator('f3 0f 52 c1');

it.each([
  ['rcpss', rcp, (x) => 1 / x],
  ['rsqrtss', rsqrt, (x) => 1 / Math.sqrt(x)],
])('%s is within 1.5 * 2^-12 for every significand, with an odd or an even exponent', (_, estimate, exact) => {
  let worst = 0;
  for (let bits = 0x3f800000; bits < 0x40800000; bits++) {
    estimate(bits);
    worst = Math.max(worst, Math.abs(singles[0] / exact(singles[4]) - 1));
  }
  expect(worst).toBeLessThanOrEqual(1.5 * 2 ** -12);
});

it.each([
  ['+0', 0x00000000, 0x7f800000, 0x7f800000],
  ['-0', 0x80000000, 0xff800000, 0xff800000],
  ['a denormal', 0x007fffff, 0x7f800000, 0x7f800000],
  ['a negative denormal', 0x80000001, 0xff800000, 0xff800000],
  ['+infinity', 0x7f800000, 0x00000000, 0x00000000],
  ['-infinity', 0xff800000, 0x80000000, 0xffc00000],
  ['a signaling NaN', 0x7f800123, 0x7fc00123, 0x7fc00123],
  ['the most negative number', 0xff7fffff, 0x80000000, 0xffc00000],
])('%s gives what the manual says and raises nothing', (_, operand, reciprocal, root) => {
  cpu.simd.mxcsr = 0;
  expect([rcp(operand), rsqrt(operand), cpu.simd.mxcsr]).toEqual([reciprocal, root, 0]);
});

it('flushes a reciprocal only between the bounds that the manual gives', () => {
  expect(rcp(0x7e7fe800)).toBeGreaterThanOrEqual(0x00800000);
  expect(rcp(0x7e800c01)).toBe(0);
});
