import fc from 'fast-check';
import { lastValueFrom, Observable, tap } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { Machine } from '../../pipelines/machine.ts';
import { pipeline } from '../../pipelines/pipeline.ts';
import { presetNames } from '../../src/host/configs.ts';
import { Mark, NEVER, NO_PORT } from '../../src/stream/timing.ts';
import { MAX_SOURCES, TICKS_PER_CYCLE, UopBatch } from '../../src/stream/uops.ts';
import { collect, machine, rowsOf, times, uopStream } from './harness.ts';

const RUNS = Number(process.env.UOPSIM_PIPELINE_RUNS ?? 60);

const register = fc.constantFrom('eax', 'ebx', 'edx', 'edi');
const byte = fc.constantFrom('al', 'ah', 'bl', 'dh');
const place = fc
  .tuple(fc.constantFrom(0, 1, 4, 8, 30, 62, 4096, 4100, 65_536), fc.constantFrom('', ' + ecx*8', ' + ebp'))
  .map(([offset, index]) => `[esi + ${offset}${index}]`);
const text = (strings, ...parts) => fc.tuple(...parts).map((values) => String.raw(strings, ...values));
const operation = fc.constantFrom('add', 'sub', 'xor', 'adc', 'cmp', 'mov');

const plain = fc.oneof(
  text`${operation} ${register}, ${register}`,
  text`${operation} ${register}, ${place}`,
  text`${operation} ${place}, ${register}`,
  text`${operation} ${byte}, ${byte}`,
  text`mov ${place}, ${byte}`,
  text`${fc.constantFrom('imul', 'cmovc', 'xchg', 'bsf')} ${register}, ${register}`,
  text`${fc.constantFrom('shl', 'ror', 'add')} ${register}, 7`,
  text`${fc.constantFrom('inc', 'bswap', 'not')} ${register}`,
  text`push ${register}${fc.constant('\n')}pop ${register}`,
  text`fld dword ${place}${fc.constantFrom('\nfsqrt\n', '\nfld1\nfxch\nfaddp\n', '\n')}fstp dword ${place}`,
  text`lock add ${place}, ${register}`,
  fc.constantFrom(
    'call leaf',
    'mov eax, leaf\ncall eax',
    'add ebp, 4160\nand ebp, 0xfffff',
    'add ax, 1000',
    'xor edx, edx\ndiv esi',
    'rdtsc\nxor eax, eax\nxor edx, edx',
    'mov eax, 20\nint 0x80',
    'pusha\nlea edi, [esi + 256]\nrep movsb\npopa',
    'pusha\ncpuid\npopa',
  ),
);
const guarded = fc.tuple(fc.constantFrom('c', 'z', 's', 'p'), fc.array(plain, { minLength: 1, maxLength: 3 }));
const program = fc
  .array(fc.oneof({ weight: 3, arbitrary: plain }, { weight: 1, arbitrary: guarded }), {
    minLength: 1,
    maxLength: 25,
    size: 'max',
  })
  .map((parts) => {
    const lines = parts.map((part, at) =>
      Array.isArray(part) ? `j${part[0]} skip${at}\n${part[1].join('\n')}\nskip${at}:` : part,
    );
    const start = '_start: mov esi, buffer\nmov ecx, 70\nmov ebx, 0x9e3779b9\njmp again\nleaf: ret';
    return `${start}\nagain:\n${lines.join('\n')}\nsub ecx, 1\njnz again\nsection .bss\nbuffer: resb 0x120000`;
  });

