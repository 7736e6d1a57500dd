/** Writes a `.timing` file. It keeps the batches as they came, so that a reader's sinks see just what the run's saw. */
import type { Ending, PlacementOf } from '../../src/analysis/result.ts';
import type { ColumnName } from '../../src/stream/rows.ts';
import { COUNTERS, NEVER, type TimingBatch, type UopLabel } from '../../src/stream/timing.ts';
import { FrameKind, FrameWriter, type Gzip, USUAL_FRAME_BYTES } from '../frames.ts';
import type { TraceSubject, TraceWriter, Write } from '../trace.ts';
import { VarintWriter, zigzag } from '../varint.ts';
import { TIMING, VOCABULARY } from './format.ts';

function writePlain(out: VarintWriter, values: Float64Array, count: number): void {
  for (let index = 0; index < count; index++) out.write(zigzag(values[index]));
}

function writeDeltas(out: VarintWriter, values: Float64Array, count: number): void {
  let last = 0;
  for (let index = 0; index < count; index++) {
    const value = values[index];
    out.write(value === NEVER ? 0 : 1 + zigzag(value - last));
    if (value !== NEVER) last = value;
  }
}

/** What one logical processor has yet to write. */
class PendingFrames {
  readonly rows = new VarintWriter();
  newLabels: [number, UopLabel][] = [];
  private readonly labelled = new Set<number>();
  /** Each column passes through here, so that the coding loops see one type of array. */
  private values = new Float64Array(0);

  constructor(readonly processor: number) {}

  add(batch: TimingBatch): void {
    const { context, columns, count } = batch;
    for (let row = 0; row < count; row++) {
      const uop = columns.uop[row];
      if (this.labelled.has(uop)) continue;
      this.labelled.add(uop);
      this.newLabels.push([uop, context.label(uop)]);
    }
    this.addRows(batch);
  }

  private addRows({ columns, count, cycles, counters }: TimingBatch): void {
    const { rows } = this;
    const totals = [count, cycles, ...COUNTERS.map((name) => Math.round(counters[name]))];
    rows.reserve(totals.length);
    for (const total of totals) rows.write(total);
    for (const { name, stride, coding } of VOCABULARY.columns) {
      const length = count * stride;
      if (length > this.values.length) this.values = new Float64Array(length);
      this.values.set(columns[name as ColumnName].subarray(0, length));
      rows.reserve(length);
      (coding === 'delta' ? writeDeltas : writePlain)(rows, this.values, length);
    }
  }
}

export class TimingWriter implements TraceWriter {
  private readonly frames: FrameWriter;
  private readonly streams = new Map<number, PendingFrames>();
  /** Whose frames the file is taking. */
  private processor = 0;

  constructor(
    write: Write,
    private readonly subject: TraceSubject,
    private readonly placementOf: PlacementOf,
    gzip: Gzip,
  ) {
    this.frames = new FrameWriter(TIMING, write, gzip);
  }

  add(batch: TimingBatch): void {
    const { processor = 0, context } = batch;
    if (this.streams.size === 0) {
      this.frames.json(FrameKind.Header, { ...this.subject, machine: context.machine, ...VOCABULARY });
    }
    // Streams are interleaved more coarsely than in the run, but each first appears at the same point, which a page depends on.
    const joinsOthers = this.streams.size > 0 && !this.streams.has(processor);
    if (joinsOthers) this.flushAll();
    const stream = this.streams.get(processor) ?? new PendingFrames(processor);
    this.streams.set(processor, stream);
    stream.add(batch);
    if (joinsOthers || stream.rows.length >= USUAL_FRAME_BYTES) this.flush(stream);
  }

  finish(ending: Ending): void {
    this.flushAll();
    this.frames.end(ending);
  }

  private flushAll(): void {
    for (const stream of this.streams.values()) this.flush(stream);
  }

  private flush(stream: PendingFrames): void {
    const { processor, newLabels, rows } = stream;
    if (rows.length === 0) return;
    if (processor !== this.processor)
      this.frames.json(FrameKind.Processor, { processor, ...this.placementOf(processor) });
    this.processor = processor;
    if (newLabels.length > 0) this.frames.json(FrameKind.Labels, newLabels);
    stream.newLabels = [];
    this.frames.frame(FrameKind.Rows, rows.take());
  }
}
