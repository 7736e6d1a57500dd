import { lastValueFrom, tap } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { processorModel } from '../../pipelines/config/cpuid.ts';
import { exampleText } from '../../src/host/examples.ts';
import { crack, instructionStream, loadConfig, loadProgram, MemoryHost, pipeline, simulate } from '../../src/index.ts';
import { QUANTUM } from '../../src/run/turns.ts';

const program = (text, name = 'test.asm') => loadProgram(text, name);
const example = (name) => program(exampleText(name), name);
const run = async (image, preset, setup, options) =>
  (await simulate({ image, config: loadConfig(preset), ...setup }, options)).result;

/** The threads of ht-latency, with other work to do. EBP is 1 in the new thread. */
const twoThreads = (work, data = '') =>
  program(
    `${exampleText('ht-latency')
      .replace(/^work:[\s\S]*?ret$/m, `work: cmp esp, stack_top\nsetb bl\nmovzx ebp, bl\n${work}\nret`)
      .replace('section .bss', `section .data\n${data}\nsection .bss`)}`,
  );
const countdown = (count, tail = '') => `mov ecx, ${count}\n.top: imul eax, eax\ndec ecx\njnz .top\n${tail}`;
const syscall = (...values) => `${values.map((value, at) => `mov e${'abcd'[at]}x, ${value}`).join('\n')}\nint 0x80`;

describe('the examples', () => {
  const speedUp = async (name, preset, args) => (await run(example(name), preset, { args })).inTurn.speedUp;

  it.each(['northwood-ht', 'prescott-ht'])('%s gains on two chains of multiplies', async (preset) => {
    expect(await speedUp('ht-latency', preset)).toBeGreaterThan(1.7);
  });

  it('Hyper-Threading gains nothing on one port, and two cores do', async () => {
    expect(await speedUp('ht-same-port', 'northwood-ht')).toBeCloseTo(1, 1);
    expect(await speedUp('ht-same-port', 'pentium-d')).toBeGreaterThan(1.7);
  });

  it('false sharing wastes the second core, and padding cures it', async () => {
    expect(await speedUp('false-sharing', 'pentium-d')).toBeLessThan(1.2);
    expect(await speedUp('false-sharing', 'pentium-d', ['padded'])).toBeGreaterThan(1.7);
  });

  it.each(['northwood-ht', 'pentium-d', 'pentium-ee'])('the spin lock loses no addition on %s', async (preset) => {
    const result = await run(example('spin-lock'), preset);
    expect(result.exitCode).toBe(0);
    expect(result.profile.instructions.find(({ text }) => text === 'pause').instructions).toBeGreaterThan(50);
    expect(await run(example('spin-lock'), preset)).toEqual(result);
  });

  it('without PAUSE, the waiting thread slows its sibling', async () => {
    const cycles = async (image) => (await run(image, 'northwood-ht', {}, { inTurn: false })).cycles;
    const impatient = program(exampleText('spin-lock').replace(/^ +pause$/m, ''));
    expect(await cycles(impatient)).toBeGreaterThan(1.2 * (await cycles(example('spin-lock'))));
  });
});

describe('one thread alone', () => {
  const pairs = [
    ['northwood-ht', 'northwood'],
    ['prescott-ht', 'prescott'],
  ];
  it.each(['collatz', 'lock', 'replay'].flatMap((name) => pairs.map((pair) => [name, ...pair])))(
    'takes as long in %s on %s as on %s',
    async (name, on, off) => {
      const model = processorModel(loadConfig(off));
      const figures = async (preset) => ({
        ...(await run(example(name), preset, { model }, { maxInstructions: 30_000 })),
        config: undefined,
      });
      expect(await figures(on)).toEqual(await figures(off));
    },
  );
});

describe('the instruction stream', () => {
  it.each([{}, { skip: 500, warmup: 700 }, { function: 'work' }])(
    'gives each batch to the wanted processor or a halted one, with %j',
    async (region) => {
      const config = loadConfig('pentium-ee');
      const setup = { image: example('spin-lock'), config, alongside: [program(countdown(3000))] };
      const [awake, seen] = [new Set(), new Set()];
      const check = tap(({ processor, halts, count, clock }) => {
        if (awake.has(processor)) expect(processor).toBe(clock.wanted);
        if (awake.size > 1 && !halts) expect(count).toBeLessThanOrEqual(QUANTUM);
        seen.add(processor);
        awake[halts ? 'delete' : 'add'](processor);
      });
      await lastValueFrom(instructionStream(setup, region).pipe(check, crack(config), pipeline(config)));
      expect([...seen].sort()).toEqual([0, 1, 3]);
    },
  );
});

