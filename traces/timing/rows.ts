/** Decodes a rows frame into batches, translating the file's columns, causes, marks and counters into today's. */
import { COLUMN_STRIDES, type ColumnName } from '../../src/stream/rows.ts';
import {
  allocateColumns,
  type Counters,
  NEVER,
  NO_PORT,
  TIME_COLUMNS,
  type TimingBatch,
  zeroCounters,
} from '../../src/stream/timing.ts';
import { Corrupt, unzigzag, VarintReader } from '../varint.ts';
import { type StoredColumn, VOCABULARY, type Vocabulary } from './format.ts';

const MAX_BATCH_ROWS = 1 << 20;
const STRIDES = new Map<string, number>(COLUMN_STRIDES);

function readColumn(input: VarintReader, { coding }: StoredColumn, values: Float64Array): void {
  let last = 0;
  for (let index = 0; index < values.length; index++) {
    const code = input.read();
    if (coding === 'plain') values[index] = unzigzag(code);
    else if (code === 0) values[index] = NEVER;
    else values[index] = last += unzigzag(code - 1);
  }
}

export class RowDecoder {
  private firstRow = 0;
  private columns = allocateColumns(0);
  private values = new Float64Array(0);
  /** By the file's number for a cause: today's. */
  private readonly causes: readonly number[];
  /** The file's bit and today's, for each mark that both know. */
  private readonly marks: readonly (readonly [number, number])[];
  private readonly marksDiffer: boolean;

  constructor(
    private readonly stored: Vocabulary,
    private readonly stream: Pick<TimingBatch, 'processor' | 'context'>,
    private readonly labels: ReadonlyMap<number, unknown>,
  ) {
    this.causes = stored.causes.map((key) => VOCABULARY.causes.indexOf(key));
    this.marks = Object.entries(stored.marks).map(([name, bit]) => [bit, VOCABULARY.marks[name] ?? 0]);
    this.marksDiffer = this.marks.some(([then, now]) => then !== now);
  }

  /** The batches share their columns, as those of a run do. */
  *batches(content: Uint8Array): Iterable<TimingBatch> {
    const input = new VarintReader(content);
    while (input.left > 0) {
      const [count, cycles] = [input.read(), input.read()];
      const counters = zeroCounters();
      for (const name of this.stored.counters) {
        const total = input.read();
        if (Object.hasOwn(counters, name)) counters[name as keyof Counters] = total;
      }
      if (count > Math.min(MAX_BATCH_ROWS, input.left)) throw new Corrupt(`a batch claims ${count} rows`);
      this.readColumns(input, count);
      yield { ...this.stream, firstRow: this.firstRow, count, columns: this.columns, cycles, counters };
      this.firstRow += count;
    }
  }

  private readColumns(input: VarintReader, count: number): void {
    if (count > this.columns.uop.length) {
      // A column that the file lacks keeps these values.
      this.columns = allocateColumns(count);
      for (const name of TIME_COLUMNS) this.columns[name].fill(NEVER);
      this.columns.port.fill(NO_PORT);
    }
    for (const column of this.stored.columns) {
      const length = count * column.stride;
      if (length > this.values.length) this.values = new Float64Array(length);
      const values = this.values.subarray(0, length);
      readColumn(input, column, values);
      if (STRIDES.get(column.name) !== column.stride) continue;
      this.translate(column.name, values);
      this.columns[column.name as ColumnName].set(values);
    }
    const ports = this.stream.context.machine.ports.length;
    for (let row = 0; row < count; row++) {
      const [uop, port] = [this.columns.uop[row], this.columns.port[row]];
      if (!this.labels.has(uop)) throw new Corrupt(`uop ${uop} has no label`);
      if (port < NO_PORT || port >= ports) throw new Corrupt(`there is no port ${port}`);
    }
  }

  private translate(name: string, values: Float64Array): void {
    if (name.endsWith('Cause')) {
      for (let row = 0; row < values.length; row++) {
        const cause = this.causes[values[row]] ?? -1;
        if (cause < 0) {
          throw new Corrupt(`the cause '${this.stored.causes[values[row]] ?? values[row]}' is unknown to this uopsim`);
        }
        values[row] = cause;
      }
    } else if (name === 'marks' && this.marksDiffer) {
      values.set(values.map((bits) => this.marks.reduce((all, [then, now]) => (bits & then ? all | now : all), 0)));
    }
  }
}
