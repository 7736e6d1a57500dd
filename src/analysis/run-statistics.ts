/** The sink for a whole run: it sorts the interleaved timing streams by logical processor, and adds them up. */
import { CAUSES } from '../stream/causes.ts';
import { COUNTERS, type Counters, type TimingBatch } from '../stream/timing.ts';
import { highest, ratio, sum } from './numbers.ts';
import { runningCycles } from './processors.ts';
import { buildProfile } from './profile.ts';
import type { Analysis, InTurn, Placement, PlacementOf, ProcessorAnalysis, Rates } from './result.ts';
import { buildStack } from './stack.ts';
import { Statistics } from './statistics.ts';

interface Stream {
  readonly placement: Placement;
  readonly statistics: Statistics;
}

function totalRates(processors: readonly Analysis[]): Rates {
  const totals: Record<string, { accesses: number; misses: number; rate: number }> = {};
  for (const [key, own] of processors.flatMap(({ rates }) => Object.entries(rates))) {
    const accesses = (totals[key]?.accesses ?? 0) + own.accesses;
    const misses = (totals[key]?.misses ?? 0) + own.misses;
    totals[key] = { accesses, misses, rate: misses / accesses };
  }
  return totals;
}

/** The threads of a core share its buffers and ports, so their use adds up; cores are averaged. */
function useOfCores(processors: readonly ProcessorAnalysis[]): Pick<Analysis, 'occupancy' | 'ports'> {
  const [{ cycles, occupancy, ports }] = processors;
  const cores = new Set(processors.map(({ core }) => core)).size;
  const perCore = (use: (processor: Analysis) => number): number =>
    ratio(sum(processors.map((processor) => use(processor) * runningCycles(processor))), cores * cycles);
  return {
    occupancy: occupancy.map(({ key, label, capacity }, index) => ({
      key,
      label,
      capacity,
      mean: perCore((processor) => processor.occupancy[index].mean),
    })),
    ports: ports.map(({ name }, index) => ({
      name,
      uops: sum(processors.map((processor) => processor.ports[index].uops)),
      utilization: perCore((processor) => processor.ports[index].utilization),
    })),
  };
}

function combine(streams: readonly Stream[]): Analysis {
  const processors = streams.map(({ placement, statistics }) => ({ ...placement, ...statistics.finish() }));
  const [{ cycles, seconds, program }] = processors;
  const total = (figure: (processor: Analysis) => number): number => sum(processors.map(figure));
  const instructions = total((processor) => processor.instructions);
  const causeTotals = CAUSES.map(({ key }) => total(({ cpiStack }) => cpiStack[key]));
  // Another program has other code at the same addresses, so it appears only under its own processors.
  const mainStreams = streams.filter(({ placement }) => placement.program === program);
  const mainLoops = processors.flatMap((processor) => (processor.program === program && processor.loop) || []);
  return {
    instructions,
    uops: total((processor) => processor.uops),
    cycles,
    ipc: ratio(instructions, cycles),
    seconds,
    ...buildStack(causeTotals, cycles),
    rates: totalRates(processors),
    ...useOfCores(processors),
    counters: Object.fromEntries(COUNTERS.map((name) => [name, total(({ counters }) => counters[name])])) as Counters,
    squashedUops: total((processor) => processor.squashedUops),
    replayedUops: total((processor) => processor.replayedUops),
    estimatedUops: total((processor) => processor.estimatedUops),
    profile: buildProfile(
      mainStreams.flatMap(({ statistics }) => statistics.tallied ?? []),
      processors.length,
    ),
    loop: highest(mainLoops, (loop) => loop.cycles),
    processors,
  };
}

export class RunStatistics {
  /** By processor, with holes for those that never ran. */
  private readonly streams: Stream[] = [];

  /** `placementOf` is asked once for each processor, at its first batch. */
  constructor(private readonly placementOf: PlacementOf) {}

  add(batch: TimingBatch): void {
    const { processor = 0 } = batch;
    this.streams[processor] ??= this.open(processor);
    this.streams[processor].statistics.add(batch);
  }

  finish(): Analysis {
    const streams = Object.values(this.streams);
    return streams.length > 1 ? combine(streams) : (streams[0]?.statistics ?? new Statistics()).finish();
  }

  private open(processor: number): Stream {
    const { core, program, loopJump } = this.placementOf(processor);
    return { placement: { processor, core, program }, statistics: new Statistics(loopJump) };
  }
}

/** For `Ending.inTurn`: `cyclesInTurn` is what the work of `together` takes on one logical processor. */
export function againstInTurn(together: Analysis, cyclesInTurn: number): InTurn {
  return { cycles: cyclesInTurn, speedUp: ratio(cyclesInTurn, together.cycles) };
}
