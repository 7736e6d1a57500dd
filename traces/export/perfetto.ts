/** Writes Chrome trace-event JSON for Perfetto: a slice per uop with its stages inside, a cycle to a microsecond. */
import type { PlacementOf } from '../../src/analysis/result.ts';
import type { TimingBatch } from '../../src/stream/timing.ts';
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';
import { hex } from '../../src/support/text.ts';
import type { TraceWriter, Write } from '../trace.ts';
import { captionOf, detailsOf, spansOf } from './rows.ts';

/** Thread ids are unique across processes. No machine has this many uops in flight. */
const TRACKS_PER_PROCESS = 100_000;

/** A logical processor, which is a process to Perfetto. */
class Process {
  readonly pid: number;
  /** Slices on a track may not overlap, so there is a track for each uop in flight. This is when each is next free. */
  private readonly freeAt: number[] = [];
  private track = 0;

  constructor(processor: number) {
    this.pid = 1 + processor * TRACKS_PER_PROCESS;
  }

  eventsOf(batch: TimingBatch): object[] {
    const events: object[] = [];
    for (let row = 0; row < batch.count; row++) {
      const spans = spansOf(batch.columns, row);
      const [start, end] = [spans[0].start, spans[spans.length - 1].end];
      const tid = this.claimTrack(start, end, events);
      const address = hex(batch.context.label(batch.columns.uop[row]).address);
      const args = { row: batch.firstRow + row, address, details: detailsOf(batch, row) };
      events.push(this.slice(tid, captionOf(batch, row), start, end, args));
      for (const span of spans) events.push(this.slice(tid, span.stage.name, span.start, span.end));
    }
    return events;
  }

  private slice(tid: number, name: string, start: number, end: number, args?: object): object {
    return {
      ph: 'X',
      pid: this.pid,
      tid,
      ts: start / TICKS_PER_CYCLE,
      dur: (end - start) / TICKS_PER_CYCLE,
      name,
      args,
    };
  }

  /** Takes the tracks in turn, so that program order runs down the screen. Returns the track's thread id. */
  private claimTrack(start: number, end: number, events: object[]): number {
    const { freeAt } = this;
    let tried = 1;
    while (tried <= freeAt.length && freeAt[(this.track + tried) % freeAt.length] > start) tried++;
    const isNew = tried > freeAt.length;
    this.track = isNew ? freeAt.length : (this.track + tried) % freeAt.length;
    freeAt[this.track] = end;
    // Perfetto takes the thread whose id is the process's for a main thread.
    const tid = this.pid + 1 + this.track;
    if (isNew) events.push({ ph: 'M', pid: this.pid, tid, name: 'thread_name', args: { name: 'uops' } });
    return tid;
  }
}

export class PerfettoWriter implements TraceWriter {
  private readonly processes: Process[] = [];
  private separator = '';

  constructor(
    private readonly write: Write,
    private readonly placementOf: PlacementOf,
  ) {
    write('{"traceEvents":[');
  }

  add(batch: TimingBatch): void {
    const { processor = 0, context } = batch;
    this.processes[processor] ??= this.open(processor, context.machine.name);
    this.writeEvents(this.processes[processor].eventsOf(batch));
  }

  finish(): void {
    this.write('\n]}\n');
  }

  private open(processor: number, machine: string): Process {
    const process = new Process(processor);
    const where = processor === 0 ? machine : `processor ${processor} of ${machine}`;
    const name = `${this.placementOf(processor).program} on ${where} (1 us = 1 cycle)`;
    this.writeEvents([{ ph: 'M', pid: process.pid, name: 'process_name', args: { name } }]);
    return process;
  }

  private writeEvents(events: readonly object[]): void {
    if (events.length === 0) return;
    this.write(`${this.separator}\n${events.map((event) => JSON.stringify(event)).join(',\n')}`);
    this.separator = ',';
  }
}
