import { describe, expect, it } from 'vitest';
import { compareResults } from '../../src/analysis/comparison.ts';
import { loadConfig } from '../../src/host/configs.ts';
import { loadProgram } from '../../src/run/program.ts';
import { simulate } from '../../src/run/simulate.ts';
import { RunCollector } from '../../viz/collect/run-collector.ts';
import { ProcessorNavigator } from '../../viz/model/processor-navigator.ts';
import { stretchAt } from '../../viz/model/run.ts';
import { isHaltedAt, seriesFor } from '../../viz/model/series.ts';
import { verdictOf } from '../../viz/model/verdict.ts';
import { together } from '../analysis/two-processors.ts';
import { branchy, MULTIPLY_AND_DIVIDE, opened, record } from './support.ts';

const total = (values) => values.reduce((sum, value) => sum + value, 0);

/** Two threads, of which one works while the other sleeps on a futex, four times each. */
const TAKING_TURNS = `
        section .text
_start: mov eax, 120
        mov ebx, 0x10f00
        lea ecx, [esp - 4096]
        int 0x80
        xor ebp, ebp
        test eax, eax
        jnz wait_
        inc ebp
wait_:  mov edx, [turn]
        cmp edx, ebp
        je work
        mov eax, 240
        mov ebx, turn
        xor ecx, ecx
        xor esi, esi
        int 0x80
        jmp wait_
work:   mov ecx, 1000
again:  imul eax, eax
        loop again
        inc dword [turn]
        mov eax, 240
        mov ebx, turn
        mov ecx, 1
        mov edx, 1
        int 0x80
        add ebp, 2
        cmp ebp, 8
        jb wait_
        mov eax, 1
        xor ebx, ebx
        int 0x80
        section .data
turn:   dd 0
`;

function collected(parts) {
  const collector = new RunCollector();
  const result = together(parts, { cores: 2, sinks: [collector] });
  return { result, timelines: collector.finish() };
}

const [a, b] = [
  await record(branchy(600), 'netburst', { name: 'a.asm' }),
  await record(MULTIPLY_AND_DIVIDE, 'netburst', { name: 'b.asm' }),
];
const length = b.result.cycles;
const starts = [1000, 4000 + length];
const pair = collected([
  { run: a, starts: [0] },
  { run: b, starts },
]);
const model = opened({ title: '', runs: [pair] });
const [first, second] = model.runs;

describe('a logical processor that halts', () => {
  it('has its halts where they were, and no others', () => {
    const { series, machine } = second;
    const [margin, ends] = [series.cyclesPerBucket, starts.map((start) => start + length)];
    const halted = [0, starts[0] - margin, ends[0] + margin, starts[1] - margin, ends[1] + margin, series.cycles - 1];
    const running = [starts[0] + margin, ends[0] - margin, starts[1] + margin, ends[1] - margin];
    expect(halted.filter((cycle) => !isHaltedAt(series, cycle))).toEqual([]);
    expect(running.filter((cycle) => isHaltedAt(series, cycle))).toEqual([]);
    expect(total(series.halted)).toBe(machine.width * (series.cycles - 2 * length));
    expect(total(first.series.halted)).toBe(0);
  });

  it('keeps them in place when zoomed to single cycles', () => {
    const fine = seriesFor(second, [starts[1] - 20, starts[1] + 20], 100);
    expect(fine.cyclesPerBucket).toBe(1);
    expect([-1, 0].map((step) => isHaltedAt(fine, starts[1] + step - fine.firstCycle))).toEqual([true, false]);
  });
});

it.each(['northwood-ht', 'pentium-d'])('finds in the rows the halts that %s counted', async (machine) => {
  const collector = new RunCollector();
  const setup = { image: loadProgram(TAKING_TURNS, 'turns.asm'), config: loadConfig(machine) };
  const { result } = await simulate(setup, { sinks: [collector], inTurn: false });
  const halts = collector.finish().map(({ series, machine: { width } }) => total(series.halted) / width);
  expect(halts).toEqual(result.processors.map(({ counters }) => counters.haltedCycles));
  expect(Math.min(...halts)).toBeGreaterThan(result.cycles / 10);
});

it('keeps the same cycles on each logical processor of a long run', () => {
  const turns = (run, count) => Array.from({ length: count }, (_, turn) => turn * run.result.cycles);
  const long = collected([
    { run: a, starts: turns(a, 12) },
    { run: b, starts: turns(b, Math.ceil((12 * a.result.cycles) / length)) },
  ]);
  const { runs } = opened({ title: '', runs: [long] });
  expect(total(runs[0].stretches.map(({ count }) => count))).toBeLessThan(long.timelines[0].rows / 3);
  expect(runs[0].stretches.length).toBeGreaterThan(5);
  const alone = runs[0].stretches.filter((stretch) => !stretchAt(runs[1], stretch.begin(stretch.count >> 1)));
  expect(alone.length).toBeLessThanOrEqual(2);
});

describe('the pipeline diagrams of logical processors', () => {
  const place = (run, cycle) => ({ run, stretch: run.stretches[0], row: run.stretches[0].rowInFlightAt(2 * cycle) });
  const navigatorAt = (cycle) => {
    const navigator = new ProcessorNavigator(model.runs);
    navigator.goTo(place(first, cycle), true);
    return navigator;
  };

  it('show the same cycles, and the uops of those cycles, whichever is moved', () => {
    const navigator = navigatorAt(starts[1] + length / 2);
    const tickOn = (run) => {
      const { stretch, row } = navigator.placeAt(run, navigator.lineY + 1);
      return stretch.begin(row);
    };
    for (const move of [() => {}, () => navigator.scroll(second, 20), () => navigator.drag(first, -30, 50)]) {
      move();
      expect(navigator.viewport(second).left).toBe(navigator.viewport(first).left);
      expect(Math.abs(tickOn(second) - tickOn(first))).toBeLessThan(200);
    }
  });

  it('do not move when a uop of the other is selected, and step together', () => {
    const navigator = navigatorAt(starts[0] + length / 2);
    const before = navigator.viewport(second);
    navigator.select(navigator.placeAt(second, 300));
    expect(navigator.viewport(second).top).toBeCloseTo(before.top, 6);
    expect(navigator.viewport(second).left).toBeCloseTo(before.left, 6);
    expect(navigator.selectionOn(first)).toBeUndefined();
    const { tick } = navigator.moment(second);
    navigator.step(1);
    expect(model.runs.map((run) => navigator.moment(run).tick)).toEqual([tick + 2, tick + 2]);
  });

  it('show nothing of one that has ended', () => {
    expect(navigatorAt(pair.result.cycles - 10).viewport(second)).toBeUndefined();
  });
});

describe('a page with several logical processors', () => {
  it('opens with the speed-up, and the processor that lost most', () => {
    const { headline, culprit } = verdictOf(model);
    const speedUp = (a.result.cycles + 2 * length) / a.result.cycles;
    expect(headline).toBe(`netburst ran ${speedUp.toFixed(2)}× as fast on 2 logical processors as on one`);
    expect([culprit.run.name, culprit.cause.key]).toEqual(['processor 0 (a.asm)', 'mispredict']);
  });

  it('sets machines with one processor side by side, apart from the others', () => {
    const runs = [a, pair, b];
    const { groups } = opened({ title: '', runs, comparison: compareResults(runs.map(({ result }) => result)) });
    expect(groups.map((group) => group.map(({ index, name }) => `${index} ${name}`))).toEqual([
      ['0 netburst #1', '1 netburst #3'],
      ['0 processor 0 (a.asm)', '1 processor 1 (b.asm)'],
    ]);
  });
});
