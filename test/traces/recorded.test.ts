import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { examplePath } from '../../src/host/examples.ts';
import { loadConfig, loadProgram, simulate } from '../../src/index.ts';
import { record } from '../../src/run/record.ts';
import { simulateOrReplay } from '../../src/run/replay.ts';
import { readUops } from '../../traces/uops/reader.ts';
import { UopsWriter } from '../../traces/uops/writer.ts';
import { commandLine } from '../cli/support.ts';
import { describeWith } from '../support/tools.ts';

const [p6, netburst, prescott] = ['p6', 'netburst', 'prescott'].map((name) => loadConfig(name));
const SAMPLE = readFileSync('traces/samples/version-1.uops');
const SAMPLE_SOURCE = readFileSync('traces/samples/version-1-recorded.asm', 'utf8');

async function recorded(image, config, options = {}) {
  const pieces = [];
  const { result } = await record({ image, config }, options, (subject) => {
    const writer = new UopsWriter((piece) => pieces.push(Buffer.from(piece)), subject, gzipSync);
    return { code: writer, add: (batch) => writer.add(batch), finish: async (ending) => writer.finish(ending) };
  });
  return { bytes: Buffer.concat(pieces), result };
}

async function replayed(bytes, config, options = {}) {
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += 1000) yield bytes.subarray(at, at + 1000);
  }
  const recording = { name: 'x.uops', open: () => readUops(chunks(), 'x.uops') };
  return (await simulateOrReplay({ recording, config }, options)).result;
}

const live = async (image, config, options = {}) => (await simulate({ image, config }, options)).result;

/** Code that only a wrong path ran has no symbol in a replay, so the profile is left out. */
const timing = ({ program, profile, notes, ...rest }) => rest;

/** Each return is predicted to go to code that never runs, and that keeps changing between a divide and two NOPs. */
const WRONG_PATHS = `section .text write
    mov ecx, 1000
again:
    call elsewhere
never:
    div ebx
    times 20 imul ebx, ebx
elsewhere:
    mov dword [esp], back
    ret
back:
    test cl, 255
    jnz same
    xor word [never], 0xf3f7 ^ 0x9090
same:
    dec ecx
    jnz again
`;

describe('a replay', () => {
  const examples = ['collatz', 'denormal'];
  it.each([
    ...examples.map((name) => [name, readFileSync(examplePath(name), 'utf8')]),
    ['the sample', SAMPLE_SOURCE],
    ['changing wrong paths', WRONG_PATHS],
    ['a jump to nowhere', 'mov eax, 0x1234\njmp eax'],
    ['an invalid opcode', 'nop\ndb 0xff, 0xff'],
  ])('of %s, recorded with no machine, equals the live run on each', async (name, text) => {
    const image = loadProgram(text, name);
    const region = { maxInstructions: 6000 };
    const { bytes } = await recorded(image, p6, { ...region, functional: true });
    for (const config of [p6, netburst]) {
      expect(timing(await replayed(bytes, config))).toEqual(timing(await live(image, config, region)));
    }
  });

  it('of threads, recorded in turn on one logical processor, equals that run and says so', async () => {
    const config = loadConfig('pentium-d');
    const image = loadProgram(readFileSync(examplePath('ht-latency')), 'ht-latency.asm');
    const { bytes, result } = await recorded(image, config);
    expect(timing(await replayed(bytes, config))).toEqual(timing(result));
    expect([result.processors, result.notes]).toEqual([undefined, [expect.stringContaining('took turns on one')]]);
    expect((await recorded(loadProgram('nop', 'x'), config)).result.notes).toEqual([]);
    await expect(record({ image, config, alongside: [image] }, {})).rejects.toThrow(/holds one program/);
  });

  it('has the same bytes whichever machine it was recorded on', async () => {
    const image = loadProgram(WRONG_PATHS, 'x');
    const [first, second] = [await recorded(image, p6), await recorded(image, netburst)];
    expect(first.result.squashedUops).toBeGreaterThan(1000);
    expect(first.bytes.equals(second.bytes)).toBe(true);
  });

  it('keeps a recorded region, and applies its own', async () => {
    const image = loadProgram(readFileSync(examplePath('collatz')), 'collatz.asm');
    const region = { skip: 1234, warmup: 3001, maxInstructions: 5003 };
    const expected = timing(await live(image, netburst, region));
    expect(timing(await replayed((await recorded(image, p6, region)).bytes, netburst))).toEqual(expected);
    const whole = await recorded(image, p6, { maxInstructions: 20_000, functional: true });
    expect(timing(await replayed(whole.bytes, netburst, region))).toEqual(expected);
  });

  it('keeps the loop of --repeat, and addresses that a double cannot subtract exactly', async () => {
    const text = 'bits 64\nmov rax, 0x7fffffffffff0000\nprefetcht0 [rax]\nprefetcht0 [rsp]\nadd r9, r8';
    const image = loadProgram(text, 'x', { repeat: 1000 });
    const { bytes, result } = await recorded(image, prescott);
    expect(result.loop).toBeDefined();
    expect(timing(await replayed(bytes, prescott))).toEqual(timing(result));
    await expect(replayed(bytes, netburst)).rejects.toThrow(/64-bit code, and netburst has no EM64T/);
  });

  it('is refused on a machine that lacks one of its instructions', async () => {
    const { bytes } = await recorded(loadProgram('nop\naddpd xmm0, xmm1', 'x'), netburst);
    await expect(replayed(bytes, p6)).rejects.toThrow(/'addpd xmm0, xmm1' at 0x\w+, and p6 has no SSE2/);
  });

  it('is not recorded where it could not be exact', async () => {
    const far = loadProgram('push cs\npush there\nretf\nthere: nop', 'x');
    await expect(recorded(far, p6)).rejects.toThrow(/Cannot record 'retf'.*one code segment/);
    const sector = loadProgram('org 0x7c00\nhlt\ntimes 510-($-$$) db 0\ndw 0xaa55', 'x.asm', { boot: true });
    await expect(recorded(sector, p6)).rejects.toThrow(/Cannot record a --boot run/);
  });
});