const setting = (path, ...values) => fc.constantFrom(...values).map((value) => `${path}=${value}`);
const anySetting = fc.oneof(
  ...['backend.robSize', 'backend.loadBuffers', 'backend.storeBuffers', 'frontend.queueSize'].map((path) =>
    setting(path, 1, 2, 7, 200),
  ),
  ...['backend.width', 'backend.retireWidth', 'memory.fillBuffers', 'frontend.romUopsPerCycle'].map((path) =>
    setting(path, 1, 2, 8),
  ),
  ...['frontend.stages', 'backend.dispatchStages'].map((path) => setting(path, 1, 40)),
  ...['backend.retireStages', 'backend.redirectStages', 'backend.replayLoop'].map((path) => setting(path, 0, 1, 9)),
  ...[
    'frontend.wrongPath',
    'frontend.microFusion',
    'frontend.stackEngine',
    'backend.recoverAtRetirement',
    'backend.units.alu.doublePumped',
    'memory.l1d.writeThrough',
    'memory.stores.loadsPassUnknownStores',
    'memory.stores.earlyLoadsReplay',
  ].map((path) => setting(path, true, false)),
  setting('backend.partialRegisters', 'stall', 'merge', 'whole'),
  setting('backend.units.load.ports', '[2,5]', '[0]'),
  setting('frontend.predictor.kind', 'perfect', 'global'),
  setting('memory.dtlb.entries', 1, 6),
  setting('memory.l1d.sizeKiB', 1, 3),
);
const anyMachine = fc
  .tuple(
    fc.constantFrom(...presetNames().filter((name) => machine(name).topology.threadsPerCore === 1)),
    fc.array(anySetting, { maxLength: 6 }),
    fc.option(fc.constantFrom(1, 3)),
  )
  .map(([name, settings, schedulerSize]) => {
    const schedulers = schedulerSize ? Object.keys(machine(name).backend.schedulers) : [];
    return [name, ...settings, ...schedulers.map((key) => `backend.schedulers.${key}=${schedulerSize}`)].join(' ');
  });

function* capacityFaults({ count, columns, context }) {
  for (const [index, { key, capacity, from, to }] of context.machine.structures.entries()) {
    const changes = [];
    for (let row = 0; row < count; row++) {
      if (!(columns.holds[row] & (1 << index))) continue;
      const end = columns[to][row] === NEVER ? columns.retired[row] : columns[to][row];
      if (columns[from][row] === NEVER || end < columns[from][row]) yield `row ${row} holds ${key} backwards`;
      changes.push([columns[from][row], 1], [end, -1]);
    }
    let used = 0;
    for (const [time, change] of changes.sort((a, b) => a[0] - b[0] || a[1] - b[1])) {
      used += change;
      if (used > capacity) yield `${key} holds ${used} of ${capacity} at tick ${time}`;
    }
  }
}

function* portFaults({ count, columns, context }) {
  const starts = new Set();
  for (let row = 0; row < count; row++) {
    const port = columns.port[row];
    if (port === NO_PORT) continue;
    const { units, startsPerCycle } = context.machine.ports[port];
    if (!units.includes(context.label(columns.uop[row]).unit)) yield `row ${row} is on a port without its unit`;
    for (const time of new Set([columns.issued[row], columns.dispatched[row]])) {
      if (time === NEVER) continue;
      const turn = `port ${port}, turn ${Math.floor((time * startsPerCycle) / TICKS_PER_CYCLE)}`;
      if (starts.has(turn)) yield `${turn} is used twice`;
      starts.add(turn);
    }
  }
}

function* orderFaults({ count, columns }, { retireWidth }) {
  const stages = ['fetched', 'queued', 'allocated', 'ready', 'dispatched', 'completed', 'retired', 'released'];
  const retirements = [];
  for (let row = 0; row < count; row++) {
    const times = stages.map((stage) => columns[stage][row]);
    const reached = times.filter((time) => time !== NEVER);
    if (reached.some((time, at) => time < reached[at - 1])) yield `row ${row} goes back in time: ${times}`;
    for (const distance of columns.producers.subarray(row * MAX_SOURCES, (row + 1) * MAX_SOURCES)) {
      if (distance === 0 || columns.dispatched[row] === NEVER || columns.port[row] === NO_PORT) continue;
      const available = columns.completed[row - distance];
      if (available === NEVER || available > columns.dispatched[row]) yield `row ${row} ran before its operand`;
      if (columns.marks[row - distance] & ~columns.marks[row] & Mark.Squashed)
        yield `row ${row} read a squashed result`;
    }
    if (columns.marks[row] & Mark.Squashed) continue;
    if (reached.length < stages.length) yield `row ${row} retired without every stage: ${times}`;
    if (columns.retired[row] < retirements.at(-1)) yield `row ${row} retired out of order`;
    if (columns.marks[row] & Mark.Fused) continue;
    if (columns.retired[row] === retirements.at(-retireWidth)) yield `row ${row} retired in a full cycle`;
    retirements.push(columns.retired[row]);
  }
}

function slotsOf({ count, columns }) {
  let slots = 0;
  for (let row = 0; row < count; row++) {
    slots += columns.frontSlots[row] + columns.stallSlots[row] + columns.backSlots[row] + columns.wastedSlots[row];
    if (!(columns.marks[row] & (Mark.Squashed | Mark.Fused))) slots++;
  }
  return slots;
}

