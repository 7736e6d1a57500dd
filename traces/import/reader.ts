/** Turns another simulator's log into timing batches. It reads the file twice: first for the machine's shape. */
import type { Ending } from '../../src/analysis/result.ts';
import { Cause } from '../../src/stream/causes.ts';
import {
  allocateColumns,
  type MachineShape,
  Mark,
  NEVER,
  NO_PORT,
  TIME_COLUMNS,
  type TimingBatch,
  type TimingContext,
  type UopLabel,
  zeroCounters,
} from '../../src/stream/timing.ts';
import { MAX_SOURCES, TICKS_PER_CYCLE } from '../../src/stream/uops.ts';
import { UserError } from '../../src/support/errors.ts';
import type { Reopen, TraceReader } from '../trace.ts';
import { forEachLine } from './lines.ts';
import type { LogFormat, LogUop } from './log.ts';

const BATCH_ROWS = 4096;
/** Captions that hold values differ on every row. Past this many, new ones share a label, to keep memory flat. */
const MAX_LABELS = 200_000;
const MAX_SLOTS = 2 ** 31 - 1;
const MAX_PRODUCER_DISTANCE = 0xffff;
/** Bounds the work of counting the uops in flight. */
const MAX_IN_FLIGHT = 8192;
const STACK_NOTE =
  'The log gives no causes. Its CPI stack only sorts the gaps in retirement: after a squash ("pipeline flushes"), ' +
  'before the uop was allocated ("decoder limits") and after ("dependency chains").';

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

/** What the first pass finds, in the log's own unit of time. */
class Survey {
  rows = 0;
  origin = Number.POSITIVE_INFINITY;
  /** The longest step that all times are a whole number of apart. */
  period = 0;
  /** The most uops that retire at one time, and that are in flight at one time. */
  width = 1;
  peak = 1;
  hasThreads = false;
  private thread: string | undefined;
  private lastRetired = NEVER;
  private retiredTogether = 0;
  /** When each uop in flight ends, in order. */
  private readonly ends: number[] = [];

  add({ times, squashed, thread }: LogUop): void {
    this.thread ??= thread;
    if (thread !== this.thread) this.hasThreads = true;
    const { fetched, retired = fetched } = times;
    if (this.rows++ === 0) this.origin = fetched;
    for (const time of Object.values(times)) {
      if (time === undefined) continue;
      this.period = greatestCommonDivisor(Math.abs(time - this.origin), this.period);
      this.origin = Math.min(this.origin, time);
    }
    const { ends } = this;
    ends.splice(ends.findLastIndex((end) => end <= retired) + 1, 0, retired);
    while (ends[0] <= fetched || ends.length > MAX_IN_FLIGHT) ends.shift();
    this.peak = Math.max(this.peak, ends.length);
    if (squashed) return;
    this.retiredTogether = retired <= this.lastRetired ? this.retiredTogether + 1 : 1;
    this.lastRetired = Math.max(this.lastRetired, retired);
    this.width = Math.max(this.width, this.retiredTogether);
  }
}

class BatchBuilder {
  private readonly context: TimingContext;
  private readonly labels: UopLabel[] = [];
  private readonly ids = new Map<string, number>();
  private readonly columns = allocateColumns(BATCH_ROWS);
  private firstRow = 0;
  private count = 0;
  private cycles = 0;
  /** Retirement slots used or lost so far. */
  private slot = 0;
  private followsSquash = false;

  constructor(
    machine: MachineShape,
    private readonly cycleOf: (time: number) => number,
    private readonly onBatch: (batch: TimingBatch) => void,
  ) {
    this.context = { machine, label: (uop) => this.labels[uop] };
    this.columns.port.fill(NO_PORT);
    this.columns.holds.fill(1);
    this.columns.frontCause.fill(Cause.Decode);
    this.columns.backCause.fill(Cause.Dependency);
    this.columns.waitCause.fill(Cause.Dependency);
  }

