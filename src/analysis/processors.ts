/** Reading a result in which several logical processors may have run. */
import { CAUSES, Cause } from '../stream/causes.ts';
import { ratio, sum } from './numbers.ts';
import type { Analysis, CyclesByCause, LoopAnalysis, Result } from './result.ts';
import { formatCount, formatList, formatPercent, plural } from './wording.ts';

const NOTABLE_LOOP_SHARE = 0.05;

/** The analysis of each logical processor, even if there was only one. */
export function processorsOf(analysis: Analysis): readonly Analysis[] {
  return analysis.processors ?? [analysis];
}

/** Of one logical processor. */
export function runningCycles({ cycles, counters }: Pick<Analysis, 'cycles' | 'counters'>): number {
  return cycles - counters.haltedCycles;
}

/** Of one logical processor, while it was not halted. */
export function runningIpc(processor: Analysis): number {
  return ratio(processor.instructions, runningCycles(processor));
}

/** The cycles of all logical processors added up, without their halts. Unlike a mean, it does not shrink as they are added. */
export function runningStack(analysis: Analysis): CyclesByCause {
  const running = CAUSES.filter((_, cause) => cause !== Cause.Halted);
  return Object.fromEntries(
    running.map(({ key }) => [key, sum(processorsOf(analysis).map(({ cpiStack }) => cpiStack[key]))]),
  );
}

/** One processor's hottest loop, if that took enough of the whole run to be worth a sentence beside the others'. */
export function notableLoop({ loop, cycles }: Analysis): LoopAnalysis | undefined {
  return loop && loop.cycles >= NOTABLE_LOOP_SHARE * cycles ? loop : undefined;
}

/** As in "ran on 2 logical processors of 1 core". */
export function formatProcessors({ processors = [] }: Analysis): string {
  const cores = new Set(processors.map(({ core }) => core)).size;
  return `${plural(processors.length, 'logical processor')} of ${plural(cores, 'core')}`;
}

/** "a.asm", or "a.asm with b.asm". */
export function formatPrograms({ program, alongside }: Result): string {
  return alongside ? `${program} with ${formatList(alongside.map((other) => other.program))}` : program;
}

export function speedUpSentence({ cycles, inTurn }: Result): string | undefined {
  if (!inTurn) return undefined;
  const figures = `${plural(cycles, 'cycle')} against ${formatCount(inTurn.cycles)} on one logical processor`;
  const loss = inTurn.speedUp < 0.995 ? `, so it takes ${formatPercent(1 / inTurn.speedUp - 1, 0)} longer` : '';
  return `The speed-up over running in turn is ${inTurn.speedUp.toFixed(2)}${loss}: ${figures}.`;
}

/** For each program alongside that failed. */
export function alongsideRemarks({ alongside = [] }: Result): string[] {
  return alongside.flatMap(({ program, processor, exitCode, endedBy, message }) => {
    const subject = `${program}, alongside on processor ${processor}`;
    if (message !== undefined) return [`${subject}: ${message}`];
    return endedBy === 'program' && exitCode !== 0 ? [`${subject}, exited with status ${exitCode}.`] : [];
  });
}