describe('the version 1 sample', () => {
  it('still replays as its program runs', async () => {
    const expected = await live(loadProgram(SAMPLE_SOURCE, 'version-1-recorded.asm'), netburst);
    expect(await replayed(SAMPLE, netburst)).toMatchObject({
      exitCode: 7,
      instructions: 1 + 20 * 12 + 4,
      cycles: expected.cycles,
    });
  });

  it('is refused with an offset wherever it is cut', async () => {
    for (let length = 0; length < SAMPLE.length; length += 29) {
      const replay = replayed(SAMPLE.subarray(0, length), p6, { functional: true });
      await expect(replay).rejects.toThrow(`x.uops is cut short at byte ${length}`);
    }
  });

  it('is refused, or means the same, whichever byte is changed', async () => {
    const right = await replayed(SAMPLE, p6);
    for (let at = 0; at < SAMPLE.length; at += 7) {
      const damaged = Buffer.from(SAMPLE);
      damaged[at] ^= 0x10;
      // Gzip does not check its own time stamp.
      const outcome = await replayed(damaged, p6).catch((error) => error);
      if (outcome instanceof Error) expect(String(outcome)).toMatch(/^UserError: x.uops .*(byte \d+|version)/);
      else expect(outcome).toEqual(right);
    }
  });
});

describeWith(['gcc -m32'], 'a recording', () => {
  const { folder, run, read } = commandLine();

  it('replays a program with threads, a signal and generated code exactly', async () => {
    writeFileSync(
      join(folder, 'mixed.c'),
      `#include <pthread.h>
       #include <signal.h>
       #include <string.h>
       #include <sys/mman.h>
       #include <time.h>
       static volatile int sum;
       static void handle(int number) { sum += number; }
       static void *count(void *unused) { for (int i = 0; i < 100; i++) sum += i % 7; return unused; }
       int main(void) {
         pthread_t thread;
         pthread_create(&thread, 0, count, 0);
         signal(SIGUSR1, handle);
         raise(SIGUSR1);
         for (int round = 0; round < 3; round++) {
           char *page = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
           memset(page, 0x40 + round, 50 + round);
           page[50 + round] = 0xc3;
           mprotect(page, 4096, PROT_READ | PROT_EXEC);
           __asm__ volatile("call *%0" : : "b"(page) : "eax", "ecx", "edx", "memory");
           munmap(page, 4096);
         }
         pthread_join(thread, 0);
         return clock() > 0 ? 3 : 4;
       }`,
    );
    execFileSync('gcc', ['-m32', '-O1', '-static', '-pthread', 'mixed.c', '-o', 'mixed'], { cwd: folder });
    const image = loadProgram(new Uint8Array(readFileSync(join(folder, 'mixed'))), 'mixed');
    for (const region of [{}, { function: 'mprotect' }]) {
      const { bytes, result } = await recorded(image, netburst, region);
      const replay = await replayed(bytes, netburst);
      expect([result.exitCode, result.instructions > 0]).toEqual([3, true]);
      expect(timing(replay)).toEqual(timing(result));
      const hottest = ({ profile }) => profile.functions.map(({ name, cycles }) => [name, cycles]);
      expect(hottest(replay)).toEqual(hottest(result));
    }
  });

  it('can be swept, and refuses flags that need the program', async () => {
    writeFileSync(join(folder, 'sample'), SAMPLE);
    run(['sweep', 'sample', '--config', 'netburst', '--out', 'swept']);
    expect(read('swept/results.csv')).toContain(`sample,netburst,${(await replayed(SAMPLE, netburst)).cycles},`);
    expect(run(['sample', '--function', 'work']).stderr).toContain('--function needs the program itself');
  });
});
