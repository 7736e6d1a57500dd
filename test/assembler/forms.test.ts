/** Every instruction form up to SSE3 gives the bytes that nasm and as give. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import iced from 'iced-x86';
import { expect, it } from 'vitest';
import { assembleBytes } from '../../src/assembler/assemble.ts';
import { SCALE } from '../support/fuzz.ts';
import { describeWith, scratchFolder } from '../support/tools.ts';
import { referenceLines, run, toHex } from './oracles.ts';
import { allCodes, decodeOne, forEachSample } from './samples.ts';

/** A disassembler prints a branch's target as an address; an assembler needs it near the instruction. */
function withNearbyTarget(text, name, here) {
  if (!/_rel\d/.test(name)) return text;
  return text.replace(/\S+$/, `${here}+${/_rel8/.test(name) ? 20 : 2000}`);
}

function formatted(bitness, syntax, here, configure) {
  const formatter = new iced.Formatter(syntax);
  formatter.ripRelativeAddresses = true;
  configure?.(formatter);
  const samples = [];
  forEachSample(bitness, SCALE, (name, instruction) => {
    samples.push({ name, text: withNearbyTarget(formatter.format(instruction), name, here) });
  });
  return samples;
}

/** objdump's Intel syntax is the one that GNU as reads. */
function dumped(bitness, folder) {
  const SLOT = 32;
  const names = [];
  const bytes = [];
  forEachSample(bitness, SCALE, (name, _, encoded) => {
    names.push(name);
    bytes.push(...encoded, ...new Array(SLOT - encoded.length).fill(0xf8));
  });
  writeFileSync(join(folder, 'samples.bin'), Uint8Array.from(bytes));
  const machine = { 16: 'i8086', 32: 'i386', 64: 'i386:x86-64' }[bitness];
  const listing = run(
    'objdump',
    ['-D', '-b', 'binary', '-m', machine, '-M', 'intel', '--no-show-raw-insn', 'samples.bin'],
    folder,
  );
  return [...listing.matchAll(/^\s*([\da-f]+):\t([^#\n]*)/gm)].flatMap(([, address, text]) => {
    const name = names[Number.parseInt(address, 16) / SLOT];
    // These spell out bits that mean nothing: a REX prefix with no effect, and an index that is none.
    const plain = text.replace(/rex\S* |\+?[er]iz\*\d/g, '').trim();
    return name ? [{ name, text: withNearbyTarget(plain, name, '.') }] : [];
  });
}

const SYNTAXES = {
  NASM: {
    tool: 'nasm',
    header: (bits) => `bits ${bits}`,
    samples: (bits) =>
      formatted(bits, iced.FormatterSyntax.Nasm, '$', (f) => {
        f.ripRelativeAddresses = false;
      }),
  },
  'AT&T': {
    tool: 'as',
    header: (bits) => `.code${bits}`,
    samples: (bits) => formatted(bits, iced.FormatterSyntax.Gas, '.'),
  },
  'AT&T with suffixes': {
    tool: 'as',
    header: (bits) => `.code${bits}`,
    samples: (bits) =>
      formatted(bits, iced.FormatterSyntax.Gas, '.', (formatter) => {
        formatter.gasShowMnemonicSizeSuffix = true;
      }),
  },
  'GNU Intel': { tool: 'as', header: (bits) => `.code${bits}; .intel_syntax noprefix`, samples: dumped },
};

/** Mode and text of what the oracles accept and get wrong. */
const ORACLE_FAULTS = [
  // NASM leaves out the operand-size prefix.
  /^(32|64) retw \w/,
  // NASM gives a 16-bit push four bytes of immediate.
  /^64 o16 push \w+h$/,
  // GNU as takes the target of these for an address in memory.
  /jmp[wd] +\./,
  // GNU as cuts the address to 16 bits with no warning.
  /^16 .*[ ,:*]0x[\dA-Fa-f]{5,8}(,|$)/,
  // GNU as adds a prefix that SYSRET ignores.
  /^16 sysretl/,
  // The source of this form has 16 bits on Intel's processors, and GNU as wants 32.
  /movsxd (r\d+w|\w\w),/,
];

const plainFormatter = new iced.Formatter(iced.FormatterSyntax.Intel);

/** What some bytes do. XCHG and TEST do the same either way round. */
function meaning(bytes, bitness) {
  const instruction = decodeOne(bytes, bitness);
  const text = plainFormatter.format(instruction).replaceAll('st(0)', 'st');
  const whole = instruction.length === bytes.length;
  instruction.free();
  if (!whole) return toHex(bytes);
  return /^(xchg|test) /.test(text) ? text.split(/[ ,]/).sort().join() : text;
}

function ourBytes(source) {
  try {
    return assembleBytes(source).bytes;
  } catch (error) {
    return error.message.split('\n')[0];
  }
}

describeWith(['nasm', 'as', 'ld', 'objcopy', 'objdump'], 'instruction forms', () => {
  const folder = scratchFolder();
  for (const [syntax, { tool, header, samples }] of Object.entries(SYNTAXES)) {
    it.each([16, 32, 64])(`${syntax} in %i bits`, (bitness) => {
      const all = samples(bitness, folder);
      const lines = [...new Set(all.map(({ text }) => text))];
      const expected = referenceLines(tool, header(bitness), lines, folder, bitness);
      const differences = lines.flatMap((line, index) => {
        const theirs = expected[index];
        if (!theirs || ORACLE_FAULTS.some((fault) => fault.test(`${bitness} ${line}`))) return [];
        const ours = ourBytes(`${header(bitness)}\n${line}`);
        if (typeof ours === 'string') return [`${line}: ${toHex(theirs)}, but ${ours}`];
        const equivalent = ours.length === theirs.length && meaning(ours, bitness) === meaning(theirs, bitness);
        return equivalent ? [] : [`${line}: ${toHex(theirs)}, but ${toHex(ours)}`];
      });
      expect(differences).toEqual([]);

      // The oracle refuses some of what disassemblers print, but it must have judged nearly every form.
      const accepted = new Set(lines.filter((_, index) => expected[index]));
      const judged = new Set(all.filter(({ text }) => accepted.has(text)).map(({ name }) => name));
      expect(judged.size / allCodes(bitness).length).toBeGreaterThan(0.95);
    });
  }
});
