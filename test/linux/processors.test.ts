import { readFileSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { loadConfig, loadProgram, MemoryHost, simulate } from '../../src/index.ts';
import { describeWith, scratchFolder } from '../support/tools.ts';
import { build, reference } from './harness.ts';

const folder = scratchFolder();
const images = new Map();
/** So that a thread which spins for ever fails its test. */
const MOST_INSTRUCTIONS = 10e6;

async function run(path, preset, args, options, host = new MemoryHost()) {
  if (!images.has(path)) images.set(path, loadProgram(readFileSync(path), 'program'));
  const setup = { image: images.get(path), config: loadConfig(preset), host, args };
  const { result } = await simulate(setup, { inTurn: false, maxInstructions: MOST_INSTRUCTIONS, ...options });
  expect(result.endedBy).toBe('program');
  return { ...result, stdout: host.stdout.text };
}

describeWith(['gcc -m32', 'qemu-i386'], 'a process on several logical processors', () => {
  const processors = () => build(folder, 'processors.c', '-m32 -static -fopenmp -w');
  const threads = () => build(folder, 'threads.c', '-m32 -static -w -DROUNDS=100');
  const output = async (preset, args, options = { functional: true }) =>
    (await run(processors(), preset, args.split(' '), options)).stdout.trim();

  it.each([
    ['northwood', 1],
    ['northwood-ht', 2],
    ['pentium-d', 2],
    ['pentium-ee', 4],
  ])('sysconf, get_nprocs, sched_getaffinity and OpenMP count those of %s', async (preset, count) => {
    expect(await output(preset, 'count')).toBe(new Array(5).fill(count).join(' '));
  });

  // The thread is the lowest bit of an APIC id, and Linux numbers the cores first.
  it.each([
    ['northwood', '0:0 EINVAL'],
    ['northwood-ht', '0:0 1:1 EINVAL'],
    ['pentium-d', '0:0 1:1 EINVAL'],
    ['pentium-ee', '0:0 1:2 2:1 3:3 EINVAL'],
  ])('a thread can visit each processor of %s, and read its APIC id', async (preset, expected) => {
    expect(await output(preset, 'visit')).toBe(expected);
  });

  it('/proc and /sys describe the topology', async () => {
    const show = (path) => output('pentium-ee', `show ${path}`);
    const info = await show('/proc/cpuinfo');
    const field = (name) => [...info.matchAll(new RegExp(`^${name}\\s*: (.*)`, 'gm'))].map(([, value]) => value).join();
    expect(['processor', 'core id', 'apicid', 'siblings', 'cpu cores', 'model'].map(field)).toEqual([
      '0,1,2,3',
      '0,1,0,1',
      '0,2,1,3',
      '4,4,4,4',
      '2,2,2,2',
      '4,4,4,4',
    ]);
    expect(info).toMatch(/^model name\t: Intel.*3\.20GHz\n[\s\S]*^flags\t+: fpu .*sse2 ht lm pni/m);
    expect(await show('/sys/devices/system/cpu/online')).toBe('0-3');
    expect(await show('/sys/devices/system/cpu/cpu3/topology/thread_siblings_list')).toBe('1,3');
  });

  it.each(['northwood', 'pentium-d'])('late input reaches a reader beside a spinning thread, on %s', async (preset) => {
    const host = new MemoryHost({ stdin: 'x' });
    vi.spyOn(host.stdin, 'read').mockReturnValueOnce(undefined);
    expect((await run(processors(), preset, ['listen'], { functional: true }, host)).stdout).toBe('x');
  });

  it('threads take turns when there are more than processors', async () => {
    expect(await output('pentium-d', 'spread 5')).toMatch(/^[01] 1( [01]){3}$/);
  });

  describe.each([{ functional: true }, { functional: false }])('with %j', (mode) => {
    it('threads take idle cores, then siblings', async () => {
      expect(await output('pentium-ee', 'spread 4', mode)).toBe('0 1 2 3');
    });

    it('a running thread can be moved by another', async () => {
      expect(await output('pentium-d', 'move', mode)).toBe('1 0');
    });

    it('threads that spin for each other do not wait for a time slice', async () => {
      const { stdout, instructions } = await run(processors(), 'pentium-d', ['rally'], mode);
      expect(stdout).toBe('400\n');
      expect(instructions).toBeLessThan(400 * 1000);
    });

    it("clocks never run backwards, and the process's time counts every processor", async () => {
      expect(await output('pentium-d', 'clocks', mode)).toBe('2.0');
    });

    it.each(['northwood', 'pentium-d'])('a timer reaches a thread that only reads the clock, on %s', async (preset) => {
      expect(await output(preset, 'poll', mode)).toBe('rang');
    });

    it('a sleeper wakes beside a thread that only takes locks, and can signal it', async () => {
      expect(await output('northwood-ht', 'interrupt', mode)).toBe('stopped');
    });

    it('the sender of a fatal signal does not run on', async () => {
      expect((await run(processors(), 'pentium-d', ['kill'], mode)).exitCode).toBe(128 + 15);
    });

    it('a deadlock is reported', async () => {
      const { exitCode, message } = await run(threads(), 'pentium-ee', ['deadlock'], mode);
      expect(exitCode).toBe(137);
      expect(message).toMatch(/^deadlock: thread 1000 waits on a futex .*; thread 1001 waits on a futex \(.*lock/);
    });
  });

  it.each(['northwood-ht', 'pentium-ee'])('a pthreads program on %s matches qemu-i386', async (preset) => {
    const { stdout, exitCode } = await run(threads(), preset, [], { functional: true });
    const expected = reference(threads());
    expect([stdout, exitCode]).toEqual([expected.stdout, expected.status]);
  });

  it('timed, its locks hold, and a race ends the same way in the same cycles every time', async () => {
    const first = await run(threads(), 'pentium-ee', ['race']);
    const withoutRace = ({ stdout }) => stdout.split('\n').slice(0, -2);
    expect(withoutRace(first)).toEqual(withoutRace(reference(threads(), { args: ['race'] })));
    expect(first.processors).toHaveLength(4);
    expect(await run(threads(), 'pentium-ee', ['race'])).toEqual(first);
  });
});
