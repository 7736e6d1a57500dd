import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MemoryHost } from '../../src/linux/memory-host.ts';
import { startProcess } from '../../src/linux/process.ts';
import { demangle } from '../../src/program/demangle/demangle.ts';
import { isCompiled, readElf } from '../../src/program/elf.ts';
import { UserError } from '../../src/support/errors.ts';
import { cases } from '../support/fuzz.ts';
import { describeWith, scratchFolder } from '../support/tools.ts';
import { build, modelOf, simulate } from './harness.ts';

const folder = scratchFolder();
const bytesOf = (flags) => new Uint8Array(readFileSync(build(folder, 'basics.c', flags)));
const lines = (tool, args, input = '') =>
  execFileSync(tool, args, { input, maxBuffer: 2 ** 26, stdio: 'pipe' })
    .toString()
    .trim()
    .split('\n');
const start = (image) =>
  startProcess(image, {
    model: modelOf('prescott'),
    clock: { cycles: 0, idleCycles: 0, hertz: 1 },
    host: new MemoryHost(),
    memoryLimitBytes: 2 ** 22,
  });

it.each([
  ['MZ\x90\0\x03\0', /Windows.*gcc -m32/],
  ['\xcf\xfa\xed\xfe\x07\0', /Mach-O.*gcc -m32/],
  ['!<arch>\n', /static library/],
  ['\xfd7zXZ\0\0', /is packed.*\.champsimtrace\.xz/],
  [`\x7fELF\x02\x01${'\0'.repeat(10)}\x02\0\xb7\0`, /AArch64/],
  [`\x7fELF\x01\x02${'\0'.repeat(10)}\0\x02\0\x14`, /PowerPC/],
  ['\x7fELF', /cut short/],
])('a foreign file is named for what it is (%#)', (text, message) => {
  const bytes = Buffer.from(text, 'latin1');
  expect(isCompiled(bytes)).toBe(true);
  expect(() => readElf(bytes, 'file')).toThrow(message);
});

it('assembly that begins with MZ is not a Windows program', () =>
  expect(isCompiled(Buffer.from('MZ: nop\n'))).toBe(false));

