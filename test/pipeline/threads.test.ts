import fc from 'fast-check';
import { groupBy, lastValueFrom, mergeMap, toArray } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { pipeline } from '../../pipelines/pipeline.ts';
import { crack } from '../../pipelines/uops/crack.ts';
import { assemble } from '../../src/assembler/assemble.ts';
import { instructionStream, simulate } from '../../src/run/simulate.ts';
import { Mark } from '../../src/stream/timing.ts';
import { cases } from '../support/fuzz.ts';
import { anyMachine, anyProgram } from './arbitraries.ts';
import { faultsOf, slotsOf } from './faults.ts';
import { collect, firstDifference, machine, slowly, times } from './harness.ts';

function setupOf(sources, words) {
  const [image, ...alongside] = sources.map((source) => assemble(source, { name: 'test.asm' }));
  return { image, alongside, config: machine(words) };
}

/** By logical processor. */
async function streamsOf(setup, timed = pipeline(setup.config)) {
  const streams$ = instructionStream(setup).pipe(
    crack(setup.config),
    timed,
    groupBy(({ processor }) => processor),
    mergeMap(async (timing$) => ({ processor: timing$.key, ...(await collect(timing$)) })),
    toArray(),
  );
  return (await lastValueFrom(streams$)).sort((a, b) => a.processor - b.processor);
}

const loop = (count, body) => `mov ecx, ${count}\nagain:\n${body}\nsub ecx, 1\njnz again`;

/** Runs `body` in two threads of one process, with EBP 0 in one and 1 in the other. The first to end leaves the other running. */
function twoThreads(body, data) {
  const clone = 'mov eax, 120\nmov ebx, 0x10f00\nmov ecx, stack + 64\nint 0x80\nxor ebp, ebp\ncmp eax, 1\nadc ebp, 0';
  const exit = 'mov eax, 1\nxor ebx, ebx\nint 0x80';
  return `_start: ${clone}\n${body}\n${exit}\nsection .bss\nstack: resb 64\nalignb 4096\n${data}`;
}

async function resultOf(sources, words) {
  return (await simulate(setupOf(sources, words), { inTurn: false })).result;
}

function mostHeld({ count, columns, context }, key, until = Infinity) {
  const index = context.machine.structures.findIndex((structure) => structure.key === key);
  const { from, to } = context.machine.structures[index];
  const rows = [...columns.holds.keys()].filter((row) => row < count && columns.holds[row] & (1 << index));
  const heldAt = (time) => rows.filter((row) => columns[from][row] <= time && time < columns[to][row]).length;
  return Math.max(...rows.filter((row) => columns[from][row] < until).map((row) => heldAt(columns[from][row])));
}

describe('several logical processors', () => {
  const machines = anyMachine(['northwood-ht', 'prescott-ht', 'pentium-ee'], 2);
  const p6s = anyMachine(['p6', 'dothan'], 2).map((words) => `${words} topology.threadsPerCore=2 topology.cores=2`);
  const setups = fc
    .tuple(fc.array(anyProgram, { minLength: 4, maxLength: 4 }), fc.oneof(machines, p6s))
    .map(([sources, words]) => {
      return setupOf(sources.slice(0, 2 * machine(words).topology.cores), words);
    });

  it('share a core within its capacities and ports, take turns, and account for every slot', async () => {
    const property = fc.asyncProperty(setups, async (setup) => {
      const { topology, backend } = setup.config;
      const streams = await streamsOf(setup);
      expect(streams).toHaveLength(2 * topology.cores);
      for (let core = 0; core < topology.cores; core++) {
        expect(faultsOf([streams[core], streams[core + topology.cores]], setup.config)).toEqual([]);
      }
      for (const rows of streams) {
        expect(rows.cycles).toBe(streams[0].cycles);
        expect(slotsOf(rows)).toBe((rows.cycles - rows.counters.haltedCycles) * backend.width);
      }
    });
    await fc.assert(property, cases(20));
  });

  it('do not depend on the skipping of idle cycles', async () => {
    const property = fc.asyncProperty(setups, async (setup) => {
      const [quick, slow] = [await streamsOf(setup), await streamsOf(setup, slowly(setup.config, 4096))];
      for (const [index, rows] of quick.entries()) expect(firstDifference(rows, slow[index])).toBeUndefined();
    });
    await fc.assert(property, cases(10));
  });
});

