/** Random bytes in ring 0 end in a guest's fault or at the limit, never in an error of the simulator's. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { cases } from '../support/fuzz.ts';
import { boot, bootImage, kernel, sector } from './support.ts';

// Two-byte opcodes, where the system instructions are, come more often than chance would bring them.
const byte = fc.oneof(fc.nat(255), fc.constantFrom(0x0f, 0, 1, 0x20, 0x22, 0x23, 0x30, 0x8e, 0xcf, 0xe6, 0xea));
const someBytes = (length) => fc.array(byte, { minLength: length, maxLength: length });

async function check(noise, usualCases, run) {
  await fc.assert(fc.asyncProperty(noise, fc.boolean(), run), { ...cases(usualCases), endOnFailure: true });
}

it('in a kernel whose handlers step over each fault', async () => {
  const stepOver = 'skip: inc dword [next]\nmov dword [resume], skip\njmp [next]\nnext: dd noise\nalign 4096\nnoise:';
  const image = bootImage(kernel(`${stepOver} times 4096 nop`));
  const [{ bytes, address }] = image.segments;
  await check(someBytes(4096), 4, async (code, timed) => {
    bytes.set(code, image.symbols.addressOf('noise') - address);
    expect((await boot(image, { timed, maxInstructions: 20_000 })).instructions).toBeGreaterThan(400);
  });
});

it('as a boot sector', async () => {
  await check(someBytes(510), 6, async (code, timed) => {
    const run = await boot(Uint8Array.of(...code, 0x55, 0xaa), { timed, maxInstructions: 5000 });
    expect(run.endedBy === 'program' || run.instructions === 5000).toBe(true);
  });
});

it('as a boot sector that several processors run, with their APICs, MWAIT and locks among the bytes', async () => {
  // Each processor gets the APIC in FS, and handlers that step over a fault.
  const image = bootImage(
    sector(`mov byte [0x8000], 0xea\nmov dword [0x8001], all
      xor bx, bx\nvectors: mov dword [bx], skip\nadd bx, 4\ncmp bx, 4 * 64\njb vectors\nmov edi, 0xc4608
      all: lgdt [cs:pointer]\nmov eax, cr0\ninc ax\nmov cr0, eax\npush 8\npop fs\ndec ax\nmov cr0, eax
      mov dword [fs:0xf0], 0x1ff\nmov [fs:0x300], edi\nimul sp, [fs:0x23], 0x400\nadd sp, 0x4000\njmp noise
      skip: mov bp, sp\ninc word [bp]\niret
      pointer: dw 15\ndd $ + 4\ndq 0, 0xfe0093e000000fff\nnoise:`),
  );
  const start = image.symbols.addressOf('noise') - 0x7c00;
  const little = (value) => [...new Uint8Array(Uint32Array.of(value).buffer)];
  const writeApic = ([offset, value]) => [0x64, 0x66, 0xc7, 0x06, offset & 0xff, offset >> 8, ...little(value)];
  const commands = fc.constantFrom(0xc4500, 0xc4608, 0xc4607, 0xc4400, 0x84020, 0x44031);
  const piece = fc.oneof(
    someBytes(3),
    fc.tuple(fc.nat(0x3f), fc.integer()).map(([index, value]) => writeApic([16 * index, value])),
    commands.map((command) => writeApic([0x300, command])),
    // MONITOR and then MWAIT; PAUSE; LOCK INC; STI; HLT.
    fc.constantFrom([0x66, 0x31, 0xc9, 0x0f, 1, 0xc8, 0x0f, 1, 0xc9], [0xf3, 0x90], [0xf0, 0xff, 7], [0xfb], [0xf4]),
  );
  const presets = fc.constantFrom('prescott-ht', 'pentium-d', 'pentium-ee');
  await check(fc.tuple(fc.array(piece, { minLength: 80 }), presets), 8, async ([pieces, preset], timed) => {
    image.boot.bytes.fill(0x90, start, 510).set(pieces.flat().slice(0, 510 - start), start);
    const run = await boot(image, { preset, timed, maxInstructions: 5000 });
    expect(run.instructions).toBeGreaterThan(270);
  });
});
