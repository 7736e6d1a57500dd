import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { reportAssets } from '../../src/host/viewer.ts';
import { CAUSE_GROUPS, Cause } from '../../src/stream/causes.ts';
import { allocateColumns, Mark, NEVER, TIME_COLUMNS } from '../../src/stream/timing.ts';
import { MAX_BUCKETS } from '../../viz/collect/collector.ts';
import { packTimeline, unpackTimeline } from '../../viz/collect/packing.ts';
import { MAX_BLOCK_ROWS } from '../../viz/collect/windows.ts';
import { instancesOf } from '../../viz/model/search.ts';
import { packReport, reportHtml } from '../../viz/report.ts';
import { branchy, collect, compared, opened, record } from './support.ts';

const total = (values) => values.reduce((sum, value) => sum + value, 0);

/** Long enough to be sampled, with one short stretch of divides that an even sample is unlikely to meet. */
const RARE_DIVIDES = `
        mov ecx, 70000
first:  dec ecx
        jnz first
        mov ebx, 7
        mov ecx, 40
slow:   mov eax, 0x7fffffff
        xor edx, edx
        div ebx
        dec ecx
        jnz slow
        mov ecx, 50000
second: dec ecx
        jnz second
`;

const short = await record(branchy(40), 'p6');
const medium = await compared(branchy(600));
const long = await compared(RARE_DIVIDES);

describe('the buckets', () => {
  it('hold each cycle of a short run, as counting the rows in that cycle does', () => {
    const { series, machine } = short.timeline;
    const { columns, count } = short.stream;
    expect(series.cyclesPerBucket).toBe(1);
    machine.structures.forEach(({ from, to }, structure) => {
      const expected = new Array(series.cycles).fill(0);
      for (let row = 0; row < count; row++) {
        if (!(columns.holds[row] & (1 << structure))) continue;
        const end = columns[to][row] === NEVER ? columns.retired[row] : columns[to][row];
        for (let tick = columns[from][row]; tick < Math.min(end, 2 * series.cycles); tick++) expected[tick >> 1]++;
      }
      expect(series.held[structure]).toEqual(expected);
    });
  });

  it('add up to the results, which are counted apart from them', () => {
    for (const { result, timeline } of medium.runs) {
      const { events, slots, ports, held, cyclesPerBucket } = timeline.series;
      expect(cyclesPerBucket).toBeGreaterThan(1);
      expect(events.uops.length).toBeLessThanOrEqual(MAX_BUCKETS);
      expect(total(events.instructions)).toBe(result.instructions);
      expect(total(events.uops)).toBe(result.uops);
      expect(total(events.squashed)).toBe(result.squashedUops);
      expect(total(events.mispredicts)).toBe(result.rates.branch.misses);
      expect(ports.map(total)).toEqual(result.ports.map(({ uops }) => uops));
      Object.keys(CAUSE_GROUPS).forEach((group, index) => {
        // The results round each cause to whole cycles.
        expect(Math.abs(total(slots[index]) / timeline.machine.width - result.cpiGroups[group].cycles)).toBeLessThan(6);
      });
      for (const [structure, { mean }] of result.occupancy.entries()) {
        expect(total(held[structure]) / 2 / result.cycles).toBeCloseTo(mean, 1);
      }
    }
  });

  it('fill every slot of every whole bucket', () => {
    const { series, machine } = medium.runs[1].timeline;
    const filled = series.slots[0].map((_, bucket) => total(series.slots.map((group) => group[bucket])));
    expect(new Set(filled.slice(0, -1))).toEqual(new Set([machine.width * series.cyclesPerBucket]));
  });
});