describeWith(['gcc -m32', 'x86-64 Linux gcc', 'addr2line', 'nm'], 'ELF files', () => {
  it('that cannot run say what to do', () => {
    expect(() => readElf(bytesOf('-m32 -c'), 'a.o')).toThrow(/object file. Link it first.*gcc -m32/);
    expect(() => readElf(bytesOf('-m32 -shared -fPIC'), 'a.so')).toThrow(/shared library/);
    expect(() => readElf(bytesOf('-m32 -gdwarf-5').subarray(0, 5000), 'a')).toThrow(/cut short at 5000 bytes/);
    expect(() => start(readElf(bytesOf('-m32 -gdwarf-5'), 'a'))).toThrow(/ld-linux.so.2.*--sysroot/);
  });

  it.each([
    '-m32 -gdwarf-2 -gno-as-loc-support',
    '-m32 -gdwarf-3',
    '-m64 -gdwarf-4',
    '-m32 -gdwarf-5',
    '-m64 -gdwarf-5',
  ])('give the symbols and lines that binutils does with %s', (flags) => {
    const path = build(folder, 'basics.c', flags);
    const { symbols } = readElf(bytesOf(flags), path);
    const [address, size] = lines('nm', ['-S', path])
      .find((line) => line.endsWith(' main'))
      .split(' ')
      .map((field) => Number.parseInt(field, 16));
    expect(symbols.addressOf('main')).toBe(address);
    expect(symbols.locate(address + size - 1)).toMatchObject({ symbol: 'main', offset: size - 1 });
    const addresses = Array.from({ length: size }, (_, offset) => address + offset);
    const expected = lines('addr2line', ['-s', '-e', path], addresses.map((each) => each.toString(16)).join('\n'));
    const actual = addresses.map((each) => symbols.locate(each)).map(({ file, line }) => `${basename(file)}:${line}`);
    expect(actual).toEqual(expected.map((line) => line.split(' ')[0]));
  });

  it.each(['-m32', '-m64'])('with any damage give a clean error or load (%s)', (flag) => {
    const original = bytesOf(
      `${flag} -g -nostdlib -static -Wl,-e,main,--unresolved-symbols=ignore-all,-z,noseparate-code`,
    );
    const anywhere = fc.nat(original.length - 1);
    const position = fc.oneof(
      fc.nat(300),
      anywhere,
      fc.nat(4000).map((back) => original.length - 1 - back),
    );
    const changes = fc.array(fc.tuple(position, fc.oneof(fc.constantFrom(0, 0x7f, 0x80, 0xff), fc.nat(255))), {
      maxLength: 40,
      size: 'max',
    });
    let loaded = 0;
    fc.assert(
      fc.property(changes, fc.nat(10 * original.length), (edits, cut) => {
        const bytes = original.slice(0, cut);
        for (const [at, value] of edits) bytes[at] = value;
        try {
          const image = readElf(bytes, 'fuzzed');
          image.symbols.locate(image.entry);
          image.symbols.addressOf('absent');
          start(image).close();
          loaded++;
        } catch (error) {
          if (!(error instanceof UserError)) throw error;
        }
      }),
      cases(300),
    );
    expect(loaded).toBeGreaterThan(20);
  });

  it('that are shared libraries give their symbols and lines at run time', () => {
    const library = build(folder, 'basics.c', '-m32 -g -shared -fPIC');
    const program = `${library}-user`;
    execFileSync('gcc', ['-m32', library, '-o', program]);
    const { guest, status } = simulate(program);
    expect(status).toBe(3);
    expect(guest.code.locate(guest.addressOf('compare'))).toEqual({
      symbol: 'compare',
      offset: 0,
      file: 'basics.c',
      line: 10,
    });
    expect(guest.code.locate(guest.addressOf('qsort') + 1)).toMatchObject({ symbol: 'qsort', offset: 1 });
  });
});

describeWith(['g++ -m32', 'nm', 'c++filt'], 'C++ names', () => {
  const path = () => build(folder, 'exceptions.cpp', '-m32 -static');
  const mangled = () => [...new Set(lines('nm', ['-j', path()]).filter((name) => name.startsWith('_Z')))];

  it('read as c++filt has them, or are shortened or left alone', () => {
    const names = mangled();
    const expected = lines('c++filt', [], names.join('\n'));
    const others = names
      .map((name, at) => [demangle(name), expected[at], name])
      .filter(([ours, theirs]) => ours !== theirs);
    expect(names.length).toBeGreaterThan(2000);
    expect(others.length).toBeLessThan(names.length / 100);
    expect(
      others.filter(([ours, theirs, name]) => ours !== name && !theirs.includes(ours.split(' [clone')[0])),
    ).toEqual([]);
  });

  it('can be looked up without their parameters', () => {
    const { symbols } = readElf(readFileSync(path()), 'program');
    expect(symbols.locate(symbols.addressOf('shapes::area<int>')).symbol).toBe(
      'int shapes::area<int>(std::vector<int, std::allocator<int> > const&, unsigned int)',
    );
  });

  it('that are damaged, deep or explosive give some short text', () => {
    const name = fc.constantFrom(...mangled());
    const spliced = fc
      .tuple(name, fc.nat(60), name, fc.nat(60))
      .map(([head, end, tail, from]) => head.slice(0, end) + tail.slice(from));
    const doubling = Array.from({ length: 35 }, (_, index) =>
      `S_IS${index.toString(36)}_S${index.toString(36)}_E`.toUpperCase(),
    ).join('');
    for (const symbol of [
      `_Z1f${'P'.repeat(9000)}i`,
      `_Z1f${'SaI'.repeat(5000)}`,
      `_Z1f1aIiE${doubling}`,
      ...fc.sample(spliced, cases(3000)),
    ]) {
      expect(demangle(symbol).length).toBeLessThan(100_000);
    }
  });
});
