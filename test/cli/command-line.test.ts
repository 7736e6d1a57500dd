import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, linkSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { sum } from '../../src/analysis/numbers.ts';
import { count } from '../../src/cli/flags.ts';
import { commandLine } from './support.ts';

const { folder, run, start, read, json, write, shell } = commandLine();
const inFolder = (name) => join(folder, name);
const leftovers = () => readdirSync(folder).filter((name) => name.startsWith('.'));

/** Copies up to 16 bytes of input to its output. */
const ECHO =
  'mov eax, 3\nxor ebx, ebx\nlea ecx, [esp-16]\nmov edx, 16\nint 0x80\nmov edx, eax\nmov eax, 4\ninc ebx\nint 0x80\n';
const WORK = `mov ecx, 300
top: imul eax, ecx, 12345
test ah, 4
jz skip
push eax
fild dword [esp]
fstp dword [esp]
pop ebx
skip: loop top
`;

beforeAll(() => {
  write('echo.asm', `${ECHO}mov eax, 1\nmov ebx, 7\nint 0x80`);
  write('forever.asm', `${ECHO}top: jmp top`);
  write('work.asm', WORK);
});

describe('run', () => {
  it('runs the default example under tsx, with a stack that adds up', () => {
    const command = [
      resolve('node_modules/tsx/dist/cli.mjs'),
      resolve('sim.ts'),
      '--config',
      'netburst',
      '--json',
      'r.json',
    ];
    const { status, stdout, stderr } = spawnSync(process.execPath, command, { cwd: folder, encoding: 'utf8' });
    expect([status, stdout]).toEqual([0, expect.stringContaining('871')]);
    const result = json('r.json');
    expect(result).toMatchObject({
      schema: 1,
      config: { name: 'netburst' },
      exitCode: 0,
      ipc: result.instructions / result.cycles,
    });
    expect(result.seconds).toBe(result.cycles / (result.config.clockMHz * 1e6));
    expect(sum(Object.values(result.cpiStack))).toBe(result.cycles);
    expect(stderr).toMatch(new RegExp(`${result.cycles.toLocaleString('en')} +cycles`));
  });

  it("leaves the guest its input, output and status, and keeps a name's control characters off the terminal", () => {
    write('a\x1b[2J.asm', read('echo.asm'));
    const { status, stdout, stderr } = run(['a\x1b[2J.asm'], 'hello');
    expect([status, stdout]).toEqual([7, 'hello']);
    expect(stderr).toContain('a\\x1b[2J.asm on p6');
    expect(stderr).not.toContain('\x1b');
  });

  it('keeps the statistics of a guest that faults', () => {
    const { status, stdout, stderr } = run(['--hex', '31 c9 f7 f1', '--json', '-']);
    expect([status, JSON.parse(stdout).instructions]).toEqual([136, 1]);
    expect(stderr).toContain('div ecx');
  });

  it('retires the same state on any machine, and with no timing', () => {
    const states = [[], ['--config', 'netburst', '--set', 'backend.robSize=4'], ['--functional']].map((flags) => {
      expect(run(['work.asm', '--state', 'state.json', ...flags]).status).toBe(0);
      return json('state.json');
    });
    expect(Number(states[0].registers.eax)).toBe(12_345);
    expect(states.slice(1)).toEqual([states[0], states[0]]);
  });

  it('reports and completes its files after Ctrl-C', async () => {
    const child = start(['forever.asm', '--json', 'cut.json', '--trace', 'cut.timing']);
    child.stdin.end('go');
    await once(child.stdout, 'data');
    child.kill('SIGINT');
    expect((await once(child, 'exit'))[0]).toBe(130);
    expect(json('cut.json').endedBy).toBe('interrupt');
    expect(run(['view', 'cut.timing', '--json', '-']).stdout).toBe(read('cut.json'));
  });

  it('is quiet when a pipe closes', async () => {
    const child = start(['configs', 'p6']);
    child.stdout.destroy();
    const [errors, [status]] = await Promise.all([child.stderr.toArray(), once(child, 'exit')]);
    expect([errors, status]).toEqual([[], 0]);
  });
});

describe('compare', () => {
  it('gives both machines the same input, prints the output once, and explains the difference', () => {
    const { status, stdout, stderr } = run(['compare', 'echo.asm', '--json', 'c.json'], 'once');
    expect([status, stdout]).toEqual([7, 'once']);
    const { schema, runs, explanations } = json('c.json');
    expect([schema, ...runs.map(({ config }) => config.name)]).toEqual([1, 'p6', 'netburst']);
    expect(stderr).toContain(explanations[0].sentences[0]);
  });

  it('warns about CPUID until --cpuid pins it', () => {
    write('cpuid.asm', 'mov eax, 1\ncpuid\nbt edx, 26\njc done\nnop\ndone: nop');
    expect(run(['compare', 'cpuid.asm']).stderr).toMatch(/Warning: .*--cpuid p6/);
    expect(run(['compare', 'cpuid.asm', '--cpuid', 'p6']).stderr).not.toContain('Warning');
  });
});