describe('the windows', () => {
  it('keep a short run whole', () => {
    for (const run of opened(medium).runs) {
      expect(run.stretches.map(({ count }) => count)).toEqual([medium.runs[run.index].stream.count]);
    }
  });

  it('sample the same instructions on both machines, from the start to the end', () => {
    const [first, second] = long.runs.map(({ timeline }) =>
      timeline.windows.filter(({ reason }) => reason === 'sample').map(({ start }) => start.instruction),
    );
    expect(first).toEqual(second);
    expect(first).toHaveLength(64);
    expect(first[0]).toBe(0);
    const gaps = [...first.slice(1), long.runs[0].result.instructions].map((start, index) => start - first[index]);
    expect(Math.max(...gaps)).toBeLessThan((3 * long.runs[0].result.instructions) / 64);
  });

  it('hold an instance of a cause that is over in a moment', () => {
    const { runs } = opened(long);
    for (const run of runs) {
      expect(total(run.stretches.map(({ count }) => count))).toBeLessThan(run.result.uops / 4);
      const { places, typical } = instancesOf(run, { cause: Cause.Divider }, runs);
      expect(places[typical].stretch.label(places[typical].row).symbol).toBe('slow');
    }
  });

  it('keep exactly the instructions that were asked for, joining ranges that overlap', () => {
    const { stream } = medium.runs[0];
    const ranges = [
      { start: 3000, count: 300 },
      { start: 100, count: 50 },
      { start: 120, count: 80 },
      { start: 999_999, count: 5 },
    ];
    const kept = collect(stream, [777], ranges).windows.map(({ start, columns }) => {
      const before = stream.columns.marks.subarray(0, start.row).filter((marks) => marks & Mark.EndsInstruction);
      expect(columns.retired).toEqual(stream.columns.retired.subarray(start.row, start.row + columns.uop.length));
      return [before.length, columns.marks.filter((marks) => marks & Mark.EndsInstruction).length];
    });
    expect(kept).toEqual([
      [100, 100],
      [3000, 300],
    ]);
  });

  it('keep only the start of an instruction with a great many uops', async () => {
    const source = 'mov edi, area\nmov ecx, 20000\nrepne scasb\nsection .data\narea: times 20000 db 1';
    const { timeline } = await record(source, 'p6');
    expect(timeline.rows).toBeGreaterThan(40_000);
    expect(timeline.windows.map(({ count }) => count)).toEqual([MAX_BLOCK_ROWS]);
  });
});

describe('the page', () => {
  it('is the same however the rows were split into batches', () => {
    const { result, stream } = medium.runs[0];
    const page = (sizes, windows) =>
      JSON.stringify(packReport({ title: '', runs: [{ result, timelines: [collect(stream, sizes, windows)] }] }));
    for (const windows of [[], [{ start: 1000, count: 3000 }]]) {
      const whole = page([stream.count], windows);
      const sizes = fc.array(fc.integer({ min: 1, max: 5000 }), { minLength: 2, maxLength: 5 });
      fc.assert(
        fc.property(sizes, (split) => page([...split, 64], windows) === whole),
        { seed: 1, numRuns: 3 },
      );
    }
  });

  it('gives back every time that was packed', () => {
    const { timeline } = short;
    const [{ columns }] = unpackTimeline(packTimeline(timeline, timeline.windows)).windows;
    for (const name of [...TIME_COLUMNS.slice(0, -2), 'marks', 'producers', 'port', 'wastedSlots']) {
      expect(columns[name]).toEqual(short.stream.columns[name]);
    }
  });

  it('stays under 10 MB when every block is full of rows that never repeat', async () => {
    const count = 14 * MAX_BLOCK_ROWS;
    const columns = allocateColumns(count);
    let seed = 1;
    const random = (limit) => {
      seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
      return Math.floor((seed / 2 ** 32) * limit);
    };
    for (let row = 0; row < count; row++) {
      let tick = 8 * row;
      for (const name of TIME_COLUMNS) columns[name][row] = tick += random(64);
      columns.marks[row] = Mark.Load | (row % 24 === 23 ? Mark.EndsInstruction : 0);
      columns.address[row] = random(2 ** 32);
      columns.producers[4 * row] = random(40);
      // A different cause in each block, so that each is wanted as an example.
      columns.backCause[row] = 1 + (Math.floor(row / MAX_BLOCK_ROWS) % Cause.Locked);
      columns.backSlots[row] = random(20);
    }
    const timeline = collect({ context: short.stream.context, cycles: 4 * count, count, columns }, [4096]);
    const result = {
      ...short.result,
      cpiStack: Object.fromEntries(Object.keys(short.result.cpiStack).map((key) => [key, 1])),
    };
    const data = packReport({ title: '', runs: [{ result, timelines: [timeline] }] });
    expect(total(data.runs[0].timelines[0].windows.map((window) => window.count))).toBeGreaterThan(250_000);
    expect((await reportHtml(data, await reportAssets())).length).toBeLessThan(10_000_000);
  });
});
