/** Damaged input, taken all the way to a result: it gives one, or a plain error, and never a crash or a hang. */
import { readFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { RunStatistics } from '../../src/analysis/run-statistics.ts';
import { parseHex, rawImage } from '../../src/assembler/raw.ts';
import { loadConfig, loadProgram, simulate, UserError } from '../../src/index.ts';
import { simulateOrReplay } from '../../src/run/replay.ts';
import { openTrace } from '../../traces/open.ts';
import { TIMING } from '../../traces/timing/format.ts';
import { UOPS } from '../../traces/uops/format.ts';
import { readUops } from '../../traces/uops/reader.ts';
import { cases } from '../support/fuzz.ts';

const machine = fc.constantFrom(...['p6', 'dothan', 'netburst', 'prescott'].map((name) => loadConfig(name)));
const byte = fc.oneof(fc.constantFrom(0, 1, 2, 0x7f, 0x80, 0xff), fc.integer({ min: 0x30, max: 0x39 }), fc.nat(255));
const edits = fc.array(fc.tuple(fc.noBias(fc.nat()), byte), { minLength: 1, maxLength: 3 });

/** Also fails if nothing gets through, since the later stages would then go untested. */
async function survives(usualCases, inputs, use) {
  let results = 0;
  const property = fc.asyncProperty(fc.tuple(...inputs), async (values) => {
    try {
      await use(...values);
      results++;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
  });
  await fc.assert(property, { ...cases(usualCases), endOnFailure: true });
  expect(results).toBeGreaterThan(0);
}

function edited(bytes, changes) {
  const copy = Uint8Array.from(bytes);
  for (const [at, value] of changes) copy[at % copy.length] = value;
  return copy;
}

/** Changes what one frame holds and packs it again, so that its checksum is right. */
async function* withDamagedFrame(file, { magic }, victim, changes) {
  const frames = [];
  for (let at = magic.length + 2; at < file.length; at += 5 + file.readUInt32LE(at + 1)) {
    frames.push({ kind: file[at], packed: file.subarray(at + 5, at + 5 + file.readUInt32LE(at + 1)) });
  }
  const frame = frames[victim % frames.length];
  frame.packed = gzipSync(edited(gunzipSync(frame.packed), changes));
  yield file.subarray(0, magic.length + 2);
  for (const { kind, packed } of frames) {
    const head = Buffer.of(kind, 0, 0, 0, 0);
    head.writeUInt32LE(packed.length, 1);
    yield Buffer.concat([head, packed]);
  }
}

it('a recorded trace with damage under a valid checksum', async () => {
  const file = readFileSync('traces/samples/version-1.uops');
  await survives(60, [machine, fc.nat(), edits], (config, victim, changes) => {
    const open = () => readUops(withDamagedFrame(file, UOPS, victim, changes), 'x.uops');
    return simulateOrReplay({ recording: { name: 'x.uops', open }, config });
  });
});

it('a timing trace with damage under a valid checksum', async () => {
  const file = readFileSync('traces/samples/version-1.timing');
  await survives(60, [fc.nat(), edits], async (victim, changes) => {
    const { placementOf, replay } = await openTrace(() => withDamagedFrame(file, TIMING, victim, changes), 'x.timing');
    const statistics = new RunStatistics(placementOf);
    await replay((batch) => statistics.add(batch));
    statistics.finish();
  });
});

it('random bytes as code, with timing', async () => {
  const code = fc.noBias(fc.uint8Array({ minLength: 1, maxLength: 200, size: 'max' }));
  await survives(40, [machine, code, fc.boolean()], (config, bytes, isWide) => {
    const bitness = isWide && config.extensions.includes('em64t') ? 64 : 32;
    return simulate({ image: rawImage(bytes, { name: 'x', bitness, repeat: 5 }), config }, { maxInstructions: 2000 });
  });
});

it('a Multiboot kernel with a damaged header', async () => {
  const [magic, flags, address] = [0x1badb002, 1 << 16, 0x100000];
  const header = [magic, flags, -(magic + flags), address, address, address + 36, address + 64, address + 32];
  const halts = 0xf4f4f4f4;
  const kernel = new Uint8Array(Uint32Array.of(...header, halts).buffer);
  await survives(40, [machine, edits], (config, changes) => {
    const image = loadProgram(edited(kernel, changes), 'x', { boot: true });
    return simulate({ image, config }, { functional: true, maxInstructions: 100 });
  });
});

it('mangled hexadecimal text', async () => {
  const text = fc.constantFrom(
    '01 d8 0f af c1',
    'char code[] = "\\x01\\xd8";',
    '   0:\t01 d8   \tadd eax,ebx\n',
    '01h, 0D8h',
  );
  await survives(300, [text, edits], (written, changes) =>
    parseHex(Buffer.from(edited(Buffer.from(written), changes)).toString('latin1'), '--hex'),
  );
});