describe('Hyper-Threading', () => {
  // Marr et al. 2002: a thread can use at most 63 reorder buffer entries, 24 load buffers and 12 store buffers.
  it.each([
    ['rob', 63, times(150, 'nop')],
    ['loadBuffer', 24, times(60, 'mov ebx, [esp]')],
    ['storeBuffer', 12, times(30, 'mov [esp - 8], ebx')],
  ])('halves the %s until the other thread halts', async (key, half, filler) => {
    const held = loop(60, `fld1\nfsqrt\nfldpi\nfsqrt\nfsqrt\nfsqrt\nfsqrt\nfsqrt\nfsqrt\n${filler}\nfcompp`);
    const [long, short] = await streamsOf(setupOf([held, loop(400, 'imul eax, eax')], 'northwood-ht'));
    expect(mostHeld(long, key, short.columns.retired.at(-1))).toBe(half);
    expect(mostHeld(long, key)).toBe(2 * half);
  });

  it('gives two threads that could each fill the allocator half of its cycles', async () => {
    const busy = loop(3000, times(7, 'nop'));
    const { cycles, processors } = await resultOf([busy, busy], 'northwood-ht');
    const alone = await resultOf([busy], 'northwood-ht');
    expect(cycles / alone.cycles).toBeGreaterThan(1.7);
    for (const { cpiStack } of processors) expect(cpiStack.retiring / cycles).toBeCloseTo(0.45, 1);
  });

  it('builds a trace for each thread, even of the same code', async () => {
    const streams = await streamsOf(setupOf([twoThreads(loop(50, times(40, 'nop')), '')], 'northwood-ht'));
    for (const { columns } of streams) {
      expect(columns.marks.filter((marks) => !(marks & (Mark.FromTraceCache | Mark.Squashed))).length).toBeGreaterThan(
        40,
      );
    }
  });
});

describe('two cores', () => {
  const counting = (apart, body) =>
    twoThreads(`imul esi, ebp, ${apart}\nadd esi, cells\n${loop(2000, body)}`, 'cells: resb 512');
  const machines = ['pentium-d', 'dothan topology.cores=2'];

  it.each(machines)('of %s pass a line back and forth only if one of them writes it', async (words) => {
    const missesOf = async (apart, body) => (await resultOf([counting(apart, body)], words)).counters.coherenceMisses;
    // The stack and the data's first use may cost a few.
    expect(await missesOf(4, 'add eax, [esi]')).toBeLessThan(4);
    expect(await missesOf(256, 'add dword [esi], 1')).toBeLessThan(4);
    expect(await missesOf(4, 'add dword [esi], 1')).toBeGreaterThan(40);
    expect(await missesOf(4, 'mov [esi], ecx')).toBeGreaterThan(40);
  });

  it.each(machines)('of %s take at least the time of memory for each locked update of one word', async (words) => {
    const { cycles, config, cpiStack } = await resultOf([counting(0, 'lock add dword [esi], 1')], words);
    const memoryCycles = (config.memory.dramLatencyNs * config.clockMHz) / 1000;
    expect(cycles / 4000).toBeGreaterThan(memoryCycles);
    expect(cpiStack.coherence + cpiStack.locked).toBeGreaterThan(cycles / 2);
  });

  it('keep two programs apart, though they use the same addresses', async () => {
    const writer = `${loop(2000, 'add dword [cell], 1')}\nsection .bss\ncell: resd 1`;
    expect((await resultOf([writer, writer], 'pentium-d')).counters.coherenceMisses).toBe(0);
  });

  it('run critical sections one after another, and blame the wait on the lock', async () => {
    // Short enough for the architectural core to run through it at once, and 500 cycles long: Prescott's IMUL takes 10.
    const take = 'spin: mov eax, 1\nxchg eax, [flag]\ntest eax, eax\njnz spin';
    const section = `add edx, eax\n${times(50, 'imul edx, edx')}\nmov dword [flag], 0`;
    const source = twoThreads(loop(50, `${take}\n${section}`), 'flag: resd 1');
    const { cycles, cpiStack } = await resultOf([source], 'pentium-d memory.dramLatencyNs=20');
    expect(cycles).toBeGreaterThan(2 * 50 * 500);
    expect(cpiStack.locked).toBeGreaterThan(cpiStack.coherence);
  });
});
