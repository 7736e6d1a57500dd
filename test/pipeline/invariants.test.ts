import fc from 'fast-check';
import { tap } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { pipeline } from '../../pipelines/pipeline.ts';
import { presetNames } from '../../src/host/configs.ts';
import { Mark } from '../../src/stream/timing.ts';
import { cases } from '../support/fuzz.ts';
import { anyMachine, anyProgram } from './arbitraries.ts';
import { faultsOf, slotsOf } from './faults.ts';
import { collect, firstDifference, machine, rowsOf, slowly, times, uopStream } from './harness.ts';

const oneThread = anyMachine(
  presetNames().filter((name) => machine(name).topology.threadsPerCore === 1),
  1,
);

describe('the timing stream', () => {
  it('keeps within capacities, ports, operands and program order, and accounts for every slot', async () => {
    const property = fc.asyncProperty(anyProgram, oneThread, async (source, words) => {
      const config = machine(words);
      const sent = [];
      const record = tap((batch) => sent.push(...batch.uop.subarray(0, batch.count)));
      const rows = await collect(uopStream(source, config).pipe(record, pipeline(config)));
      expect(faultsOf([rows], config)).toEqual([]);
      expect(slotsOf(rows)).toBe(rows.cycles * config.backend.width);
      const retired = rows.columns.uop.filter((_, row) => !(rows.columns.marks[row] & Mark.Squashed));
      expect(retired.join()).toBe(sent.join());
    });
    await fc.assert(property, cases(60));
  });

  it('does not depend on batch sizes or on the skipping of idle cycles', async () => {
    const property = fc.asyncProperty(
      anyProgram,
      oneThread,
      fc.constantFrom(1, 37, 700),
      async (source, words, size) => {
        const config = machine(words);
        const quick = await rowsOf(source, words);
        const slow = await collect(uopStream(source, config).pipe(slowly(config, size)));
        expect(slow.cycles).toBe(quick.cycles);
        expect(firstDifference(slow, quick)).toBeUndefined();
      },
    );
    await fc.assert(property, cases(20));
  });

  it.each(['p6', 'dothan', 'netburst'])(
    'finishes page-striding loads on %s with every queue at size 1',
    async (name) => {
      const queues = [
        'backend.robSize',
        'backend.loadBuffers',
        'backend.storeBuffers',
        'frontend.queueSize',
        'memory.fillBuffers',
      ];
      const schedulers = Object.keys(machine(name).backend.schedulers).map((key) => `backend.schedulers.${key}`);
      const words = [name, ...[...queues, ...schedulers].map((path) => `${path}=1`)].join(' ');
      const source =
        'mov ecx, 4096*200\nagain: add eax, [pages + ecx]\nmov [pages], eax\nsub ecx, 4096\njnz again\nsection .bss\npages: resb 4096*201';
      const rows = await rowsOf(source, words);
      expect(faultsOf([rows], machine(words))).toEqual([]);
      expect(rows.columns.marks.filter((marks) => marks & Mark.EndsInstruction)).toHaveLength(1 + 4 * 200);
    },
  );

  it('finishes when two in-order queues feed one port', async () => {
    // The last loads reach port 0 before the store's data, which they need, since that is queued behind the multiplies.
    const body = `${times(12, 'imul eax, eax')}\nmov [cell], eax\nmov ebx, [cell]\n${times(12, 'mov edx, [cell + ebx]')}`;
    const source = `again:\n${body}\nadd ecx, 1\ncmp ecx, 9\njne again\nsection .bss\ncell: resd 1`;
    const rows = await rowsOf(source, 'prescott backend.units.load.ports=[0] backend.replayLoop=0');
    expect(rows.columns.marks.filter((marks) => marks & Mark.EndsInstruction)).toHaveLength(9 * 29);
  });

  it('counts past 2^32 cycles', async () => {
    // Each load misses, and a miss takes 10 microseconds of a 100 GHz clock: a million cycles.
    const words = 'p6 clockMHz=100000 memory.dramLatencyNs=10000 memory.dramRowMissNs=0';
    const source =
      'mov ecx, 128*5000\nagain: mov eax, [lines + ecx + eax]\nsub ecx, 128\njnz again\nsection .bss\nlines: resb 128*5001';
    const rows = await rowsOf(source, words);
    expect(rows.cycles / 5e9).toBeCloseTo(1, 1);
    expect(faultsOf([rows], machine(words))).toEqual([]);
    expect(slotsOf(rows)).toBe(3 * rows.cycles);
  });
});
