/** Reading the bucketed series: a span of cycles as columns to draw, and the same instructions on another machine. */

import { bisectLeft, bisectRight, cumsum, sum } from 'd3';
import { clamp } from '../../src/analysis/numbers.ts';
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';
import { Buckets } from '../collect/buckets.ts';
import type { Series } from '../collect/timeline.ts';
import type { Place, Run } from './run.ts';
import type { Stretch } from './stretch.ts';

export type CycleSpan = readonly [from: number, to: number];

/** Neighbouring buckets, drawn as one. */
export interface Column {
  readonly from: number;
  readonly to: number;
  /** The total of one of the series' arrays over this column. */
  total(values: readonly number[]): number;
}

const MAX_FINE_BUCKETS = 1 << 17;
const fineSeries = new WeakMap<Stretch, Series>();

function seriesOf(run: Run, stretch: Stretch): Series {
  let series = fineSeries.get(stretch);
  if (!series) {
    const { width } = run.machine;
    const firstCycle = Math.floor(Math.min(stretch.begin(0) / TICKS_PER_CYCLE, stretch.start.slot / width));
    // Twice the cycles is an even number, with room for misses that outlast the rows.
    const limit = Math.min(MAX_FINE_BUCKETS, 2 * Math.max(1, Math.ceil(cyclesOf(stretch)[1] - firstCycle)));
    const buckets = new Buckets(run.machine, limit, firstCycle, stretch.start.slot);
    buckets.add(stretch.columns, stretch.count, run.result.counters.haltedCycles > 0);
    series = buckets.series(Math.min(run.series.cycles, Math.ceil(stretch.complete[1] / TICKS_PER_CYCLE)));
    fineSeries.set(stretch, series);
  }
  return series;
}

/** The series to draw a span from. If the run's is too coarse and every uop was kept, it is summed again from the rows. */
export function seriesFor(run: Run, [from, to]: CycleSpan, columns: number): Series {
  if ((to - from) / run.series.cyclesPerBucket >= columns) return run.series;
  const stretch = run.stretches.find(
    ({ complete }) => complete[0] <= from * TICKS_PER_CYCLE && to * TICKS_PER_CYCLE <= complete[1],
  );
  const fine = stretch && run.series.cyclesPerBucket > 1 ? seriesOf(run, stretch) : run.series;
  return fine.cyclesPerBucket < run.series.cyclesPerBucket ? fine : run.series;
}

/** At most about `limit` columns that cover a span. */
export function columnsOf(series: Series, [from, to]: CycleSpan, limit: number): Column[] {
  const { firstCycle, cycles, cyclesPerBucket } = series;
  const count = series.events.uops.length;
  const first = Math.max(0, Math.floor((from - firstCycle) / cyclesPerBucket));
  const end = Math.min(count, Math.ceil((to - firstCycle) / cyclesPerBucket));
  const step = Math.max(1, Math.ceil((end - first) / limit));
  const columns: Column[] = [];
  for (let start = first; start < end; start += step) {
    const stop = Math.min(end, start + step);
    columns.push({
      from: firstCycle + start * cyclesPerBucket,
      to: firstCycle + Math.min(cycles, stop * cyclesPerBucket),
      total: (values) => sum(values.slice(start, stop)),
    });
  }
  return columns;
}

function retiredByBucket({ series }: Run): Float64Array {
  return cumsum([0, ...series.events.instructions]);
}

/** How many instructions had retired by a cycle, taking the rate within a bucket to be even. */
export function instructionsAt(run: Run, cycle: number): number {
  const { cyclesPerBucket, cycles, events } = run.series;
  const bucket = clamp(Math.floor(cycle / cyclesPerBucket), 0, events.instructions.length - 1);
  const start = bucket * cyclesPerBucket;
  const part = Math.min(1, (cycle - start) / Math.min(cyclesPerBucket, cycles - start));
  return retiredByBucket(run)[bucket] + part * events.instructions[bucket];
}

/** Whether a logical processor was halted for most of the bucket that holds a cycle. */
export function isHaltedAt({ halted, slots, cyclesPerBucket }: Series, cycle: number): boolean {
  const bucket = clamp(Math.floor(cycle / cyclesPerBucket), 0, halted.length - 1);
  return halted[bucket] > sum(slots, (group) => group[bucket]);
}

/** The span in which a machine retired the instructions that another retired in `span`. Logical processors share their time. */
export function matchingSpan(run: Run, other: Run, span: CycleSpan): CycleSpan {
  if (run === other || run.placement) return span;
  const { cyclesPerBucket, cycles, events } = run.series;
  const retired = retiredByBucket(run);
  const cycleOf = (instruction: number, bisect: (values: Float64Array, value: number) => number): number => {
    const bucket = clamp(bisect(retired, instruction) - 1, 0, events.instructions.length - 1);
    const start = bucket * cyclesPerBucket;
    const part = Math.min(1, (instruction - retired[bucket]) / Math.max(1, events.instructions[bucket]));
    return start + part * Math.min(cyclesPerBucket, cycles - start);
  };
  // In a stall many cycles have the same count; the span takes them all in.
  const from = Math.min(cycles - 1, Math.floor(cycleOf(instructionsAt(other, span[0]), bisectLeft)));
  return [from, Math.max(from + 1, Math.ceil(cycleOf(instructionsAt(other, span[1]), bisectRight)))];
}

export function cyclesOf(stretch: Stretch): CycleSpan {
  return [stretch.begin(0) / TICKS_PER_CYCLE, stretch.end(stretch.count - 1) / TICKS_PER_CYCLE];
}

/** The kept uop nearest to a cycle. */
export function placeNear(run: Run, cycle: number): Place | undefined {
  const distance = (stretch: Stretch): number => Math.max(cyclesOf(stretch)[0] - cycle, cycle - cyclesOf(stretch)[1]);
  const [stretch] = run.stretches.toSorted((a, b) => distance(a) - distance(b));
  if (!stretch) return undefined;
  const row = distance(stretch) > 0 ? stretch.count >> 1 : stretch.rowInFlightAt(cycle * TICKS_PER_CYCLE);
  return { run, stretch, row };
}