describe('view', () => {
  it('writes the same page and JSON as the run did', () => {
    const outputs = (name) => ['--html', `${name}.html`, '--json', `${name}.json`, '--window', '1k:500'];
    expect(
      run(['work.asm', '--repeat', '9', '--config', 'netburst', '--trace', 'w.timing', ...outputs('live')]).status,
    ).toBe(0);
    expect(run(['view', 'w.timing', ...outputs('saved')]).status).toBe(0);
    expect(read('saved.json')).toBe(read('live.json'));
    expect(read('saved.html') === read('live.html')).toBe(true);
  });

  it('opens our exports, compressed or not', () => {
    run([
      'work.asm',
      '--json',
      'w.json',
      ...['w.kanata.gz', 'w.o3pipeview', 'w.json.gz'].flatMap((name) => ['--trace', name]),
    ]);
    const { uops, instructions, squashedUops } = json('w.json');
    const viewed = (name) => JSON.parse(run(['view', name, '--json', '-', '--html', 'log.html']).stdout);
    expect(viewed('w.kanata.gz')).toMatchObject({ uops, squashedUops });
    expect(viewed('w.o3pipeview')).toMatchObject({ uops, squashedUops, instructions });
    const { traceEvents } = JSON.parse(gunzipSync(readFileSync(inFolder('w.json.gz'))));
    expect(traceEvents.filter(({ args }) => args?.address)).toHaveLength(uops + squashedUops);
    write('cut.gz', readFileSync(inFolder('w.kanata.gz')).subarray(0, 999));
    expect(run(['view', 'cut.gz']).stderr).toContain('cut short or corrupt near byte 999');
  });
});

describe('output files', () => {
  it('are never an input, by any name', () => {
    linkSync(inFolder('work.asm'), inFolder('alias'));
    expect(run(['work.asm', '--json', 'alias']).stderr).toContain('would overwrite the input work.asm');
    expect(read('work.asm')).toBe(WORK);
  });

  it('keep their old content when a run fails', () => {
    write('old.timing', 'old');
    expect(run(['work.asm', '--trace', 'old.timing', '--function', 'absent']).status).toBe(125);
    expect([read('old.timing'), leftovers()]).toEqual(['old', []]);
  });

  it('are replaced through a link, and keep their permissions', () => {
    write('target.json', 'old');
    chmodSync(inFolder('target.json'), 0o600);
    symlinkSync('target.json', inFolder('link.json'));
    run(['work.asm', '--functional', '--json', 'link.json']);
    expect([json('target.json').functional, lstatSync(inFolder('link.json')).isSymbolicLink()]).toEqual([true, true]);
    expect(statSync(inFolder('target.json')).mode & 0o777).toBe(0o600);
  });

  it('end an endless run quietly when their reader leaves', () => {
    const { stdout, stderr } = shell(
      'mkfifo pipe.kanata; head -c 6 pipe.kanata & uopsim forever.asm --trace pipe.kanata || echo " $?"',
    );
    expect([stdout, stderr]).toEqual(['Kanata 141\n', '']);
  });
});

describe('bad input', () => {
  it.each([
    ['--confg p6', "Unknown option '--confg'. Did you mean --config?"],
    ['--config netbrust', "Did you mean 'netburst'?"],
    ['--set backend.robSiz=4', 'robSize'],
    ['comapre work.asm', "Did you mean 'compare'?"],
    ['wrok.asm', "Did you mean 'work.asm'?"],
    ['work.asm 10', 'work.asm -- 10'],
    ['--json --html r.html', 'Give the name of a file'],
    ['--html r.html --window 500', '50000:2000'],
    ['--skip lots', 'Give a whole number'],
    ['forever.asm --json absent/r.json', 'there is no folder absent'],
    ['forever.asm --json x --state ./x', 'both name'],
    ['forever.asm --trace t.kanta', "Did you mean '.kanata'?"],
    ['--functional --html r.html', '--functional leaves out'],
    ['compare --config p6', 'two machines'],
    ['compare --functional', "--functional goes only with 'uopsim run'"],
    ['help compar', "Did you mean 'compare'?"],
    ['compare forever.asm --with work.asm --config pentium-d --config p6', 'p6 has 1 logical processor'],
    ['forever.asm --with wrok.asm --config pentium-d', "Did you mean 'work.asm'?"],
    ['forever.asm --with work.asm --config pentium-d --json work.asm', 'would overwrite the input'],
  ])('uopsim %s fails in one line', (line, message) => {
    const { status, stdout, stderr } = run(line.split(' '));
    expect([status, stdout]).toEqual([125, '']);
    expect(stderr).toMatch(/^uopsim: [^\n]+\n$/);
    expect(stderr).toContain(message);
  });

  it('does not let a source include a file from outside its folder until that is granted', () => {
    write('peek.asm', `nop\nsection .data\nincbin "${resolve('LICENSE')}"`);
    expect(run(['peek.asm']).stderr).toContain('add --readable');
    expect(run(['peek.asm', '--readable', resolve('.')]).status).toBe(0);
  });

  it('reads counts as people write them', () => {
    expect(['2500000', '2,500,000', '2_500_000', '2.5e6', '2.5M', '2500k'].map(count)).toEqual(
      Array(6).fill(2_500_000),
    );
    for (const text of ['', '-1', '1.000', '1,5', '0.5', '1e99', '0x10'])
      expect(() => count(text)).toThrow('whole number');
  });
});

it('shows the uops of an instruction on both machines', () => {
  expect(run(['uops', 'addpd xmm0, [ebx]']).stdout).toMatch(
    /p6: lacks SSE2; --config netburst has it.*netburst: 2 uops.*load/s,
  );
});
