/** What the summary of a run and that of a comparison have in common. */
import { ratio } from '../analysis/numbers.ts';
import { alongsideRemarks } from '../analysis/processors.ts';
import { type LoopAnalysis, RATE_LABELS, type Result } from '../analysis/result.ts';
import { causeLabel, formatPercent, plural } from '../analysis/wording.ts';
import { CAUSE_GROUPS, type CauseGroup } from '../stream/causes.ts';

export const BAR_WIDTH = 24;
/** Causes and code under this share of the cycles are left to the JSON and the page. */
export const LEAST_SHARE = 0.005;

export type Row = string[];

interface StackRow {
  readonly label: string;
  /** For each run. */
  readonly cycles: number[];
}

/** Groups, each followed by its causes, the largest first. */
export function stackRows(runs: readonly Result[]): StackRow[] {
  const share = ({ cycles }: StackRow): number => Math.max(...runs.map((run, at) => ratio(cycles[at], run.cycles)));
  const hasThreads = runs.some(({ cpiGroups }) => cpiGroups.threads.cycles > 0);
  const groups = (Object.keys(CAUSE_GROUPS) as CauseGroup[]).filter((group) => hasThreads || group !== 'threads');
  return groups.flatMap((group) => {
    const keys = new Set(runs.flatMap((run) => (group === 'retiring' ? [] : Object.keys(run.cpiGroups[group].causes))));
    const causes = Array.from(keys, (key) => ({
      label: `  ${causeLabel(key)}`,
      cycles: runs.map((run) => run.cpiStack[key]),
    }));
    return [
      { label: CAUSE_GROUPS[group], cycles: runs.map((run) => run.cpiGroups[group].cycles) },
      ...causes.filter((row) => share(row) >= LEAST_SHARE).sort((a, b) => share(b) - share(a)),
    ];
  });
}

export function rateKeys(runs: readonly Result[]): (keyof typeof RATE_LABELS)[] {
  return (Object.keys(RATE_LABELS) as (keyof typeof RATE_LABELS)[]).filter((key) => runs.some((run) => run.rates[key]));
}

export function loopSentence(loop: LoopAnalysis): string {
  return `${loop.cyclesPerIteration.toFixed(2)} cycles per iteration, limited by ${loop.limit.text}.`;
}

/** How the run ended, and whatever else should not go unsaid. */
export function remarks(result: Result): string[] {
  const { endedBy, exitCode, message, notes, estimatedUops, uops } = result;
  const share = formatPercent(ratio(estimatedUops, uops), 2);
  return [
    endedBy === 'interrupt' && 'Interrupted: these figures are for the part that ran.',
    endedBy === 'limit' && 'Stopped at --max-instructions.',
    message ?? (endedBy === 'program' && exitCode !== 0 && `The program exited with status ${exitCode}.`),
    ...alongsideRemarks(result),
    ...notes,
    estimatedUops > 0 &&
      `The timing of ${plural(estimatedUops, 'uop')} (${share}) is an estimate with no published figure.`,
  ].filter((remark) => typeof remark === 'string');
}
