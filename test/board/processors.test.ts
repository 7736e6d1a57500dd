/** Several logical processors, beyond what the kernel of that name checks for itself: endings, notes and the stream. */
import { lastValueFrom, map, toArray } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { loadConfig } from '../../src/host/configs.ts';
import { instructionStream } from '../../src/run/simulate.ts';
import { boot, bootImage, EXAMPLES, failuresOf, imageOf, kernel, numbersIn, sector, timer } from './support.ts';

const HT = { preset: 'prescott-ht' };
const SLEEP = 'mov eax, 0x300000\nxor ecx, ecx\nmonitor\nmwait';
const withApic = (body) => kernel(`%include "second.inc"\n${body}`);
const onBoth = (first, second) => withApic(`call start_second\nsecond\n${second}\nend_second\n${first}`);
const reportOf = ({ message, notes }) => [message, ...notes].join('\n');

describe('a run ends', () => {
  it.each([
    ['hlt', SLEEP, 0, /Processor 0 has halted at .*, processor 1 waits in MWAIT at .* and no interrupt can come/],
    ['jmp $', 'linger\nhlt', 0, /Processor 0 jumps to itself at .*, processor 1 has halted/],
    ['hlt', 'linger\njmp $', 0, /Processor 0 has halted at .*, processor 1 jumps to itself/],
    ['hlt', 'linger\nmov al, 4\nout 0xf4, al', 9, /^$/],
    ['hlt', 'lidt [SCRATCH]\nud2', 139, /A triple fault at .* on processor 1:/],
    ['hlt', 'fninit\npush 0x37e\nfldcw [esp]\nfchs\nwait', 139, /Processor 1 is frozen/],
    ['hlt', 'ipi INIT, 0\nhlt', 0, /sent INIT to the first processor/],
    ['linger\nipi INIT\nhlt', 'jmp $', 0, /^\nThe processor has halted/],
    [`${timer(100)}\nhlt`, 'sti\nhlt', 0, /no interrupt can come/],
    [`${timer(100)}\nor dword [APIC + 0x350], 0x10000\nsti\nhlt`, 'hlt', 0, /no interrupt can come/],
  ])('and says why, for %j beside %j', async (first, second, exitCode, reason) => {
    const run = await boot(onBoth(first, second), HT);
    expect([run.exitCode, reportOf(run)]).toEqual([exitCode, expect.stringMatching(reason)]);
  });

  it('when the only processor waits in MWAIT', async () => {
    const run = await boot(SLEEP, { preset: 'prescott' });
    expect(run.notes).toEqual([
      expect.stringMatching(/^The processor waits in MWAIT at 0x10000a \(.*test.asm:4\) and/),
    ]);
  });
});

describe.each([false, true])('with timing %s, the timer ends an MWAIT', (timed) => {
  const waits = `gate IDT + 8 * 8, CODE0, tick, 0x8e00\nrdtsc\nmov ebp, eax\n${timer(120)}\nsti\n${SLEEP}\nafter: ud2
    tick: rdtsc\nsub eax, ebp\nmov ebp, eax\nmov eax, [esp]\nsame eax, after, "it returns past MWAIT"`;

  it.each([
    ['of the only processor', 'prescott', kernel(waits)],
    ['while the other has halted', 'prescott-ht', onBoth(waits, 'linger\nhlt')],
    ['while the other runs', 'pentium-d', onBoth(waits, 'xor ecx, ecx\nloop $')],
  ])('%s', async (_, preset, text) => {
    const run = await boot(text, { preset, timed, settings: ['clockMHz=1000'] });
    expect([failuresOf(run.output), run.exitCode]).toEqual([[], 1]);
    // 120 ticks of the 8254 are 100.6 microseconds; the rest is the code around them.
    expect(run.register('ebp')).toBeGreaterThan(100_000);
    expect(run.register('ebp')).toBeLessThan(130_000);
  });
});

it.each([
  ['mov dword [APIC + 0x380], 100', /timer is not simulated/],
  ['ipi 0x4140', /delivery mode 1 is not simulated/],
  ['ipi FIXED | 5', /cannot send vector 5/],
  ['ipi FIXED | 0x40', /lost at a local APIC that is disabled/],
  ['mov byte [TPR], 1', /only 32-bit writes/],
  ['mov dword [APIC + 0x30], 1', /no register to write at offset 0x30/],
  ['try\nset_msr 0x1b, APIC\nexpect GP, 0, "x"', /turning off the local APIC is not simulated/],
])('%j leaves a note', async (code, note) => {
  const run = await boot(withApic(code), HT);
  expect([run.exitCode, run.notes]).toEqual([1, [expect.stringMatching(note)]]);
});

