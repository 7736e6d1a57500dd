/** Operators for users of the streams. Batches are reused, so whatever outlives a `next` call must be copied. */
import { concatMap, map, type OperatorFunction } from 'rxjs';
import { CAUSES } from '../stream/causes.ts';
import { InstructionBatch } from '../stream/instructions.ts';
import { copyRows } from '../stream/rows.ts';
import {
  allocateColumns,
  Mark,
  NEVER,
  NO_PORT,
  TIME_COLUMNS,
  type TimeColumn,
  type TimingBatch,
  type UopLabel,
} from '../stream/timing.ts';
import { MAX_SOURCES, TICKS_PER_CYCLE, UopBatch } from '../stream/uops.ts';

type Batch = InstructionBatch | UopBatch | TimingBatch;

/** One row of the timing stream. Its times are in cycles, and absent for a stage that the uop never reached. */
export interface UopRecord extends UopLabel, Partial<Readonly<Record<TimeColumn, number>>> {
  /** The logical processor that ran it. */
  readonly processor: number;
  /** Its place in that processor's stream, from 0. */
  readonly row: number;
  /** It was on a wrong path; `retired` is when it was thrown away. */
  readonly squashed: boolean;
  /** The Mark bits. */
  readonly marks: number;
  readonly port?: string;
  readonly replays: number;
  /** The rows whose results it used. */
  readonly producers: readonly number[];
  /** The key of the cause that best explains its time from `allocated` to `completed`. */
  readonly waitCause: string;
}

function copyBatch(batch: Batch): Batch {
  if (batch instanceof InstructionBatch || batch instanceof UopBatch) {
    const fields = Object.entries(batch).map(([name, value]) => [
      name,
      ArrayBuffer.isView(value) ? structuredClone(value) : value,
    ]);
    return Object.assign(Object.create(Object.getPrototypeOf(batch)), Object.fromEntries(fields));
  }
  const { processor, context, firstRow, count, cycles, counters } = batch;
  const columns = allocateColumns(count);
  copyRows(columns, 0, batch.columns, 0, count);
  return { processor, context, firstRow, count, columns, cycles, counters: { ...counters } };
}

/** Gives each batch of any of the three streams its own memory, so that it can be kept, buffered or delayed. */
export function copyBatches<T extends Batch>(): OperatorFunction<T, T> {
  return map((batch) => copyBatch(batch) as T);
}

function recordOf({ processor = 0, context, columns, firstRow }: TimingBatch, index: number): UopRecord {
  const row = firstRow + index;
  const marks = columns.marks[index];
  const times: Partial<Record<TimeColumn, number>> = {};
  for (const name of TIME_COLUMNS) {
    const isStale = (name === 'missStarted' || name === 'missEnded') && !(marks & Mark.Miss);
    if (!isStale && columns[name][index] !== NEVER) times[name] = columns[name][index] / TICKS_PER_CYCLE;
  }
  const distances = [...columns.producers.subarray(index * MAX_SOURCES, (index + 1) * MAX_SOURCES)];
  return {
    processor,
    row,
    ...context.label(columns.uop[index]),
    ...times,
    squashed: (marks & Mark.Squashed) !== 0,
    marks,
    port: columns.port[index] === NO_PORT ? undefined : context.machine.ports[columns.port[index]].name,
    replays: columns.replays[index],
    producers: [...new Set(distances)].filter((distance) => distance !== 0).map((distance) => row - distance),
    waitCause: CAUSES[columns.waitCause[index]].key,
  };
}

/** An object for each uop: easy to use and safe to keep, but many times slower than batches. */
export function uopRecords(): OperatorFunction<TimingBatch, UopRecord> {
  return concatMap((batch) => Array.from({ length: batch.count }, (_, index) => recordOf(batch, index)));
}
