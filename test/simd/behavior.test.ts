/** What the host cannot show: processor models, messages and the instruction stream; and the manual's rules, readably. */
import { describe, expect, it } from 'vitest';
import { processorModel } from '../../pipelines/config/cpuid.ts';
import { SystemFlag } from '../../src/core/flags.ts';
import { Gpr } from '../../src/decode/instruction.ts';
import { loadConfig } from '../../src/host/configs.ts';
import { Event } from '../../src/stream/instructions.ts';
import { AREA_SIZE, DATA, Machine } from '../core/harness.ts';

const [INVALID, DENORMAL, ZERO_DIVIDE, OVERFLOW, UNDERFLOW, PRECISION] = [1, 2, 4, 8, 16, 32];
const DEFAULT = 0x1f80;
const DAZ = 0x40;
const FTZ = 0x8000;
const unmasking = (flags) => DEFAULT & ~(flags << 7);

const ADDPS = '0f 58 c1';
const MULPS = '0f 59 c1';
const DIVPS = '0f 5e c1';
const LDMXCSR = '0f ae 13';

const bitsOf = (singles) => Array.from(new Uint32Array(Float32Array.from(singles).buffer));
const preset = (name) => processorModel(loadConfig(name));

/** Runs code with XMM0 and XMM1 given as bits, and with EBX and EDI pointing at `stored`. */
function run(code, { xmm0 = [], xmm1 = [], mxcsr = DEFAULT, address = DATA, stored = [], flags = 0, model } = {}) {
  const machine = new Machine({ model });
  const { simd } = machine.cpu;
  simd.registers[0].set(xmm0);
  simd.registers[1].set(xmm1);
  simd.mxcsr = mxcsr;
  machine.cpu.eflags |= flags;
  machine.memory.write(address, new Uint8Array(Uint32Array.from(stored).buffer));
  machine.set(Gpr.Bx, address).set(Gpr.Di, address).run(code);
  return {
    xmm0: Array.from(simd.registers[0], (dword) => dword >>> 0),
    raised: simd.mxcsr & 0x3f,
    fault: machine.lastFault && `${machine.lastFault.name}: ${machine.lastFault.message}`,
    assist: (machine.entries[0].events & Event.Assist) !== 0,
    detail: machine.entries[0].detail,
    accesses: machine.accesses,
  };
}

