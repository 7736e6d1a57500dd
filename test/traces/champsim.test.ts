import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { findRecording } from '../../src/cli/recordings.ts';
import { loadConfig } from '../../src/index.ts';
import { simulateOrReplay } from '../../src/run/replay.ts';
import { readChampSim } from '../../traces/champsim/reader.ts';
import { commandLine } from '../cli/support.ts';
import { cases, SCALE } from '../support/fuzz.ts';
import { describeWith } from '../support/tools.ts';

const [SP, FLAGS, IP] = [6, 25, 26];

/** The layout of ChampSim's `input_instr`. */
function encode({ ip, taken = false, written = [], read = [], stores = [], loads = [] }) {
  const bytes = Buffer.alloc(64);
  bytes.writeBigUInt64LE(BigInt(ip));
  bytes.set([Number(written.includes(IP)), Number(taken)], 8);
  bytes.set(written, 10);
  bytes.set(read, 12);
  for (const [at, address] of stores.entries()) bytes.writeBigUInt64LE(BigInt(address), 16 + 8 * at);
  for (const [at, address] of loads.entries()) bytes.writeBigUInt64LE(BigInt(address), 32 + 8 * at);
  return bytes;
}

const traceOf = (records) => Buffer.concat(records.map(encode));
const jumpBack = (ip) => ({ ip, taken: true, written: [IP], read: [IP, FLAGS] });
const loop = (iterations, body) => traceOf(Array.from({ length: iterations }, (_, index) => body(index)).flat());

async function replayed(bytes, config = 'p6', options = {}) {
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += 10_001) yield bytes.subarray(at, at + 10_001);
  }
  const recording = { name: 'x.champsim', open: async () => readChampSim(chunks(), 'x.champsim') };
  return (await simulateOrReplay({ recording, config: loadConfig(config) }, options)).result;
}

const chase = (iterations, lines) =>
  loop(iterations, (index) => [
    { ip: 0x401000, written: [10], read: [10], loads: [0, 0x7fff_0000_0000 + 32 * (index % lines)] },
    jumpBack(0x401003),
  ]);

it('drives the caches and keeps dependences, across the blocks that it reads', async () => {
  const result = await replayed(chase(40_000, 100));
  expect(result).toMatchObject({ instructions: 80_000, squashedUops: 0, notes: [expect.stringMatching(/no opcodes/)] });
  expect(result.rates.l1d).toMatchObject({ accesses: 40_000, misses: 100 });
  expect(result.loop.cyclesPerIteration).toBeCloseTo(loadConfig('p6').memory.l1d.latency, 2);
});

it('learns lengths, so that calls and branches that fall through are predicted', async () => {
  const call = (ip, more = []) => ({ ip, written: [SP, IP], read: [SP, IP, ...more], stores: [0x8000] });
  const back = { ip: 0x2000, written: [IP, SP], read: [SP], loads: [0x8000] };
  const never = { ...jumpBack(0x100c), taken: false };
  const bytes = loop(500, () => [call(0x1000), back, call(0x1005, [9]), back, never, jumpBack(0x1012)]);
  const { rates } = await replayed(bytes);
  expect(rates.branch.accesses).toBe(3000);
  // The indirect call's first target cannot be known, nor which way the two conditions first go.
  expect(rates.branch.misses).toBeLessThanOrEqual(3);
});

// The register lists are those in traces that ChampSim's Pin tool made of x86-64 programs.
it('takes a jump or call through [rip+x] for an indirect one, with its load', async () => {
  const jump = { ip: 0x1000, taken: true, written: [IP], read: [IP], loads: [0x4000] };
  const call = { ip: 0x2000, written: [IP, SP], read: [IP, SP], stores: [0x8000], loads: [0x4008] };
  const { profile, rates } = await replayed(loop(100, () => [jump, call]));
  expect(profile.instructions.map(({ text }) => text).sort()).toEqual(['indirect call', 'indirect jump']);
  expect(rates.l1d.accesses).toBe(300);
});

