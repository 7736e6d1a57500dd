import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { branchy, MULTIPLY_AND_DIVIDE } from '../viewer/support.ts';
import { commandLine } from './support.ts';

const { folder, run, read, json, write } = commandLine();
const TWO = ['a.asm', '--with', 'b.asm', '--config', 'pentium-ee'];
let summary: string;

beforeAll(() => {
  // With no store, every row is a uop of its own.
  write('a.asm', branchy(300).replace('mov [cell], eax', 'nop'));
  write('b.asm', MULTIPLY_AND_DIVIDE.replace('xor ebx, ebx', 'mov ebx, 3'));
  const traces = ['t.timing', 't.kanata.gz', 't.o3pipeview', 't.json'].flatMap((name) => ['--trace', name]);
  const { status, stderr } = run([...TWO, ...traces, '--json', 'live.json', '--html', 'live.html']);
  expect(status, stderr).toBe(0);
  summary = stderr;
});

describe('--with', () => {
  it('gives a row for each processor, the speed-up, and the failure of the other program', () => {
    const { processors, inTurn } = json('live.json');
    expect(processors.map(({ processor, core, program }) => [processor, core, program])).toEqual([
      [0, 0, 'a.asm'],
      [3, 1, 'b.asm'],
    ]);
    for (const { processor, core, program, instructions } of processors) {
      expect(summary).toMatch(
        new RegExp(`^  ${processor} +${core}  ${program} +${instructions.toLocaleString('en')} `, 'm'),
      );
    }
    const alone = ['a.asm', 'b.asm'].map((name) =>
      JSON.parse(run([name, '--config', 'pentium-ee', '--json', '-']).stdout),
    );
    expect(inTurn.cycles).toBe(alone[0].cycles + alone[1].cycles);
    expect(alone[0]).not.toHaveProperty('processors');
    expect(summary).toContain(`The speed-up over running in turn is ${inTurn.speedUp.toFixed(2)}`);
    expect(summary).toContain('a.asm with b.asm on pentium-ee');
    expect(summary).toContain('b.asm, alongside on processor 3, exited with status 3.');
  });

  it('has no speed-up with --no-in-turn, and is otherwise the same', () => {
    const { inTurn, ...rest } = json('live.json');
    expect(JSON.parse(run([...TWO, '--no-in-turn', '--json', '-']).stdout)).toEqual(rest);
  });
});

describe('the traces of several logical processors', () => {
  it('give the same page and JSON again, from one .timing file', () => {
    expect(run(['view', 't.timing', '--json', 'saved.json', '--html', 'saved.html']).status).toBe(0);
    expect(read('saved.json')).toBe(read('live.json'));
    expect(read('saved.html') === read('live.html')).toBe(true);
  });

  it.each(['.kanata.gz', '.o3pipeview'])('have a %s file for each processor that ran', (ending) => {
    const { runs } = JSON.parse(run(['view', `t${ending}`, `t.processor3${ending}`, '--json', '-']).stdout);
    const counts = ({ uops, squashedUops }) => [uops, squashedUops];
    expect(runs.map(counts)).toEqual(json('live.json').processors.map(counts));
    expect(summary).toContain(`t.processor3${ending}`);
    expect([summary.includes('processor1'), existsSync(join(folder, `t.processor1${ending}`))]).toEqual([false, false]);
  });

  it('hold every uop, for Perfetto', () => {
    const { uops, squashedUops } = json('live.json');
    expect(json('t.json').traceEvents.filter(({ args }) => args?.address)).toHaveLength(uops + squashedUops);
  });
});
