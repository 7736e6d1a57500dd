/** What several logical processors gained: the same work again on one of them, with no effect on the host. */
import { sum } from '../analysis/numbers.ts';
import type { Analysis, Ending } from '../analysis/result.ts';
import { againstInTurn } from '../analysis/run-statistics.ts';
import { formatCount } from '../analysis/wording.ts';
import type { Guest } from '../core/guest.ts';
import type { RememberedHost } from '../linux/repeatable-host.ts';
import { analyze } from './analyze.ts';
import type { RegionRunner, Share } from './region.ts';
import type { Progress, RunOptions, Setup } from './simulate.ts';
import { type Part, partsOf, start } from './start.ts';

/** Threads that spin without PAUSE waste a time slice at each wait, and some never end in turn. The run stops at this bound. */
const [MOST_FACTOR, MOST_EXTRA_INSTRUCTIONS] = [4, 1_000_000];
/** Instruction counts that differ by more than this share are worth a note. */
const SAME_WORK = 0.1;

export type SpeedUp = Pick<Ending, 'inTurn' | 'notes'>;

function without(reason: string): SpeedUp {
  return { notes: [`There is no speed-up over running in turn: ${reason}.`] };
}

/** Runs one program alone, as far as it got with the others. Returns the reason if it cannot. */
async function runAlone(part: Part, share: Share<Guest>, options: RunOptions): Promise<Analysis | string> {
  const { outcome, instructions } = share.guest;
  const { image, config } = part.setup;
  const region = { ...options, warmup: share.warmed, maxInstructions: outcome ? undefined : share.measured };
  const runner = start([part], region, true);
  const most = MOST_FACTOR * instructions + MOST_EXTRA_INSTRUCTIONS;
  const controller = new AbortController();
  const ready = (): undefined => {
    if (options.signal?.aborted || runner.guest.instructions > most) controller.abort();
  };
  const subject = { config, placementOf: () => ({ core: 0, program: image.name }) };
  const analysis = await analyze(
    runner,
    subject,
    { signal: controller.signal, onProgress: options.onProgress },
    { ready },
  );
  if (options.signal?.aborted) return 'that run was interrupted';
  if (!runner.isOver)
    return `on one logical processor, ${image.name} had not ended after ${formatCount(most)} instructions. A thread may spin without PAUSE`;
  const status = runner.guest.outcome?.exitCode;
  if (outcome && status !== outcome.exitCode)
    return `on one logical processor, ${image.name} ended with status ${status}`;
  return analysis;
}

/** `together` is the analysis of what `runner` ran, on the host that `remembered` watched. */
export async function speedUpOf(
  { runner, together }: { runner: RegionRunner; together: Analysis },
  setup: Setup,
  remembered: RememberedHost,
  options: RunOptions,
): Promise<SpeedUp> {
  if (remembered.hasChangedFiles) return without('the program changed files, and a second run would change them again');
  const parts = partsOf({ ...setup, host: remembered.again(), strace: undefined });
  const { skip, function: only, signal } = options;
  const analyses: Analysis[] = [];
  for (const [index, share] of runner.shares.entries()) {
    const done = runner.instructions + sum(runner.shares.slice(0, index).map(({ guest }) => guest.instructions));
    const onProgress = ({ instructions }: Progress): void =>
      options.onProgress?.({ instructions: done + instructions, cycles: runner.clock.cycles });
    const region = index === 0 ? { skip, function: only } : {};
    const analysis = await runAlone(parts[index], share, { ...region, signal, onProgress });
    if (typeof analysis === 'string') return without(analysis);
    analyses.push(analysis);
  }
  const inTurn = againstInTurn(together, sum(analyses.map(({ cycles }) => cycles)));
  const instructions = sum(analyses.map((analysis) => analysis.instructions));
  if (Math.abs(instructions - together.instructions) <= SAME_WORK * together.instructions) return { inTurn, notes: [] };
  const counts = `${formatCount(instructions)} instructions, not ${formatCount(together.instructions)}`;
  return {
    inTurn,
    notes: [
      `In turn the work took ${counts}: waiting for another thread takes instructions, and some work depends on timing.`,
    ],
  };
}