describe.each([{ functional: true }, { functional: false }])('a region of two threads, with %j', (mode) => {
  const image = twoThreads(countdown(1000));
  const instructions = async (region) => (await run(image, 'pentium-d', {}, { ...mode, ...region })).instructions;

  it('counts the instructions of both', async () => {
    expect(await instructions({ skip: 1000, warmup: 1001, maxInstructions: 2003 })).toBe(2003);
  });

  it('covers the call of a function in each', async () => {
    const uneven = twoThreads('lea ecx, [ebp*8 + 1]\nshl ecx, 8\n.top: dec ecx\njnz .top');
    const result = await run(uneven, 'pentium-d', {}, { ...mode, function: 'work' });
    const inside = 2 * (256 + 9 * 256 + 6);
    expect(result.instructions - inside).toBeGreaterThanOrEqual(0);
    expect(result.instructions - inside).toBeLessThan(20);
    expect(result.notes.join()).toContain("2 calls of 'work'");
  });
});

describe('programs alongside', () => {
  const [short, long] = [program(countdown(1000), 'short'), program(countdown(3000), 'long')];

  it('all run to their end, and in turn take the sum of their times alone', async () => {
    const result = await run(short, 'pentium-ee', { alongside: [long, short] });
    const [shortAlone, longAlone] = [await run(short, 'pentium-ee'), await run(long, 'pentium-ee')];
    expect(result.processors.map(({ processor, program, instructions }) => [processor, program, instructions])).toEqual(
      [
        [0, 'short', 3001],
        [2, 'long', 9001],
        [3, 'short', 3001],
      ],
    );
    expect(result.inTurn.cycles).toBe(2 * shortAlone.cycles + longAlone.cycles);
    // IMUL takes 10 cycles on Prescott.
    expect(result.cycles).toBeGreaterThan(3000 * 10);
    expect(result.cycles).toBeLessThan(result.inTurn.cycles);
  });

  it('have memory of their own, at the same addresses', async () => {
    const counter = program('mov ecx, 2000\ntop: inc dword [n]\nloop top\nsection .bss\nn: resd 1');
    const { counters } = await run(counter, 'pentium-d', { alongside: [counter] });
    expect(counters.coherenceMisses).toBe(0);
  });

  it('leave the streams and the status to the main program', async () => {
    const echo = (status) =>
      program(
        `${syscall(3, 0, 'text', 2)}\n${syscall(4, 1, 'text', 2)}\n${syscall(1, status)}\nsection .bss\ntext: resb 2`,
      );
    const host = new MemoryHost({ stdin: 'abcd' });
    const result = await run(echo(3), 'pentium-ee', { host, alongside: [echo(4), program('div ecx', 'crash')] });
    expect([result.exitCode, result.message, host.stdout.text]).toEqual([3, undefined, 'ab']);
    expect(host.stdin.read(new Uint8Array(9))).toBe(2);
    expect(result.alongside).toMatchObject([
      { processor: 2, exitCode: 4 },
      { processor: 3, program: 'crash', exitCode: 136, message: expect.stringContaining('SIGFPE') },
    ]);
  });

  it('may see and use only their own processors', async () => {
    const mask = program(`${syscall(242, 0, 4, 'set')}\n${syscall(1, '[set]')}\nsection .bss\nset: resd 1`);
    const result = await run(mask, 'pentium-ee', { alongside: [mask] }, { functional: true });
    expect([result.exitCode, result.alongside[0].exitCode]).toEqual([0b0111, 0b1000]);
  });

  it("do not move each other's clocks by sleeping", async () => {
    const sleeper = program(`${syscall(162, 'span', 0)}\nsection .data\nspan: dd 100, 0`);
    const reader = program(countdown(500, `rdtsc\n${syscall(1).replace('int', 'mov ebx, edx\nint')}`));
    expect((await run(reader, 'pentium-d', { alongside: [sleeper] })).exitCode).toBe(0);
    expect((await run(sleeper, 'pentium-d', { alongside: [reader] })).alongside[0].exitCode).toBe(0);
  });

  it('wait for --skip, and are cut off by the limit', async () => {
    const forever = program('top: jmp top');
    const result = await run(short, 'northwood-ht', { alongside: [forever] }, { skip: 2000, maxInstructions: 20_000 });
    expect(result.processors.map(({ instructions }) => instructions)).toEqual([1001, 18_999]);
    expect([result.endedBy, result.alongside[0].endedBy, result.inTurn.speedUp > 1]).toEqual(['limit', 'limit', true]);
  });

  it.each([
    ['p6', 1, /each of the 2 programs, and p6 has 1 logical processor\. Use --config northwood-ht or pentium-d/],
    ['pentium-d', 2, /Use --config pentium-ee\./],
    ['pentium-ee', 4, /--set topology\.cores=3/],
  ])('are refused when %s has no processor for %i', async (preset, count, message) => {
    await expect(run(short, preset, { alongside: new Array(count).fill(short) })).rejects.toThrow(message);
  });
});

