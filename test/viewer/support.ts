import { compareResults } from '../../src/analysis/comparison.ts';
import { loadConfig } from '../../src/host/configs.ts';
import { loadProgram } from '../../src/run/program.ts';
import { simulate } from '../../src/run/simulate.ts';
import { RowBuffer } from '../../src/stream/rows.ts';
import { allocateColumns, NEVER, TIME_COLUMNS, zeroCounters } from '../../src/stream/timing.ts';
import { RunCollector } from '../../viz/collect/run-collector.ts';
import { openReport } from '../../viz/model/run.ts';
import { packReport } from '../../viz/report.ts';

/** A branch on a pseudo-random bit, with loads and stores around it. */
export const branchy = (iterations) => `
        section .text
_start: mov ecx, ${iterations}
        mov eax, 12345
again:  imul eax, eax, 1103515245
        add eax, 12345
        mov [cell], eax
        test eax, 0x10000
guess:  jz skip
        add ebx, [cell]
skip:   dec ecx
        jnz again
        mov eax, 1
        xor ebx, ebx
        int 0x80
        section .data
cell:   dd 0
`;

/** The multiplies wait for each other; the divides depend on nothing, and wait for the divider. */
export const MULTIPLY_AND_DIVIDE = `
        section .text
_start: mov ecx, 60
        movss xmm1, [three]
again:  imul eax, eax
        imul eax, eax
        imul eax, eax
        movss xmm0, [seven]
        divss xmm0, xmm1
        dec ecx
        jnz again
        mov eax, 1
        xor ebx, ebx
        int 0x80
        section .data
three:  dd 3.0
seven:  dd 7.0
`;

/** Simulates a program, and keeps every row beside what the collector keeps. */
export async function record(source, machine, { name = 'test.asm', windows } = {}) {
  const collector = new RunCollector(windows);
  const rows = new RowBuffer();
  const stream = {};
  const keepAll = {
    add(batch) {
      rows.append(batch.columns, 0, batch.count);
      Object.assign(stream, { context: batch.context, cycles: batch.cycles, counters: { ...batch.counters } });
    },
  };
  const setup = { image: loadProgram(source, name), config: loadConfig(machine) };
  const { result } = await simulate(setup, { sinks: [collector, keepAll] });
  Object.assign(stream, { count: rows.count, columns: rows.copy() });
  const timelines = collector.finish();
  return { result, timelines, timeline: timelines[0], stream };
}

export async function compared(source, options) {
  const runs = [await record(source, 'p6', options), await record(source, 'netburst', options)];
  return { title: options?.name ?? 'test.asm', runs, comparison: compareResults(runs.map(({ result }) => result)) };
}

/** The model and its first group of runs, after the trip through JSON that the page's data makes. */
export function opened(report) {
  const model = openReport(JSON.parse(JSON.stringify(packReport(report))));
  return { ...model, runs: model.groups[0] };
}

/** Feeds a stream to a new collector, in batches whose sizes go round `sizes`. */
export function collect({ context, cycles, count, columns }, sizes = [count], windows = []) {
  const collector = new RunCollector(windows);
  for (let firstRow = 0, turn = 0; firstRow < count; turn++) {
    const end = Math.min(count, firstRow + sizes[turn % sizes.length]);
    const rows = new RowBuffer();
    rows.append(columns, firstRow, end);
    collector.add({
      context,
      firstRow,
      count: end - firstRow,
      columns: rows.columns,
      cycles,
      counters: zeroCounters(),
    });
    firstRow = end;
  }
  return collector.finish()[0];
}

/** A stream written out row by row, on the machine of a real one. Times that are not given are NEVER. */
export function writtenStream({ context }, rows) {
  const columns = allocateColumns(rows.length);
  for (const name of TIME_COLUMNS) columns[name].fill(NEVER);
  columns.port.fill(-1);
  for (const [row, values] of rows.entries()) {
    for (const [name, value] of Object.entries({ released: values.retired, ...values })) columns[name][row] = value;
  }
  return { context, cycles: Math.ceil(Math.max(...columns.released) / 2) + 1, count: rows.length, columns };
}