it('ignores the taken byte of what is no branch, which the CVP-1 converter leaves unset', async () => {
  const bytes = chase(10, 1);
  bytes[9] = 0x7f;
  expect(await replayed(bytes)).toMatchObject({ instructions: 20, rates: { branch: { accesses: 10 } } });
});

it('mispredicts half of the branches that go at random', async () => {
  const ways = fc.sample(fc.boolean(), { numRuns: 4000, seed: 1, unbiased: true });
  const bytes = loop(4000, (index) => [
    { ...jumpBack(0x1000), taken: ways[index] },
    ...(ways[index] ? [] : [{ ip: 0x1002, written: [3] }]),
    { ip: 0x1004, written: [IP] },
  ]);
  expect((await replayed(bytes)).rates.branch.misses / 4000).toBeCloseTo(0.5, 1);
});

it.each(['p6', 'netburst', 'dothan'])('retires every record on %s, whatever it holds', async (config) => {
  const register = fc.constantFrom(0, 3, 10, 18, 200, SP, SP, FLAGS, IP);
  const address = fc.constantFrom(0, 0, 0, 0x5001, 0x5040, 0xffff_8000_0000_1000n);
  const record = fc.record({
    ip: fc.oneof(fc.integer({ min: 0x1000, max: 0x1100 }), fc.constant(0xffff_ffff_8100_0000n)),
    taken: fc.boolean(),
    written: fc.array(register, { maxLength: 2 }),
    read: fc.array(register, { maxLength: 4 }),
    stores: fc.array(address, { maxLength: 2 }),
    loads: fc.array(address, { maxLength: 4 }),
  });
  const result = await replayed(traceOf(fc.sample(record, cases(3000))), config);
  expect(result).toMatchObject({ instructions: 3000 * SCALE, endedBy: 'program' });
});

it('gives the offset of a cut or of something that is no record', async () => {
  const bytes = chase(10, 1);
  await expect(replayed(bytes.subarray(0, 1000))).rejects.toThrow('cut short at byte 1000');
  await expect(replayed(bytes.fill('text', 640, 704))).rejects.toThrow('corrupt at byte 640');
  await expect(replayed(Buffer.alloc(0))).rejects.toThrow('is empty');
});

describeWith(['xz'], 'a packed ChampSim trace', () => {
  const { folder, run, write } = commandLine();
  const bytes = chase(40_000, 5000);
  const packers = { gz: () => gzipSync(bytes), xz: () => execFileSync('xz', ['-0'], { input: bytes }) };

  it('is left in the middle with one message and no crash', () => {
    const filler = (index) => ({ ip: 0x1000, loads: [Math.imul(index, index) >>> 0] });
    const long = loop(250_000, (index) => [filler(index % 8 ? 0 : index)]).fill(2, 8, 9);
    write('long.trace.xz', execFileSync('xz', ['-0'], { input: long }));
    const { status, stderr } = run(['long.trace.xz']);
    expect([status, stderr]).toEqual([125, expect.stringMatching(/^uopsim: .* is corrupt at byte 0 .*\n$/)]);
  });

  it.each(['gz', 'xz'])('is read from .%s as far as it is needed, and refused if damaged', async (ending) => {
    const [name, packed] = [`a.champsimtrace.${ending}`, packers[ending]()];
    const fromFile = async (content, options) => {
      write(name, content);
      const recording = findRecording({ program: join(folder, name), strays: [], args: [] }, {});
      return (await simulateOrReplay({ recording, config: loadConfig('p6') }, options)).result;
    };
    const region = { warmup: 1000, maxInstructions: 2000 };
    const { cycles } = await replayed(bytes, 'p6', region);
    expect(await fromFile(packed, region)).toMatchObject({ instructions: 2000, cycles });
    expect(await fromFile(packed, { functional: true })).toMatchObject({ instructions: 80_000 });
    for (const damaged of [packed.subarray(0, packed.length >> 1), Buffer.from(packed).fill(0x55, packed.length - 8)]) {
      await expect(fromFile(damaged, { functional: true })).rejects.toThrow(/cut short or corrupt \w+ byte \d+/);
    }
  });
});