describe('alignment', () => {
  it('gives #GP for movaps from an address ending in 4, and names the fix', () => {
    expect(run('0f 28 03', { address: DATA + 4 }).fault).toMatch(/^#GP: 0x20004 is not a multiple of 16.*movups/);
  });

  it.each([
    ['movups', '0f 10 03'],
    ['movdqu', 'f3 0f 6f 03'],
    ['lddqu', 'f2 0f f0 03'],
  ])('lets %s read there', (_, code) => {
    expect(run(code, { address: DATA + 4, stored: [1, 2, 3, 4] })).toMatchObject({
      xmm0: [1, 2, 3, 4],
      fault: undefined,
    });
  });

  it('gives #AC for a misaligned scalar when EFLAGS.AC is set', () => {
    expect(run('f3 0f 58 03', { address: DATA + 2, flags: SystemFlag.AlignmentCheck }).fault).toMatch(/^#AC/);
  });
});

describe('NaNs', () => {
  it("gives the first operand's of two, quieted", () => {
    const xmm0 = [0x7f800001, 0x7fc00001, 0xff800001, 0x7fc00001];
    const xmm1 = [0x7fc00002, 0x7f800002, 0x7f800002, 0xffc00002];
    expect(run(ADDPS, { xmm0, xmm1 })).toMatchObject({
      xmm0: [0x7fc00001, 0x7fc00001, 0xffc00001, 0x7fc00001],
      raised: INVALID,
    });
  });

  it('has minps return its second operand as it is, for a NaN or two zeros', () => {
    const xmm1 = [0x7f800001, 0x3f800000, 0x80000000, 0];
    expect(run('0f 5d c1', { xmm0: [0x3f800000, 0x7fc00000, 0, 0x80000000], xmm1 }).xmm0).toEqual(xmm1);
  });
});

describe('#XM', () => {
  const xmm0 = bitsOf([1, 3e38, 1, 1]);
  const xmm1 = bitsOf([0, 0.1, 3, 1]);

  it('reports only operand exceptions when one is unmasked, and keeps the target', () => {
    expect(run(DIVPS, { xmm0, xmm1, mxcsr: unmasking(ZERO_DIVIDE) })).toMatchObject({
      xmm0,
      raised: ZERO_DIVIDE,
      fault: '#XM: division by zero, which MXCSR does not mask',
    });
  });

  it("reports every lane's flags when only a result's exception is unmasked", () => {
    expect(run(DIVPS, { xmm0, xmm1, mxcsr: unmasking(OVERFLOW) })).toMatchObject({
      xmm0,
      raised: ZERO_DIVIDE | OVERFLOW | PRECISION,
      fault: '#XM: overflow, which MXCSR does not mask',
    });
  });

  it('is not raised by a flag that was already set', () => {
    expect(run(ADDPS, { mxcsr: unmasking(INVALID) | INVALID }).fault).toBeUndefined();
  });
});

describe('denormals', () => {
  const operand = { xmm0: bitsOf([2 ** -140]), xmm1: bitsOf([2 ** 100]) };
  const result = { xmm0: bitsOf([2 ** -100]), xmm1: bitsOf([2 ** -40]) };

  it.each([
    ['an operand', operand, DEFAULT, 2 ** -40, DENORMAL, true],
    ['an operand under denormals-are-zero', operand, DEFAULT | DAZ, 0, 0, false],
    ['an exact result', result, DEFAULT, 2 ** -140, 0, true],
    ['a result under flush-to-zero', result, DEFAULT | FTZ, 0, UNDERFLOW | PRECISION, false],
    [
      'no denormal but an overflow',
      { xmm0: operand.xmm1, xmm1: operand.xmm1 },
      DEFAULT,
      Infinity,
      OVERFLOW | PRECISION,
      false,
    ],
  ])('%s', (_, registers, mxcsr, product, raised, assist) => {
    expect(run(MULPS, { ...registers, mxcsr })).toMatchObject({ xmm0: bitsOf([product, 0, 0, 0]), raised, assist });
  });

  it('needs no assist for a lane that a scalar instruction leaves alone', () => {
    expect(run('f3 0f 59 c1', { xmm0: [0, 1, 1, 1], xmm1: [0, 1, 1, 1] }).assist).toBe(false);
  });
});

describe('processor models', () => {
  it('loads denormals-are-zero only where there is such a bit', () => {
    const stored = [DEFAULT | DAZ];
    expect(run(LDMXCSR, { stored, model: preset('prescott') }).fault).toBeUndefined();
    expect(run(LDMXCSR, { stored, model: preset('p6') }).fault).toMatch(/^#GP: .*denormals-are-zero.*p6/);
  });

  it.each([16, 17, 31])('refuses reserved bit %i of MXCSR', (bit) => {
    expect(run(LDMXCSR, { stored: [DEFAULT + 2 ** bit] }).fault).toMatch(/^#GP: .*reserved/);
  });

  it.each([
    ['haddps', 'f2 0f 7c c1', 'netburst', 'SSE3'],
    ['addsd', 'f2 0f 58 c1', 'p6', 'SSE2'],
    ['paddq', '0f d4 c1', 'p6', 'SSE2'],
    ['lfence', '0f ae e8', 'p6', 'SSE2'],
  ])('refuses %s and names a preset that runs it', (mnemonic, code, name, extension) => {
    const { fault } = run(code, { model: preset(name) });
    expect(fault).toContain(`#UD: ${mnemonic.toUpperCase()} needs ${extension}`);
    expect(run(code, { model: preset(/--config ([\w-]+)/.exec(fault)[1]) }).fault).toBeUndefined();
  });

  it('runs a prefetch as a NOP before SSE', () => {
    expect(run('0f 18 0b', { model: { extensions: [] } })).toMatchObject({ fault: undefined, accesses: [] });
  });
});

describe('the instruction stream', () => {
  it.each([
    ['addps', '0f 58 03', 16, false],
    ['addsd', 'f2 0f 58 03', 8, false],
    ['punpcklbw mm', '0f 60 03', 4, false],
    ['pinsrw', '66 0f c4 03 00', 2, false],
    ['movntps', '0f 2b 03', 16, true],
    ['movhps', '0f 17 03', 8, true],
    ['maskmovq', '0f f7 c1', 8, true],
    ['maskmovdqu', '66 0f f7 c1', 16, true],
    ['prefetchnta', '0f 18 03', 1, false],
    ['clflush', '0f ae 3b', 1, false],
  ])('has one access for %s', (_, code, size, write) => {
    expect(run(code).accesses).toEqual([{ address: DATA, size, write }]);
  });

  it('has a prefetch of an unmapped page, where clflush faults', () => {
    const address = DATA + AREA_SIZE;
    expect(run('0f 18 0b', { address })).toMatchObject({ fault: undefined, accesses: [{ address }] });
    expect(run('0f ae 3b', { address }).fault).toMatch(/^#PF/);
  });

  it('has the value that ldmxcsr loaded', () => {
    expect(run(LDMXCSR, { stored: [0x7f80] }).detail).toBe(0x7f80);
  });

  it.each([
    ['divps by powers of two, or of zero', DIVPS, bitsOf([3, 0, 5, 7]), bitsOf([2, 3, -0.5, 1]), 0],
    ['divps with one hard lane', DIVPS, bitsOf([3, 3, 5, 7]), bitsOf([2, 2, 2, 3]), 24],
    ['divsd by 2', 'f2 0f 5e c1', [0, 0x40080000], [0, 0x40000000], 0],
    ['divsd by just over 2', 'f2 0f 5e c1', [0, 0x40080000], [1, 0x40000000], 53],
    ['sqrtps of zeros and ones', '0f 51 c1', [], bitsOf([0, 1, 1, 0]), 0],
    ['sqrtss of 2', 'f3 0f 51 c1', [], bitsOf([2]), 24],
  ])('has the precision of %s', (_, code, xmm0, xmm1, detail) => {
    expect(run(code, { xmm0, xmm1 }).detail).toBe(detail);
  });
});
