/** Core, crack, pipeline and sinks, wired together. */
import { lastValueFrom, type Observable, tap } from 'rxjs';
import type { MachineConfig } from '../../pipelines/config/schema.ts';
import { pipeline } from '../../pipelines/pipeline.ts';
import { crack } from '../../pipelines/uops/crack.ts';
import type { Analysis, PlacementOf } from '../analysis/result.ts';
import { RunStatistics } from '../analysis/run-statistics.ts';
import { untimedAnalysis } from '../analysis/statistics.ts';
import type { InstructionBatch } from '../stream/instructions.ts';
import type { TimingBatch } from '../stream/timing.ts';
import type { RegionRunner, Runnable } from './region.ts';
import type { RunOptions, TimingSink } from './simulate.ts';
import { instructionSource } from './source.ts';

/** What stands beside the instruction stream: it sees each batch, and can hold the next one back. */
export interface StreamHooks extends Pick<TimingSink, 'ready'> {
  add?(batch: InstructionBatch): void;
}

export function backlogOf(sinks: readonly Pick<TimingSink, 'ready'>[]): Promise<unknown> | undefined {
  const waits = sinks.flatMap((sink) => sink.ready?.() ?? []);
  return waits.length === 0 ? undefined : Promise.all(waits);
}

/** Runs guests or a recording to the end of the region. */
export async function analyze(
  runner: RegionRunner<Runnable>,
  { config, placementOf }: { config: MachineConfig; placementOf: PlacementOf },
  options: RunOptions,
  hooks: StreamHooks,
): Promise<Analysis> {
  const { functional = false, signal, onProgress } = options;
  const statistics = new RunStatistics(placementOf);
  const sinks: TimingSink[] = [statistics, ...(options.sinks ?? [])];

  const report = (): void => onProgress?.({ instructions: runner.instructions, cycles: runner.clock.cycles });
  const waited = [...sinks, hooks].filter(({ ready }) => ready);
  const source$ = instructionSource(runner, { signal, ready: () => backlogOf(waited) }, report);
  const instructions$ = source$.pipe(tap((batch) => hooks.add?.(batch)));
  const feed = tap((batch: TimingBatch) => {
    for (const sink of sinks) sink.add(batch);
  });
  const run$: Observable<unknown> = functional
    ? instructions$
    : instructions$.pipe(crack(config), pipeline(config), feed);
  await lastValueFrom(run$, { defaultValue: undefined });
  return functional ? untimedAnalysis(runner.measured, config.clockMHz) : statistics.finish();
}
