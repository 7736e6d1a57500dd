/** The host's end of one logical processor: its uop table, and views of its columns in the engine's memory. */
import { COLUMN_STRIDES } from '../../src/stream/rows.ts';
import {
  allocateColumns,
  COUNTERS,
  type Counters,
  type MachineShape,
  type TimingBatch,
  type TimingColumns,
  type TimingContext,
  type UopLabel,
  zeroCounters,
} from '../../src/stream/timing.ts';
import type { UopBatch, UopTable } from '../../src/stream/uops.ts';
import type { Engine } from './engine.ts';
import { namesOf } from './fields.ts';
import { BATCH_ROWS, COLUMN_BYTES, Column, Forget } from './layout.ts';

type View = new (buffer: ArrayBuffer, start: number, length: number) => TimingColumns[keyof TimingColumns];

const COLUMNS = namesOf(Column);
const EMPTY_COLUMNS = allocateColumns(0);

export class Processor {
  /** From its first batch on. */
  table: UopTable | undefined;

  private readonly context: TimingContext;
  private readonly counters = zeroCounters();
  private columns = EMPTY_COLUMNS;
  private rowsSent = 0;
  /** Where the three columns of its input start. */
  private input = [0, 0, 0];

  constructor(
    private readonly index: number,
    private readonly engine: Engine,
    machine: MachineShape,
    private readonly unitNames: readonly string[],
  ) {
    this.context = { machine, label: (uop) => this.label(uop) };
  }

  connect(table: UopTable, space: number): void {
    const { engine, index } = this;
    const { paging } = table.code;
    this.table = table;
    engine.connect(index, space, paging !== undefined);
    paging?.onInvalidate((what) => {
      if (typeof what === 'number') engine.invalidate(index, Forget.Page, what);
      else engine.invalidate(index, what === 'all' ? Forget.All : Forget.Local, 0);
    });
  }

  /** The engine's addresses arrive as signed numbers. */
  placeInput(starts: readonly number[]): void {
    this.input = starts.map((start) => start >>> 0);
  }

  write({ table, count, warmup, uop, events, address }: UopBatch): void {
    const { engine, index } = this;
    if (table.code.paging) engine.setPaging(index, table.code.paging.isEnabled);
    const at = engine.reserve(index, count, warmup);
    const { buffer } = engine.memory;
    const [idsAt, eventsAt, addressesAt] = this.input;
    new Int32Array(buffer, idsAt, at + count).set(uop.subarray(0, count), at);
    new Uint8Array(buffer, eventsAt, at + count).set(events.subarray(0, count), at);
    new Float64Array(buffer, addressesAt, at + count).set(address.subarray(0, count), at);
  }

  readCounters(): Counters {
    for (const [which, name] of COUNTERS.entries()) this.counters[name] = this.engine.counter(this.index, which);
    return this.counters;
  }

  batch(start: number, count: number, cycles: number): TimingBatch {
    const { index: processor, context, rowsSent: firstRow } = this;
    const { buffer } = this.engine.memory;
    // When the engine's memory grows, the old views die.
    if (this.columns.uop.buffer !== buffer) this.columns = this.viewsOf(buffer, start >>> 0);
    this.rowsSent += count;
    return { processor, context, firstRow, count, columns: this.columns, cycles, counters: this.readCounters() };
  }

  private viewsOf(buffer: ArrayBuffer, start: number): TimingColumns {
    const views = COLUMN_STRIDES.map(([name, stride]) => {
      const View = EMPTY_COLUMNS[name].constructor as View;
      // A row that holds up the back end is blamed for what it waited on itself.
      const column = COLUMNS.indexOf(name === 'backCause' ? 'waitCause' : name);
      return [name, new View(buffer, start + column * COLUMN_BYTES, BATCH_ROWS * stride)];
    });
    return Object.fromEntries(views);
  }

  private label(id: number): UopLabel {
    const { uops, code } = this.table as UopTable;
    const { instructionId, instruction, name, unit } = uops[id];
    const { address, text } = instruction;
    return { ...code.locate(address), instructionId, address, text, name, unit: this.unitNames[unit] ?? '' };
  }
}
