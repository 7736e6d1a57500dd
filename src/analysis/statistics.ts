/** The sink that turns one logical processor's timing stream into an Analysis, in memory that does not grow with the run. */
import { CAUSES, Cause } from '../stream/causes.ts';
import {
  COUNTERS,
  type Counters,
  type Structure,
  type TimingBatch,
  type TimingContext,
  zeroCounters,
} from '../stream/timing.ts';
import { TICKS_PER_CYCLE } from '../stream/uops.ts';
import { LoopFinder } from './loops.ts';
import { ratio, sum } from './numbers.ts';
import { runningCycles } from './processors.ts';
import { buildProfile, type Tallied } from './profile.ts';
import { type Analysis, type Ending, endingOf, type Rates, type Result } from './result.ts';
import { RunningClock } from './running-clock.ts';
import { buildStack } from './stack.ts';
import { addRecord, RECORD_LENGTH, Total, UopTally } from './tally.ts';

/** The entries of a structure that a batch's rows held, times the ticks that they held them. */
function heldTicks({ columns, count }: TimingBatch, structure: Structure, index: number): number {
  const { holds, retired } = columns;
  const from = columns[structure.from];
  const to = columns[structure.to];
  const bit = 1 << index;
  let ticks = 0;
  for (let row = 0; row < count; row++) {
    if (holds[row] & bit) ticks += (to[row] < 0 ? retired[row] : to[row]) - from[row];
  }
  return ticks;
}

function buildRates(totals: Float64Array, counters: Counters): Rates {
  const pairs: Record<keyof Rates, [misses: number, accesses: number]> = {
    branch: [totals[Total.Mispredicts], totals[Total.Branches]],
    traceCache: [counters.traceMisses, counters.traceLookups],
    l1i: [counters.l1iMisses, counters.l1iAccesses],
    l1d: [counters.l1dMisses, counters.l1dAccesses],
    l2: [counters.l2Misses, counters.l2Accesses],
    l3: [counters.l3Misses, counters.l3Accesses],
    dtlb: [counters.dtlbMisses, counters.dtlbAccesses],
  };
  const used = Object.entries(pairs).filter(([, [, accesses]]) => accesses > 0);
  return Object.fromEntries(
    used.map(([key, [misses, accesses]]) => [key, { accesses, misses, rate: misses / accesses }]),
  );
}

/** The analysis of a run with no pipeline, in which an instruction is one cycle. */
export function untimedAnalysis(instructions: number, clockMHz: number): Analysis {
  return {
    instructions,
    uops: 0,
    cycles: instructions,
    ipc: ratio(instructions, instructions),
    seconds: ratio(instructions, clockMHz * 1e6),
    ...buildStack(new Array(CAUSES.length).fill(0), instructions),
    rates: {},
    occupancy: [],
    ports: [],
    counters: zeroCounters(),
    squashedUops: 0,
    replayedUops: 0,
    estimatedUops: 0,
    profile: { functions: [], instructions: [] },
  };
}

export class Statistics {
  private context: TimingContext | undefined;
  private cycles = 0;
  private readonly counters = zeroCounters();
  private readonly tally = new UopTally();
  private readonly held: number[] = [];
  private readonly loops: LoopFinder;
  /** From the first halt on. */
  private clock: RunningClock | undefined;

  /** `loopJump` names the loop to analyse by the address of its jump back; by default it is the hottest. */
  constructor(loopJump?: number) {
    this.loops = new LoopFinder(loopJump);
  }

  /** Undefined until the first batch. */
  get tallied(): Tallied | undefined {
    return this.context && { tally: this.tally, context: this.context };
  }

  add(batch: TimingBatch): void {
    this.context = batch.context;
    this.cycles = batch.cycles;
    // The bus has its own clock, so its time comes in fractions of a cycle.
    for (const name of COUNTERS) this.counters[name] = Math.round(batch.counters[name]);
    if (this.counters.haltedCycles > 0) this.clock ??= new RunningClock(sum(this.totals().subarray(Total.Slots)));
    this.tally.add(batch);
    this.loops.add(batch, this.clock?.retired(batch) ?? batch.columns.retired);
    batch.context.machine.structures.forEach((structure, index) => {
      this.held[index] = (this.held[index] ?? 0) + heldTicks(batch, structure, index);
    });
  }

  finish(): Analysis {
    const { context, cycles, counters } = this;
    if (!context) return untimedAnalysis(0, 0);
    const { machine } = context;
    const totals = this.totals();
    totals[Total.Slots + Cause.Halted] = counters.haltedCycles * machine.width;
    const running = runningCycles({ cycles, counters });
    return {
      instructions: totals[Total.Instructions],
      uops: totals[Total.Uops],
      cycles,
      ipc: ratio(totals[Total.Instructions], cycles),
      seconds: ratio(cycles, machine.clockMHz * 1e6),
      ...buildStack([...totals.subarray(Total.Slots)], cycles),
      rates: buildRates(totals, counters),
      occupancy: machine.structures.map(({ key, label, capacity }, index) => ({
        key,
        label,
        capacity,
        mean: ratio(this.held[index], running * TICKS_PER_CYCLE),
      })),
      ports: machine.ports.map(({ name, startsPerCycle }, port) => ({
        name,
        uops: totals[Total.Port + port],
        utilization: ratio(totals[Total.Port + port], running * startsPerCycle),
      })),
      counters,
      squashedUops: totals[Total.Squashed],
      replayedUops: totals[Total.Replayed],
      estimatedUops: totals[Total.Estimated],
      profile: buildProfile([{ tally: this.tally, context }]),
      loop: this.loops.finish(context),
    };
  }

  private totals(): Float64Array {
    const totals = new Float64Array(RECORD_LENGTH);
    for (const [, record] of this.tally.records()) addRecord(totals, record);
    return totals;
  }
}

/** The one place that lays out a result, so that a run and its stored trace give the same JSON. */
export function joinResult<Subject extends Pick<Result, 'program' | 'config' | 'functional'>>(
  subject: Subject,
  ending: Ending,
  analysis: Analysis,
): Result & Subject {
  return { schema: 1, ...subject, ...endingOf(ending), ...analysis };
}
