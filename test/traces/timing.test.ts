import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { loadConfig } from '../../src/host/configs.ts';
import { Cause } from '../../src/stream/causes.ts';
import { Mark, NEVER, NO_PORT } from '../../src/stream/timing.ts';
import { UserError } from '../../src/support/errors.ts';
import { TIMING } from '../../traces/timing/format.ts';
import { TimingWriter } from '../../traces/timing/writer.ts';
import { batchesOf, executing, MACHINE } from '../analysis/synthetic.ts';
import { cases } from '../support/fuzz.ts';
import { ENDING, read, snapshot, written } from './support.ts';

const PREAMBLE_BYTES = TIMING.magic.length + 2;

const subject = { program: 'p.asm', config: loadConfig('p6'), loopJump: 0x1001 };
const code = [{ text: 'add eax, 1', symbol: 'f', offset: 0, file: 'é.c', line: 2 }, 'jmp 0x1000'];
const placementOf = (processor) => ({ core: processor % 2, program: `p${processor}.asm`, loopJump: processor });
const save = (batches, gzip = gzipSync) =>
  written((write) => new TimingWriter(write, subject, placementOf, gzip), batches);
const small = batchesOf(code, [
  { uop: 0, ...executing(2, 2), port: 1 },
  { uop: 1, ...executing(4, 2) },
]);