it('a board with one processor has no APIC', async () => {
  const run = await boot('mov eax, 1\ncpuid\nmov esi, [0xfee00030]\nmov ecx, 0x1b\nrdmsr', { preset: 'prescott' });
  expect([run.register('edx') & 0x200, run.register('esi')]).toEqual([0, 0xffffffff]);
  expect(run.notes).toEqual([expect.stringContaining('MSR 0x1b is not simulated')]);
});

it('CR8 is the upper half of the task priority', async () => {
  const run = await boot(
    withApic(`call start_long\nmov dword [DIRECTORY + 0x2010], APIC | 0x83
      try\nwide\nmov dword [abs WINDOW + 0x80], 0x57\nmov rax, cr8\nmov ebx, 3\nmov cr8, rbx\nmov ebx, [abs WINDOW + 0x80]
      expect DONE, NONE, "x"\nsame [seen.registers], 5, "CR8"\nsame [seen.registers + 4], 0x30, "TPR"`),
    HT,
  );
  expect([failuresOf(run.output), run.exitCode]).toEqual([[], 1]);
});

it('a broadcast starts all the others, each with its own id, and the BIOS serves them', async () => {
  const run = await boot(
    sector(`lgdt [pointer]\nmov eax, cr0\ninc ax\nmov cr0, eax\npush 8\npop fs\ndec ax\nmov cr0, eax
      mov dword [0x8000], other << 8 | 0xea\nmov dword [fs:dword 0xfee00300], 0xc4608\nhlt
      other: mov eax, 1\ncpuid\nshr ebx, 24\nimul sp, bx, 0x1000\nlea ax, [bx + 0x0e30]\nint 0x10\nhlt
      pointer: dw 15\ndd $ + 4\ndq 0, 0x00cf93000000ffff`),
    { preset: 'pentium-ee' },
  );
  expect([...run.output].sort().join('')).toBe('123');
});

describe('work beside a processor that waits', () => {
  const cyclesOn = async (preset) =>
    numbersIn((await boot(imageOf(EXAMPLES, 'waiting'), { preset, timed: true })).output);

  it('is slowed by a sibling that spins, less so with PAUSE, and not at all by one in MWAIT', async () => {
    const [alone, ...others] = await cyclesOn('prescott-ht');
    const [spinning, pausing, sleeping] = others.map((cycles) => cycles / alone);
    expect(pausing).toBeGreaterThan(1.05);
    expect(spinning).toBeGreaterThan(1.1 * pausing);
    expect(sleeping).toBeCloseTo(1, 1);
  });

  it('is not slowed by another core', async () => {
    const [alone, ...others] = await cyclesOn('pentium-d');
    expect(others.map((cycles) => cycles / alone)).toEqual(Array(3).fill(expect.closeTo(1, 1)));
  });
});

it('a kernel that starts no other processor takes the cycles that it takes with only one', async () => {
  const image = bootImage(kernel(`mov dword [resume], finish\n${timer(10)}\nsti\nhlt`));
  const cyclesWith = async (threads) => {
    const settings = [`topology.threadsPerCore=${threads}`];
    return (await boot(image, { preset: 'prescott-ht', settings, timed: true })).cycles;
  };
  expect(await cyclesWith(2)).toBe(await cyclesWith(1));
});

describe('the stream', () => {
  const batchesOf = (image) => {
    const copy = map(({ processor, code, count, halts, drain }) => ({ processor, code, count, halts, drain }));
    return lastValueFrom(instructionStream({ image, config: loadConfig(HT.preset) }).pipe(copy, toArray()));
  };

  it('keeps a view of the code for each processor', async () => {
    const batches = await batchesOf(imageOf(EXAMPLES, 'waiting'));
    const viewsOf = (number) =>
      new Set(batches.filter(({ processor }) => processor === number).map(({ code }) => code));
    expect([viewsOf(0).size, viewsOf(1).size, new Set(batches.map(({ code }) => code)).size]).toEqual([1, 1, 2]);
  });

  it('has nothing of a processor in MWAIT until the store that wakes it has drained', async () => {
    const work = 'mov ecx, 10000\nloop $';
    const batches = await batchesOf(bootImage(onBoth(`${work}\nmov [0x300000], eax\n${work}`, `${SLEEP}\njmp $`)));
    const asleep = batches.findIndex(({ halts }) => halts);
    const awake = batches.findIndex(({ processor }, index) => index > asleep && processor === 1);
    const alone = batches.slice(asleep + 1, awake);
    expect(alone.reduce((sum, { count }) => sum + count, 0)).toBeGreaterThan(9000);
    expect(alone.map(({ drain }) => drain)).toEqual(alone.map((_, index) => index === alone.length - 1));
    expect(Math.max(...batches.slice(awake).map(({ count }) => count))).toBe(64);
  });
});
