/** A run on two logical processors, put together from two real single runs, so that tests know what each part holds. */
import { againstInTurn, RunStatistics } from '../../src/analysis/run-statistics.ts';
import { RowBuffer } from '../../src/stream/rows.ts';
import { NEVER, TIME_COLUMNS } from '../../src/stream/timing.ts';

const BATCH_ROWS = 500;

/** The batches of a stream that runs once from each of `starts`, in cycles, and is halted otherwise. */
function placed({ context, columns, count, cycles: length, counters }, processor, starts, cycles) {
  const batches = [];
  for (const [turn, start] of starts.entries()) {
    for (let first = 0; first < count; first += BATCH_ROWS) {
      const rows = new RowBuffer();
      rows.append(columns, first, Math.min(count, first + BATCH_ROWS));
      for (const name of TIME_COLUMNS) {
        rows.columns[name].set(rows.columns[name].map((tick) => (tick === NEVER ? NEVER : tick + 2 * start)));
      }
      const soFar = {
        cycles: Math.ceil(rows.columns.retired[rows.count - 1] / 2),
        haltedCycles: start - turn * length,
      };
      batches.push({ firstRow: turn * count + first, count: rows.count, columns: rows.columns, ...soFar });
    }
  }
  const end = {
    firstRow: starts.length * count,
    count: 0,
    columns,
    cycles,
    haltedCycles: cycles - starts.length * length,
  };
  const totals = Object.fromEntries(Object.entries(counters).map(([name, total]) => [name, total * starts.length]));
  return [...batches, end].map(({ haltedCycles, ...batch }) => ({
    ...batch,
    processor,
    context,
    counters: { ...totals, haltedCycles },
  }));
}

/** Each part is `{ run, starts }`, with `run` from the viewer's `record`. With one core, the two are its threads. */
export function together(parts, { cores, sinks = [] }) {
  const cycles = Math.max(...parts.map(({ run, starts }) => starts.at(-1) + run.result.cycles));
  const batches = parts.flatMap(({ run, starts }, processor) => placed(run.stream, processor, starts, cycles));
  const statistics = new RunStatistics((processor) => ({
    core: processor % cores,
    program: parts[processor].run.result.program,
  }));
  for (const batch of batches.sort((a, b) => a.cycles - b.cycles)) {
    for (const sink of [statistics, ...sinks]) sink.add(batch);
  }
  const analysis = statistics.finish();
  const inTurn = parts.reduce((sum, { run, starts }) => sum + starts.length * run.result.cycles, 0);
  return { ...parts[0].run.result, ...analysis, inTurn: againstInTurn(analysis, inTurn) };
}