describe('the run in turn', () => {
  const rally = (wait) =>
    twoThreads(
      `mov ecx, 100\n.wait: ${wait}\ncmp [turn], ebp\njne .wait\nxor dword [turn], 1\nloop .wait`,
      'turn: dd 0',
    );

  it('takes the cycles of the same core alone', async () => {
    const [together, alone] = [
      await run(example('ht-latency'), 'northwood-ht'),
      await run(example('ht-latency'), 'northwood'),
    ];
    expect(together.inTurn).toEqual({ cycles: alone.cycles, speedUp: alone.cycles / together.cycles });
    expect(alone.inTurn).toBeUndefined();
  });

  it('can be left out', async () => {
    expect((await run(example('ht-latency'), 'pentium-d', {}, { inTurn: false })).inTurn).toBeUndefined();
  });

  it('passes the processor on at PAUSE', async () => {
    const { inTurn } = await run(rally('pause'), 'northwood-ht');
    expect(inTurn.cycles).toBeLessThan(200 * 1000);
  });

  it('is given up when threads spin without PAUSE', async () => {
    const { inTurn, notes, exitCode } = await run(rally('nop'), 'northwood-ht');
    expect([inTurn, exitCode]).toEqual([undefined, 0]);
    expect(notes.join()).toMatch(/no speed-up.*had not ended.*spin without PAUSE/);
  });

  it('gets the same input and prints nothing', async () => {
    const echo = `test ebp, ebp\njnz .end\n${syscall(3, 0, 'text', 1)}\n${syscall(4, 1, 'text', 1)}\nmovzx ecx, byte [text]\nshl ecx, 6\ninc ecx\n.top: loop .top\n.end:`;
    const image = twoThreads(echo, 'text: db 0');
    const host = new MemoryHost({ stdin: 'z!' });
    const { inTurn } = await run(image, 'northwood-ht', { host });
    const alone = await run(image, 'northwood', { host: new MemoryHost({ stdin: 'z' }) });
    expect([inTurn.cycles, host.stdout.text, host.stdin.read(new Uint8Array(9))]).toEqual([alone.cycles, 'z', 1]);
  });

  it('does not happen to a program that changed files', async () => {
    const append = `${syscall(5, 'name', 0o2101, 0o644)}\nmov esi, eax\n${syscall(4, 'esi', 'name', 1)}`;
    const host = new MemoryHost();
    const { inTurn, notes } = await run(twoThreads(append, 'name: db "log", 0'), 'pentium-d', {
      host,
      writable: ['.'],
    });
    expect([inTurn, host.files.status(host.absolute('log')).size]).toEqual([undefined, 2]);
    expect(notes.join()).toContain('changed files');
  });

  it('can be interrupted, and leaves the result whole', async () => {
    const controller = new AbortController();
    const image = twoThreads(countdown(30_000));
    const onProgress = ({ instructions }) => instructions > 181_000 && controller.abort();
    const result = await run(image, 'pentium-d', {}, { signal: controller.signal, onProgress });
    expect([result.endedBy, result.inTurn]).toEqual(['program', undefined]);
    expect(result.notes.join()).toContain('interrupted');
  });
});
