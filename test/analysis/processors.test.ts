import { describe, expect, it } from 'vitest';
import { compareResults } from '../../src/analysis/comparison.ts';
import { alongsideRemarks, speedUpSentence } from '../../src/analysis/processors.ts';
import { RunStatistics } from '../../src/analysis/run-statistics.ts';
import { Statistics } from '../../src/analysis/statistics.ts';
import { branchy, MULTIPLY_AND_DIVIDE, record } from '../viewer/support.ts';
import { batchesOf, executing } from './synthetic.ts';
import { together } from './two-processors.ts';

const total = (values) => values.reduce((sum, value) => sum + value, 0);

const [a, b] = [
  await record(branchy(200), 'netburst', { name: 'a.asm' }),
  await record(MULTIPLY_AND_DIVIDE, 'netburst', { name: 'b.asm' }),
];
const parts = [
  { run: a, starts: [0] },
  { run: b, starts: [300] },
];
const [threads, cores] = [1, 2].map((count) => together(parts, { cores: count }));

describe('the result of several logical processors', () => {
  it('gives each its own analysis, with the rest of the run as a halt', () => {
    for (const [processor, { result: alone }] of [a, b].entries()) {
      const own = cores.processors[processor];
      const halted = cores.cycles - alone.cycles;
      expect(own).toMatchObject({ processor, core: processor, program: alone.program, cycles: cores.cycles });
      expect(own.cpiStack).toEqual({ ...alone.cpiStack, halted });
      for (const key of ['instructions', 'profile', 'loop', 'occupancy', 'ports']) expect(own[key]).toEqual(alone[key]);
    }
  });

  it('has totals, and a stack that is their mean and adds up to the cycles', () => {
    const both = (figure) => figure(a.result) + figure(b.result);
    expect(cores.cycles).toBe(Math.max(a.result.cycles, 300 + b.result.cycles));
    expect(cores.instructions).toBe(both((result) => result.instructions));
    expect(cores.counters.l1dAccesses).toBe(both((result) => result.counters.l1dAccesses));
    expect(cores.rates.branch.misses).toBe(both((result) => result.rates.branch.misses));
    expect(total(Object.values(cores.cpiStack))).toBe(cores.cycles);
    expect(Math.abs(cores.cpiStack.mispredict - both((result) => result.cpiStack.mispredict) / 2)).toBeLessThan(1);
    expect(Math.abs(cores.cpiStack.halted - (cores.cycles - both((result) => result.cycles) / 2))).toBeLessThan(1);
  });

  it('adds up the use of one core by its threads, and averages over cores', () => {
    const held = total([a, b].map(({ result }) => result.occupancy[1].mean * result.cycles));
    expect(threads.occupancy[1].mean).toBeCloseTo(held / threads.cycles, 9);
    expect(cores.occupancy[1].mean).toBeCloseTo(held / cores.cycles / 2, 9);
    const starts = a.result.ports[2].uops + b.result.ports[2].uops;
    expect(threads.ports[2].utilization).toBeCloseTo(starts / threads.cycles, 9);
    expect(cores.ports[2].utilization).toBeCloseTo(starts / cores.cycles / 2, 9);
  });

  it('profiles the first program only, over all its threads, in shares of the mean stack', () => {
    const [hottest] = a.result.profile.instructions;
    expect(cores.profile.instructions.map(({ file }) => file)).not.toContain('b.asm');
    expect(cores.profile.instructions[0].cycles).toBeCloseTo(hottest.cycles / 2, 2);
    const twice = together([parts[0], { run: a, starts: [50] }], { cores: 2 });
    expect(twice.profile.instructions[0]).toMatchObject({
      cycles: hottest.cycles,
      instructions: 2 * hottest.instructions,
    });
  });

  it('does not time a loop with the halts in it', () => {
    const [brief, long] = [0, 100_000].map(
      (halt) => together([parts[1], { run: a, starts: [0, a.result.cycles + halt] }], { cores: 2 }).processors[1].loop,
    );
    expect(long.iterations).toBeGreaterThan(a.result.loop.iterations);
    expect(long).toEqual(brief);
  });

  it('is the plain analysis when only one ran', () => {
    const [run, plain] = [new RunStatistics(() => ({ core: 1, program: 'p' })), new Statistics()];
    for (const batch of batchesOf(['nop'], [executing(0, 2)])) {
      run.add({ ...batch, processor: 1 });
      plain.add(batch);
    }
    expect(run.finish()).toStrictEqual(plain.finish());
  });
});

describe('the words for several logical processors', () => {
  it('give the speed-up, or the loss', () => {
    expect(speedUpSentence({ cycles: 1000, inTurn: { cycles: 1800, speedUp: 1.8 } })).toBe(
      'The speed-up over running in turn is 1.80: 1,000 cycles against 1,800 on one logical processor.',
    );
    expect(speedUpSentence({ cycles: 1000, inTurn: { cycles: 400, speedUp: 0.4 } })).toContain('takes 150% longer');
  });

  it('name only the programs alongside that failed', () => {
    const ending = (program, exitCode, endedBy) => ({ program, processor: 1, exitCode, endedBy });
    const alongside = [ending('fine', 0, 'program'), ending('bad', 3, 'program'), ending('cut', 130, 'interrupt')];
    expect(alongsideRemarks({ alongside })).toEqual(['bad, alongside on processor 1, exited with status 3.']);
  });

  it('do not blame a cause for the gain of a second core', () => {
    const named = (result, name) => ({ ...result, config: { ...result.config, name } });
    const [atOnce, inTurn] = [0, a.result.cycles].map((start) =>
      together([parts[0], { run: a, starts: [start] }], { cores: 2 }),
    );
    const [{ sentences, warning }] = compareResults([named(atOnce, 'x'), named(inTurn, 'y')]).explanations;
    expect(sentences[0]).toContain('y takes 2.00 times the cycles of x');
    expect(sentences.join()).not.toContain('loses');
    expect(warning).toBeUndefined();
  });
});