  add(uop: LogUop): void {
    if (this.count === BATCH_ROWS) this.flush();
    const { columns } = this;
    const row = this.count++;
    const { issued = uop.times.dispatched, released = uop.times.retired } = uop.times;
    const times = { ...uop.times, issued, released };
    for (const name of TIME_COLUMNS) {
      const time = times[name];
      columns[name][row] = time === undefined ? NEVER : this.cycleOf(time) * TICKS_PER_CYCLE;
    }
    // After a replay, gem5 can give a completion from before the last issue.
    if (columns.completed[row] !== NEVER)
      columns.completed[row] = Math.max(columns.completed[row], columns.dispatched[row]);
    this.cycles = Math.max(this.cycles, columns.released[row] / TICKS_PER_CYCLE + 1);
    columns.uop[row] = this.labelId(uop);
    columns.marks[row] = uop.endsInstruction ? Mark.EndsInstruction : 0;
    if (uop.squashed) columns.marks[row] = Mark.Squashed;
    const producers = uop.producers.filter((distance) => distance <= MAX_PRODUCER_DISTANCE);
    for (let source = 0; source < MAX_SOURCES; source++)
      columns.producers[row * MAX_SOURCES + source] = producers[source] ?? 0;
    this.chargeSlots(row, uop.squashed);
  }

  flush(): void {
    const { context, firstRow, count, columns, cycles } = this;
    this.onBatch({ context, firstRow, count, columns, cycles, counters: zeroCounters() });
    this.firstRow += count;
    this.count = 0;
  }

  private chargeSlots(row: number, isSquashed: boolean): void {
    const { columns } = this;
    const slotsUntil = (tick: number): number =>
      Math.min(MAX_SLOTS, Math.max(0, (tick / TICKS_PER_CYCLE) * this.context.machine.width - this.slot));
    const lost = isSquashed ? 0 : slotsUntil(columns.retired[row]);
    const early = Math.min(lost, slotsUntil(Math.max(columns.fetched[row], columns.allocated[row])));
    columns.wastedSlots[row] = this.followsSquash ? early : 0;
    // The mark decides what they are charged to.
    if (columns.wastedSlots[row] > 0) columns.marks[row] |= Mark.Flushes;
    columns.frontSlots[row] = this.followsSquash ? 0 : early;
    columns.backSlots[row] = lost - early;
    if (!isSquashed) this.slot += lost + 1;
    this.followsSquash = isSquashed;
  }

  private labelId(uop: LogUop): number {
    const { labels, ids } = this;
    const isFull = labels.length >= MAX_LABELS && !ids.has(`${uop.address} ${uop.text}`);
    const { address, text } = isFull ? { address: 0, text: '(too many different captions)' } : uop;
    const key = `${address} ${text}`;
    const id = ids.get(key) ?? labels.length;
    if (id === labels.length) {
      ids.set(key, id);
      labels.push({ instructionId: id, address, text, name: '', unit: '' });
    }
    return id;
  }
}

export async function readLog(format: LogFormat, reopen: Reopen, name: string): Promise<TraceReader> {
  async function parse(deliver: (uop: LogUop) => void): Promise<void> {
    const parser = format.createParser(deliver);
    await forEachLine(reopen(), name, (line) => parser.line(line));
    parser.end();
  }

  const survey = new Survey();
  await parse((uop) => survey.add(uop));
  if (survey.rows === 0) throw new UserError(`${name} is a ${format.name} log with no instructions in it.`);
  const period = format.countsCycles ? 1 : survey.period || 1;
  const machine: MachineShape = {
    name: `${format.name} log`,
    description: 'Another simulator; its width and capacity are the most seen in the log',
    clockMHz: 0,
    width: survey.width,
    structures: [{ key: 'inFlight', label: 'In flight', capacity: survey.peak, from: 'fetched', to: 'retired' }],
    ports: [],
  };

  async function replay(onBatch: (batch: TimingBatch) => void): Promise<Ending> {
    const builder = new BatchBuilder(machine, (time) => (time - survey.origin) / period, onBatch);
    await parse((uop) => builder.add(uop));
    builder.flush();
    const clockNote = format.countsCycles ? [] : [`A cycle was taken to be ${period} ticks, the step between events.`];
    const threadNote = survey.hasThreads ? ['The log has several threads, and is shown as if it had one.'] : [];
    return { exitCode: 0, endedBy: 'program', notes: [format.note, ...clockNote, ...threadNote, STACK_NOTE] };
  }

  return { subject: { program: name }, placementOf: () => ({ core: 0, program: name }), replay };
}