function faultsOf(rows, config) {
  return [...capacityFaults(rows), ...portFaults(rows), ...orderFaults(rows, config.backend)].slice(0, 5);
}

/** The same uops in small batches, on a machine that steps through every idle cycle. */
function slowly(config, batchSize) {
  return (uops$) =>
    new Observable((subscriber) => {
      const stepped = new Machine(config, (batch) => subscriber.next(batch), { skipsIdleCycles: false });
      const feed = tap((batch) => {
        const small = new UopBatch(batch.table, batch.clock, batchSize);
        for (let start = 0; start === 0 || start < batch.count; start += batchSize) {
          small.count = Math.min(batchSize, batch.count - start);
          small.drain = batch.drain && start + batchSize >= batch.count;
          for (const name of ['uop', 'events', 'address'])
            small[name].set(batch[name].subarray(start, start + small.count));
          stepped.accept(small);
        }
      });
      lastValueFrom(uops$.pipe(feed))
        .then(() => stepped.finish())
        .then(
          () => subscriber.complete(),
          (error) => subscriber.error(error),
        );
    });
}

describe('the timing stream', () => {
  it('keeps within capacities, ports, operands and program order, and accounts for every slot', async () => {
    const property = fc.asyncProperty(program, anyMachine, async (source, words) => {
      const config = machine(words);
      const sent = [];
      const record = tap((batch) => sent.push(...batch.uop.subarray(0, batch.count)));
      const rows = await collect(uopStream(source, config).pipe(record, pipeline(config)));
      expect(faultsOf(rows, config)).toEqual([]);
      expect(slotsOf(rows)).toBe(rows.cycles * config.backend.width);
      const retired = rows.columns.uop.filter((_, row) => !(rows.columns.marks[row] & Mark.Squashed));
      expect(retired.join()).toBe(sent.join());
    });
    await fc.assert(property, { seed: 2, numRuns: RUNS });
  });

  it('does not depend on batch sizes or on the skipping of idle cycles', async () => {
    const property = fc.asyncProperty(program, anyMachine, fc.constantFrom(1, 37, 700), async (source, words, size) => {
      const config = machine(words);
      const quick = await rowsOf(source, words);
      const slow = await collect(uopStream(source, config).pipe(slowly(config, size)));
      expect(slow.cycles).toBe(quick.cycles);
      for (const name of [
        'fetched',
        'dispatched',
        'retired',
        'marks',
        'frontSlots',
        'stallSlots',
        'backSlots',
        'wastedSlots',
      ]) {
        expect(
          slow.columns[name].findIndex((value, row) => value !== quick.columns[name][row]),
          name,
        ).toBe(-1);
      }
    });
    await fc.assert(property, { seed: 3, numRuns: RUNS / 3 });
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
      expect(faultsOf(rows, machine(words))).toEqual([]);
      expect(rows.columns.marks.filter((marks) => marks & Mark.EndsInstruction)).toHaveLength(1 + 4 * 200);
    },
  );

  it('finishes when two in-order queues feed one port', async () => {
    // The loads come to the port first and wait there for shifts that are still in the other queue.
    const body = `mov eax, [cell]\nxor edx, edx\ndiv esp\n${times(8, 'shl eax, 1')}`;
    const loads = times(12, 'mov ebx, [cell + 16 + eax]');
    const words = 'prescott backend.units.load.ports=[1] backend.portWindow=2';
    const rows = await rowsOf(`${body}\n${loads}\nsection .bss\ncell: resb 64`, words);
    expect(rows.columns.marks.filter((marks) => marks & Mark.EndsInstruction)).toHaveLength(3 + 8 + 12);
  });

  it('counts past 2^32 cycles', async () => {
    // Each load misses, and a miss takes 10 microseconds of a 100 GHz clock: a million cycles.
    const words = 'p6 clockMHz=100000 memory.dramLatencyNs=10000 memory.dramRowMissNs=0';
    const source =
      'mov ecx, 128*5000\nagain: mov eax, [lines + ecx + eax]\nsub ecx, 128\njnz again\nsection .bss\nlines: resb 128*5001';
    const rows = await rowsOf(source, words);
    expect(rows.cycles / 5e9).toBeCloseTo(1, 1);
    expect(faultsOf(rows, machine(words))).toEqual([]);
    expect(slotsOf(rows)).toBe(3 * rows.cycles);
  });
});