describe('a timing trace', () => {
  it('gives back the batches, the subject and the ending', async () => {
    const time = fc.oneof(fc.constant(NEVER), fc.integer({ min: 0, max: 2 ** 40 }));
    const row = fc.record({
      uop: fc.nat(1),
      fetched: time,
      completed: time,
      retired: time,
      address: fc.integer({ min: 0, max: 2 ** 48 }),
      marks: fc.nat(2 ** 18 - 1),
      port: fc.integer({ min: NO_PORT, max: 1 }),
      backSlots: fc.nat(),
      backCause: fc.nat(Cause.Locked),
      producers: fc.array(fc.nat(0xffff), { maxLength: 4 }),
    });
    const property = fc.asyncProperty(
      fc.array(row, { maxLength: 30 }),
      fc.integer({ min: 1, max: 40 }),
      async (rows, size) => {
        const batches = batchesOf(code, rows, { size, counters: { l2Misses: 2 ** 40 } });
        expect(await read(save(batches))).toEqual({
          subject,
          placementOf: expect.any(Function),
          ending: ENDING,
          batches: batches.map(snapshot),
        });
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  it('spans frames', async () => {
    const rows = Array.from({ length: 50_000 }, (_, at) => ({ uop: at < 45_000 ? 0 : 1, ...executing(at, 1) }));
    const { batches } = await read(save(batchesOf(code, rows, { size: 4096 })), 1 << 16);
    expect(batches.at(-1)).toMatchObject({ firstRow: 49_152, count: 848 });
    expect(batches.at(-1).columns.retired.at(-1)).toBe(50_000);
    expect(batches.at(-1).labels[0].text).toBe('jmp 0x1000');
  });

  it('keeps the streams of several processors apart, each with its own labels', async () => {
    const rows = Array.from({ length: 6 }, (_, at) => ({ uop: 0, ...executing(at, 1) }));
    const [first, second] = [0, 3].map((processor) =>
      batchesOf([`inc r${processor}`], rows, { size: 2, counters: { haltedCycles: processor } }).map((batch) => ({
        ...batch,
        processor,
      })),
    );
    const live = [first[0], first[1], second[0], first[2], second[1], first[3], second[2], second[3]];
    const { batches, placementOf: stored } = await read(save(live));
    const streamOf = (all, wanted) => all.filter(({ processor }) => processor === wanted);
    for (const processor of [0, 3])
      expect(streamOf(batches, processor)).toEqual(streamOf(live, processor).map(snapshot));
    expect(batches.findIndex(({ processor }) => processor === 3)).toBe(2);
    expect([stored(0), stored(3)]).toEqual([{ core: 0, program: 'p.asm', loopJump: 0x1001 }, placementOf(3)]);
  });

  it('says where a cut file ends', async () => {
    const bytes = save(small);
    for (const length of [5, PREAMBLE_BYTES, PREAMBLE_BYTES + 3, 200, bytes.length - 100, bytes.length - 1]) {
      await expect(read(bytes.subarray(0, length))).rejects.toThrow(`the-file is cut short at byte ${length}.`);
    }
  });

  it('says which frame is corrupt', async () => {
    const bytes = save(small);
    bytes[200] ^= 1;
    await expect(read(bytes)).rejects.toThrow(`the-file is corrupt in the frame at byte ${PREAMBLE_BYTES}`);
  });

  it('refuses a later version by name', async () => {
    const bytes = save(small);
    bytes[PREAMBLE_BYTES - 2] = 2;
    await expect(read(bytes)).rejects.toThrow(/version 2 timing trace/);
  });

  it('gives only clean errors for damage under a valid checksum', async () => {
    const property = fc.asyncProperty(fc.nat(3), fc.nat(), fc.nat(255), async (victim, at, value) => {
      let frame = 0;
      const damage = (content) => gzipSync(frame++ === victim ? content.with(at % content.length, value) : content);
      await read(save(small, damage), 4096).catch((error) => expect(error).toBeInstanceOf(UserError));
    });
    await fc.assert(property, cases(120));
  });

  it('reads a file whose columns, causes, marks and counters are numbered otherwise', async () => {
    const frame = (kind, content) => {
      const packed = gzipSync(
        Array.isArray(content) && kind === 'R' ? Uint8Array.from(content) : JSON.stringify(content),
      );
      return Buffer.concat([Buffer.from(kind), new Uint8Array(Uint32Array.of(packed.length).buffer), packed]);
    };
    const plain = (name) => ({ name, stride: 1, coding: 'plain' });
    const header = {
      program: 'old',
      config: { schema: 0 },
      machine: MACHINE,
      columns: [plain('gone'), plain('backCause'), plain('marks'), { name: 'retired', stride: 1, coding: 'delta' }],
      causes: ['gone', 'dram'],
      marks: { Gone: 1, Load: 2 },
      counters: ['gone', 'l2Misses'],
    };
    const label = { instructionId: 0, address: 0, text: 'nop', name: '', unit: '' };
    // One row in 9 cycles; the counters 5 and 6; then the zigzags of 7, 1 and 3, and the change of 18.
    const rows = [1, 9, 5, 6, 14, 2, 6, 37];
    const parts = [
      Buffer.from('uopsim timing\n\x01\x00'),
      frame('H', header),
      frame('L', [[0, label]]),
      frame('R', rows),
      frame('E', ENDING),
    ];
    const { subject: opened, batches, ending } = await read(Buffer.concat(parts));
    const { backCause, marks, retired, fetched, port } = batches[0].columns;
    expect([backCause[0], marks[0], retired[0], fetched[0], port[0]]).toEqual([
      Cause.Dram,
      Mark.Load,
      18,
      NEVER,
      NO_PORT,
    ]);
    expect(batches[0]).toMatchObject({ cycles: 9, counters: { l2Misses: 6, l1dMisses: 0 } });
    expect(opened.config).toBeUndefined();
    expect(ending.notes[1]).toMatch(/config is from another release/);
  });

  // Never record this file again: it stands for every trace that users have kept.
  it('opens the version 1 sample', async () => {
    const { subject: opened, batches, ending } = await read(readFileSync('traces/samples/version-1.timing'));
    const retired = batches.flatMap(({ columns, labels }) =>
      labels.filter((_, row) => columns.marks[row] & Mark.EndsInstruction),
    );
    // Its source is beside it: one instruction, then 20 trips round a loop of four.
    expect(retired).toHaveLength(81);
    expect(retired[2]).toMatchObject({ text: 'imul eax, eax', line: 4 });
    expect([opened.program, batches[0].machine.name, ending.exitCode]).toEqual(['version-1.asm', 'p6', 0]);
  });
});

it.each([
  ['', /is empty/],
  ['mov eax, 1', /not a timing trace/],
  ['{"traceEvents":[]}', /for Perfetto/],
  ['Kanata\t0004\n', /no instructions/],
])('refuses %j as a trace', (content, message) => expect(read(content)).rejects.toThrow(message));
