/** Whole assembly routines from GMP and OpenSSL, against the cycle counts that their authors measured. */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadConfig } from '../../src/host/configs.ts';
import { MemoryHost } from '../../src/linux/memory-host.ts';
import { readElf } from '../../src/program/elf.ts';
import type { ProgramImage } from '../../src/program/image.ts';
import { simulate } from '../../src/run/simulate.ts';
import { type Omission, type Point, readTable, type Validation } from './point.ts';

const DRIVER = fileURLToPath(new URL('routines.c', import.meta.url));

const LIBRARIES: Record<string, { archive: string; group: string; flags: readonly string[] }> = {
  gmp: { archive: 'libgmp.a', group: 'GMP', flags: ['-DSHORT=64', '-DLONG=256'] },
  openssl: { archive: 'libcrypto.a', group: 'OpenSSL', flags: ['-DSHORT=256', '-DLONG=1024', '-DOPENSSL'] },
};

/** How the driver calls a routine, and what must run first. */
const CALLS: readonly (readonly [RegExp, string, string?])[] = [
  [/^sha512/, 'HASH_128'],
  [/_block(_asm)?_data_order$/, 'HASH_64'],
  [/^ChaCha20/, 'CHACHA'],
  [/^poly1305/, 'POLY1305', 'poly1305_init(data.state, data.other, data.out)'],
  [/^gcm_ghash/, 'GHASH'],
  [/^RC4$/, 'STREAM', 'RC4_set_key(data.state, 16, data.other)'],
  [/^AES_encrypt$/, 'BLOCK_16', 'AES_set_encrypt_key(data.other, 128, data.state)'],
  [/_(add|sub)_n_/, 'TWO_SOURCES'],
  [/_(addmul|submul|mul|divexact)_1_/, 'BY_LIMB'],
  [/_[lr]shift_/, 'SHIFT'],
  [/_divrem_1_/, 'DIVIDE'],
];

function buildRoutine(library: string, symbol: string, libraries: string): ProgramImage | undefined {
  const { archive, flags } = LIBRARIES[library];
  const [, call, setup = ''] = CALLS.find(([pattern]) => pattern.test(symbol)) ?? [];
  if (!call) return undefined;
  const folder = mkdtempSync(join(tmpdir(), 'uopsim-routine-'));
  try {
    const program = join(folder, symbol);
    const defines = [`-DROUTINE=${symbol}`, `-DCALL=${call}`, `-DSETUP=${setup}`, ...flags];
    const build = ['-m32', '-O2', '-std=gnu11', '-static', ...defines, DRIVER, join(libraries, archive), '-o', program];
    execFileSync('gcc', build, { stdio: 'pipe' });
    return readElf(readFileSync(program), symbol);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

async function timeRoutine(image: ProgramImage, machine: string): Promise<number> {
  const host = new MemoryHost({});
  const { result } = await simulate({ image, config: loadConfig(machine), host });
  if (result.exitCode !== 0) throw new Error(`${image.name} failed on ${machine}: ${result.message}`);
  return Number.parseFloat(host.stdout.text);
}

/** `libraries` is a folder with Debian's i386 libgmp.a and libcrypto.a. */
export async function validateRoutines(folder: string, libraries: string | undefined): Promise<Validation> {
  const points: Point[] = [];
  const omissions: Omission[] = [];
  const images = new Map<string, ProgramImage | undefined>();
  for (const { library, symbol, machine, cycles } of readTable(folder, 'routines.csv')) {
    const { archive, group } = LIBRARIES[library];
    if (libraries === undefined || !existsSync(join(libraries, archive))) {
      omissions.push({ machine, name: symbol, reason: `${archive} was not found; see --libraries` });
      continue;
    }
    if (!images.has(symbol)) images.set(symbol, buildRoutine(library, symbol, libraries));
    const image = images.get(symbol);
    if (!image) {
      omissions.push({ machine, name: symbol, reason: 'the driver does not know its arguments' });
      continue;
    }
    const simulated = await timeRoutine(image, machine);
    points.push({ machine, group, name: symbol, measured: Number(cycles), simulated });
  }
  return { points, omissions };
}
