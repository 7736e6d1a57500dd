/** One run on one machine, from its setup to its result. */
import { defer, type Observable } from 'rxjs';
import type { MachineConfig } from '../../pipelines/config/schema.ts';
import type { AlongsideEnding, Analysis, Ending, RunResult } from '../analysis/result.ts';
import { joinResult } from '../analysis/statistics.ts';
import type { Guest, RetiredState } from '../core/guest.ts';
import { MemoryHost } from '../linux/memory-host.ts';
import type { ProcessOptions } from '../linux/process.ts';
import type { ProcessorOptions } from '../linux/processors.ts';
import { RememberedHost } from '../linux/repeatable-host.ts';
import type { ProgramImage } from '../program/image.ts';
import type { InstructionBatch } from '../stream/instructions.ts';
import type { TimingBatch } from '../stream/timing.ts';
import { processorCount, topologyOf } from '../stream/topology.ts';
import { analyze, type StreamHooks } from './analyze.ts';
import { speedUpOf } from './in-turn.ts';
import type { Region, RegionRunner } from './region.ts';
import { instructionSource, type Pacing } from './source.ts';
import { modelOf, partsOf, placementOf, start } from './start.ts';

/** What to run, and on what. By default the guest sees the machine's own CPUID, no input and no files. */
export interface Setup extends Partial<Omit<ProcessOptions, 'clock' | keyof ProcessorOptions>> {
  readonly image: ProgramImage;
  readonly config: MachineConfig;
  /** Other programs, each on a logical processor of its own, with the same files and environment but no streams or arguments. */
  readonly alongside?: readonly ProgramImage[];
}

export interface TimingSink {
  add(batch: TimingBatch): void;
  /** A promise while it has a backlog: the run waits for it. */
  ready?(): Promise<unknown> | undefined;
}

export interface Progress {
  /** Retired so far, whether timed or not. */
  readonly instructions: number;
  readonly cycles: number;
}

export interface RunOptions extends Region, Pick<Pacing, 'signal'> {
  /** Leaves out the pipeline: an instruction is one cycle, and the sinks get nothing. */
  readonly functional?: boolean;
  /** If several logical processors run, does the same work again on one, for the speed-up. True by default. */
  readonly inTurn?: boolean;
  readonly sinks?: readonly TimingSink[];
  /** Called many times a second. */
  readonly onProgress?: (progress: Progress) => void;
}

export interface Simulation {
  readonly result: RunResult;
  state(): RetiredState;
}

/** As for a shell: 128 + SIGINT. */
export const INTERRUPTED = 130;
/** With fewer uops than this, a loop may not get past its cold misses and empty queues. */
const STEADY_UOPS = 1000;

/** Each subscription runs the program afresh. */
export function instructionStream(setup: Setup, options: Region & Pacing = {}): Observable<InstructionBatch> {
  return defer(() => instructionSource(start(partsOf(setup), options), options));
}

function repeatNotes({ loop }: ProgramImage, analysis: Analysis): string[] {
  if (!loop || analysis.uops === 0 || (analysis.loop && analysis.uops >= STEADY_UOPS)) return [];
  return ['Too few iterations ran to reach a steady state. Use --repeat 1000 or more.'];
}

function statusOf({ outcome }: Guest, { isOver }: RegionRunner): Pick<Ending, 'exitCode' | 'endedBy' | 'message'> {
  if (outcome) return { exitCode: outcome.exitCode, endedBy: 'program', message: outcome.message };
  return isOver ? { exitCode: 0, endedBy: 'limit' } : { exitCode: INTERRUPTED, endedBy: 'interrupt' };
}

function endingOf(setup: Setup, runner: RegionRunner, analysis: Analysis): Ending {
  const [main, ...others] = runner.shares.map(({ guest }) => guest);
  const [, ...parts] = partsOf(setup);
  const alongside = parts.map(
    ({ setup: { image }, processors: [processor] }, index): AlongsideEnding => ({
      program: image.name,
      processor,
      ...statusOf(others[index], runner),
    }),
  );
  const otherNotes = others.flatMap(({ notes }, index) => notes.map((note) => `${alongside[index].program}: ${note}`));
  return {
    ...statusOf(main, runner),
    // The main program may have ended before the run was cut short.
    ...(!runner.isComplete && (runner.isOver ? { endedBy: 'limit' } : { endedBy: 'interrupt', exitCode: INTERRUPTED })),
    notes: [...main.notes, ...otherNotes, ...runner.notes(), ...repeatNotes(setup.image, analysis)],
    cpuidSeen: [main, ...others].some(({ readCpuid }) => readCpuid) ? modelOf(setup).name : undefined,
    alongside: alongside.length > 0 ? alongside : undefined,
  };
}

/** The rest of `simulate`, for a caller that needs the guest first. `conclude` may add to the ending. */
export async function complete(
  runner: RegionRunner,
  setup: Setup,
  options: RunOptions,
  hooks: StreamHooks & { conclude(analysis: Analysis): Promise<Pick<Ending, 'inTurn' | 'notes'>> },
): Promise<Simulation> {
  const { image, config } = setup;
  const { functional = false } = options;
  const analysis = await analyze(runner, { config, placementOf: placementOf(setup) }, options, hooks);
  const ending = endingOf(setup, runner, analysis);
  const { inTurn, notes } = await hooks.conclude(analysis);
  const whole = { ...ending, inTurn, notes: [...ending.notes, ...notes] };
  return {
    result: joinResult({ program: image.name, config, functional }, whole, analysis),
    state: () => runner.guest.state(),
  };
}

export async function simulate(given: Setup, options: RunOptions = {}): Promise<Simulation> {
  const { image, config, host = new MemoryHost() } = given;
  const { inTurn = true, functional } = options;
  const mayRunAgain = inTurn && !functional && !image.boot && processorCount(topologyOf(config)) > 1;
  const remembered = mayRunAgain ? new RememberedHost(host) : undefined;
  const setup = { ...given, host: remembered?.host ?? host };
  const runner = start(partsOf(setup), options);
  return await complete(runner, setup, options, {
    conclude: async (together) =>
      remembered && together.processors && runner.isOver
        ? await speedUpOf({ runner, together }, setup, remembered, options)
        : { notes: [] },
  });
}
