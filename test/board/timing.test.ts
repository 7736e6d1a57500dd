/** What the system architecture does to the pipeline. Kernels read the model's counters with RDPMC. */
import { describe, expect, it } from 'vitest';
import { MODEL_COUNTERS } from '../../src/core/privileged/instructions.ts';
import { loadConfig } from '../../src/host/configs.ts';
import { COUNTERS, Mark } from '../../src/stream/timing.ts';
import { boot, bootImage, EXAMPLES, failuresOf, imageOf, kernel, numbersIn, timer } from './support.ts';

const PAGES = 20;

const images = new Map();

/** How far a counter moves over `body`. */
async function counted(counter, setup, body, preset) {
  const read = `mov ecx, ${2 + MODEL_COUNTERS.indexOf(counter)}\nrdpmc`;
  const text = kernel([setup, read, 'mov ebp, eax', body, read, 'sub eax, ebp', 'mov ebp, eax'].join('\n'));
  if (!images.has(text)) images.set(text, bootImage(text));
  return (await boot(images.get(text), { preset, timed: true })).register('ebp');
}

const mapping = (bits, first = 0x300000) =>
  Array.from({ length: PAGES }, (_, page) => `mov dword [TABLE + ${4 * page}], ${first + 4096 * page + bits}`).join(
    '\n',
  );
const TOUCH = Array.from({ length: PAGES }, (_, page) => `mov eax, [WINDOW + ${(4096 + 64) * page}]`).join('\n');
const RELOAD = 'mov eax, cr3\nmov cr3, eax';
const WARM = `${mapping(3)}\ncall start_paging\n${TOUCH}`;

describe.each(['p6', 'netburst'])('on %s', (preset) => {
  it.each([
    ['with paging off', 0, '', TOUCH],
    ['of pages that it holds', 0, WARM, TOUCH],
    ['after a load of CR3', PAGES, WARM, `${RELOAD}\n${TOUCH}`],
    ['after INVLPG', 1, WARM, `invlpg [WINDOW + 0x3000]\n${TOUCH}`],
    [
      'of global pages after a load of CR3',
      0,
      `set_bits cr4, 0x80\n${mapping(0x103)}\ncall start_paging\n${TOUCH}`,
      `${RELOAD}\n${TOUCH}`,
    ],
    [
      'within a large page',
      1,
      'set_bits cr4, 0x10\ncall start_paging\nmov dword [DIRECTORY + 4], WINDOW + 0x83',
      TOUCH,
    ],
  ])('the data TLB misses %s are %i', async (_, misses, setup, body) => {
    expect(await counted('dtlbMisses', setup, body, preset)).toBe(misses);
  });

  it('the caches are tagged by physical address', async () => {
    const remapped = `${WARM}\n${mapping(3, 0x340000)}\n${RELOAD}`;
    expect(await counted('l1dMisses', `${WARM}\n${RELOAD}`, TOUCH, preset)).toBe(0);
    expect(await counted('l1dMisses', remapped, TOUCH, preset)).toBe(PAGES);
  });

  it("a walk reads both levels of the guest's tables through L2", async () => {
    const accesses = (dropped) => counted('l2Accesses', `${WARM}\ninvlpg [${dropped}]`, 'mov eax, [WINDOW]', preset);
    expect((await accesses('WINDOW')) - (await accesses('WINDOW + 0x1000'))).toBe(2);
  });

  it('SYSENTER is faster than INT', async () => {
    const { output } = await boot(imageOf(EXAMPLES, 'system-calls'), { preset, timed: true });
    const [slow, fast] = numbersIn(output);
    expect(fast).toBeLessThan(slow / 2);
    expect(fast).toBeGreaterThan(2 * loadConfig(preset).frontend.stages);
  });

  it('the timer pre-empts two tasks, and each interrupt and fault is one flush with a cause', async () => {
    const seen = { [Mark.Interrupted]: 0, [Mark.Faulted]: 0 };
    const add = ({ columns, count }) => {
      for (const marks of columns.marks.subarray(0, count)) {
        for (const mark of [Mark.Interrupted, Mark.Faulted]) if (marks & mark && marks & Mark.Flushes) seen[mark]++;
      }
    };
    const run = await boot(imageOf(EXAMPLES, 'preempt'), { preset, timed: true, sinks: [{ add }] });
    const [first, second, switches, fpuSwitches] = numbersIn(run.output);
    // 1 + 2 + ... + 60,000, and the first 60,000 odd numbers.
    expect([first, second].sort()).toEqual([1_800_030, 3_600_000]);
    expect(switches).toBeGreaterThan(3);
    expect(fpuSwitches).toBeGreaterThanOrEqual(switches);
    // The 8254 counts at 1,193,182 Hz, and the example divides that by 30.
    const periods = (run.seconds * 1_193_182) / 30;
    expect(Math.abs(seen[Mark.Interrupted] - periods)).toBeLessThan(2);
    expect(seen[Mark.Faulted]).toBeGreaterThanOrEqual(fpuSwitches);
    expect(run.cpiStack.interrupt).toBeGreaterThan(50 * seen[Mark.Interrupted]);
  });
});

it('MONITOR loads its line', async () => {
  expect(await counted('l1dMisses', '', 'mov eax, 0x300000\nxor ecx, ecx\nmonitor', 'prescott')).toBe(1);
});

it("HLT skips to the timer's interrupt, and the wait is not among the run's cycles", async () => {
  const text = kernel(
    `rdtsc\nmov ebp, eax\ntry\n${timer(11_932)}\nsti\nhlt\nint 8\nexpect 8, NONE, "x"\nrdtsc\nsub eax, ebp\nmov ebp, eax`,
  );
  const run = await boot(text, { timed: true });
  const milliseconds = run.register('ebp') / loadConfig('p6').clockMHz / 1000;
  expect(milliseconds).toBeCloseTo(10, 1);
  expect(run.cycles).toBeLessThan(run.register('ebp') / 100);
});

it('the timer interrupts a long REP, which then finishes', async () => {
  const text = kernel(`
    gate IDT + 8 * 8, CODE0, tick, 0x8e00
    ${timer(20)}
    mov edi, 0x300000\nmov ecx, 0x40000\nsti\nrep stosd\ncli
    same edi, 0x400000, "it finishes"\njmp finish
    tick: mov ebp, ecx\niret`);
  const run = await boot(text, { timed: true });
  expect([failuresOf(run.output), run.exitCode]).toEqual([[], 1]);
  expect(run.register('ebp')).toBeGreaterThan(0x20000);
  expect(run.register('ebp')).toBeLessThan(0x40000);
});

it('RDPMC reads cycles, instructions and every counter of the model', async () => {
  expect([...MODEL_COUNTERS].sort()).toEqual([...COUNTERS].sort());
  const run = await boot('mov ecx, 1\nnop\nnop\nrdpmc\nmov ebx, eax\ndec ecx\nrdpmc\nhlt');
  expect([run.register('ebx'), run.register('eax')]).toEqual([3, 6]);
});
