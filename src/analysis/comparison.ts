/** Explains why runs of one program on different machines took different cycles and time. */
import { highest, ratio, rounded, sum } from './numbers.ts';
import { formatProcessors, runningStack } from './processors.ts';
import { MAX_PROFILE_INSTRUCTIONS, placeOf } from './profile.ts';
import type {
  CauseDifference,
  Comparison,
  CyclesByCause,
  Explanation,
  InstructionDifference,
  InstructionProfile,
  RunResult,
} from './result.ts';
import {
  causeLabel,
  formatClock,
  formatCount,
  formatInstruction,
  formatList,
  formatPercent,
  formatSeconds,
  plural,
} from './wording.ts';

const MAX_INSTRUCTIONS = 10;
/** A sentence names at most this many things, and none smaller than this share of the largest. */
const MAX_NAMED = 3;
const LEAST_NAMED_SHARE = 0.1;
/** Ratios this close to 1 are called the same. */
const SAME = 0.005;
/** An instruction that is no more than this share of all that ran may just have missed the other run's profile. */
const RARE_SHARE = 0.01;
/** Threads that wait for each other never run quite the same instructions twice. */
const THREADED_DRIFT = 0.02;

function largestFirst<T extends CauseDifference>(differences: readonly T[]): T[] {
  return differences
    .filter(({ extraCycles }) => extraCycles !== 0)
    .sort((a, b) => Math.abs(b.extraCycles) - Math.abs(a.extraCycles));
}

function causeDifferences(base: CyclesByCause, other: CyclesByCause): CauseDifference[] {
  const causes = Object.keys({ ...base, ...other });
  return largestFirst(causes.map((cause) => ({ cause, extraCycles: (other[cause] ?? 0) - (base[cause] ?? 0) })));
}

function byPlace({ profile }: RunResult): Map<string, InstructionProfile> {
  return new Map(profile.instructions.map((row) => [`${row.address} ${row.text}`, row]));
}

/** Equal totals prove nothing when both runs were stopped at the same limit, so the hot code is compared too. */
function ranSameCode(base: RunResult, other: RunResult): boolean {
  const others = byPlace(other);
  const agrees = ([place, { instructions }]: [string, InstructionProfile]): boolean => {
    const row = others.get(place);
    return row ? row.instructions === instructions : instructions <= RARE_SHARE * base.instructions;
  };
  return base.instructions === other.instructions && [...byPlace(base)].every(agrees);
}

function instructionDifferences(base: RunResult, other: RunResult): InstructionDifference[] {
  const [before, after] = [base, other].map(byPlace);
  // An instruction that fell off the end of a full profile cost at most as much as the last one there.
  const [baseFloor, otherFloor] = [base, other].map(
    (run) => run.profile.instructions[MAX_PROFILE_INSTRUCTIONS - 1]?.cycles ?? 0,
  );
  const differences = Array.from(new Map([...before, ...after]), ([key, place]) => {
    const [from, to] = [before.get(key), after.get(key)];
    const extraCycles = rounded(
      (to?.cycles ?? Math.min(otherFloor, place.cycles)) - (from?.cycles ?? Math.min(baseFloor, place.cycles)),
    );
    const causes = causeDifferences(from?.causes ?? {}, to?.causes ?? {});
    const cause = highest(causes, (difference) => difference.extraCycles * Math.sign(extraCycles))?.cause ?? '';
    return { ...placeOf(place), cause, extraCycles };
  });
  return largestFirst(differences).slice(0, MAX_INSTRUCTIONS);
}

/** The largest few of those that go one way, with their sizes made positive. */
function leading<T extends CauseDifference>(differences: readonly T[], sign: number): T[] {
  const oneWay = differences
    .map((difference) => ({ ...difference, extraCycles: difference.extraCycles * sign }))
    .filter(({ extraCycles }) => extraCycles >= 1);
  return oneWay
    .filter(({ extraCycles }) => extraCycles >= LEAST_NAMED_SHARE * oneWay[0].extraCycles)
    .slice(0, MAX_NAMED);
}

function cycleSentence(more: RunResult, fewer: RunResult): string {
  const [name, rival] = [more.config.name, fewer.config.name];
  if (more.cycles === fewer.cycles) return `${name} and ${rival} both take ${plural(more.cycles, 'cycle')}.`;
  const factor = ratio(more.cycles, fewer.cycles);
  const size = Math.abs(factor - 1) < SAME ? 'almost the same cycles as' : `${factor.toFixed(2)} times the cycles of`;
  return `${name} takes ${size} ${rival}: ${formatCount(more.cycles)} against ${formatCount(fewer.cycles)}.`;
}

function timeSentence(more: RunResult, fewer: RunResult): string {
  const clockFactor = more.config.clockMHz / fewer.config.clockMHz;
  const [slow, fast] = more.seconds >= fewer.seconds ? [more, fewer] : [fewer, more];
  const speedup = ratio(slow.seconds, fast.seconds);
  const times = `${formatSeconds(fast.seconds)} against ${formatSeconds(slow.seconds)}`;
  const verdict =
    speedup - 1 < SAME
      ? `they take the same time, ${formatSeconds(fast.seconds)}`
      : `${fast.config.name} is ${speedup.toFixed(2)} times as fast: ${times}`;
  if (clockFactor === 1) return `Both run at ${formatClock(more.config.clockMHz)}, so ${verdict}.`;
  const [high, low] = clockFactor > 1 ? [more, fewer] : [fewer, more];
  const factor = Math.max(clockFactor, 1 / clockFactor).toFixed(2);
  const rates = `${formatClock(high.config.clockMHz)} against ${formatClock(low.config.clockMHz)}`;
  let effect = 'which widens the gap';
  if (high === more) effect = fast === more ? 'which makes up for that' : 'which does not make up for that';
  if (more.cycles === fewer.cycles) effect = 'which is all the difference';
  return `The clock of ${high.config.name} is ${factor} times as fast (${rates}), ${effect}, so ${verdict}.`;
}

function causeSentence(name: string, causes: readonly CauseDifference[], sign: number): string[] {
  const phrase = ({ cause, extraCycles }: CauseDifference): string =>
    `${cause === 'retiring' ? 'the number of uops' : causeLabel(cause)} (${plural(extraCycles, 'cycle')})`;
  const losses = leading(causes, sign);
  if (losses.length === 0) return [];
  const gains = leading(causes, -sign).filter((gain) => gain.extraCycles >= LEAST_NAMED_SHARE * losses[0].extraCycles);
  const offset = gains.length === 0 ? '' : `; it gains on ${formatList(gains.map(phrase))}`;
  return [`${name} loses most on ${formatList(losses.map(phrase))}${offset}.`];
}

function instructionSentence(instructions: readonly InstructionDifference[], sign: number, gap: number): string[] {
  const losses = leading(instructions, sign);
  if (losses.length === 0) return [];
  const phrases = losses.map(
    (loss) =>
      `${formatInstruction(loss)}, ${plural(loss.extraCycles, 'more cycle')} mainly in ${causeLabel(loss.cause)}`,
  );
  const share = sum(losses.map(({ extraCycles }) => extraCycles)) / gap;
  const part = share > 1 ? 'more than the whole' : `${formatPercent(share, 0)} of the`;
  const subject = losses.length === 1 ? 'One instruction accounts' : `${losses.length} instructions account`;
  return [`${subject} for ${part} difference: ${phrases.join('; ')}.`];
}

function warningFor(base: RunResult, other: RunResult): string | undefined {
  const [first, second] = [base.config.name, other.config.name];
  const failed = [base, other].find((run) => run.message !== undefined);
  if (failed && base.exitCode !== other.exitCode) {
    return `The program failed on ${failed.config.name}, so these runs did not do the same work.`;
  }
  const isThreaded = Boolean(base.processors ?? other.processors);
  const drift = Math.abs(ratio(other.instructions, base.instructions) - 1);
  if (isThreaded ? drift <= THREADED_DRIFT : ranSameCode(base, other)) return undefined;
  const counts =
    base.instructions === other.instructions
      ? `${first} and ${second} ran different instructions`
      : `${first} ran ${plural(base.instructions, 'instruction')} and ${second} ran ${formatCount(other.instructions)}`;
  if (base.endedBy === 'interrupt' || other.endedBy === 'interrupt') return `${counts}, because of the interrupt.`;
  if (isThreaded) {
    const cpuid =
      base.cpuidSeen === other.cpuidSeen ? '' : ', and so does one that picks its code by CPUID; see --cpuid';
    return `${counts}. A thread that spins while it waits runs a different number on each machine${cpuid}.`;
  }
  if (base.cpuidSeen === other.cpuidSeen) {
    return `${counts}, so they did not do the same work. The program may read the clock, or a file that changed.`;
  }
  const fix = `Add --cpuid ${olderOf(base, other).cpuidSeen ?? first} to show both the same processor.`;
  return `${counts}: the program read CPUID, which sent them down different code. ${fix}`;
}

/** The one whose code the other can run too. */
function olderOf(base: RunResult, other: RunResult): RunResult {
  return other.config.extensions.length < base.config.extensions.length ? other : base;
}

/** A mean stack shrinks with each processor that shares the work, so only the sums can say what got worse. */
function threadedReasons(more: RunResult, fewer: RunResult): string[] {
  const spread = (run: RunResult): string =>
    `${run.config.name} ran on ${run.processors ? formatProcessors(run) : 'one logical processor'}`;
  const causes = causeDifferences(runningStack(fewer), runningStack(more));
  const isNotable = (leading(causes, 1).at(0)?.extraCycles ?? 0) >= LEAST_NAMED_SHARE * (more.cycles - fewer.cycles);
  const reasons = isNotable
    ? causeSentence(`With the cycles of all processors added up, ${more.config.name}`, causes, 1)
    : [];
  return [`${spread(more)}, and ${spread(fewer)}.`, ...reasons];
}

function explain(base: RunResult, other: RunResult, run: number): Explanation {
  const causes = causeDifferences(base.cpiStack, other.cpiStack);
  const instructions = instructionDifferences(base, other);
  const sign = other.cycles >= base.cycles ? 1 : -1;
  const [more, fewer] = sign > 0 ? [other, base] : [base, other];
  const gap = more.cycles - fewer.cycles;
  let reasons: string[] = [];
  if (base.processors || other.processors) reasons = threadedReasons(more, fewer);
  else if (gap > 0)
    reasons = [...causeSentence(more.config.name, causes, sign), ...instructionSentence(instructions, sign, gap)];
  return {
    run,
    cycleRatio: ratio(other.cycles, base.cycles),
    clockRatio: other.config.clockMHz / base.config.clockMHz,
    timeRatio: ratio(other.seconds, base.seconds),
    causes,
    instructions,
    sentences: [cycleSentence(more, fewer), timeSentence(more, fewer), ...reasons],
    warning: warningFor(base, other),
  };
}

/** Sets each run against the first. */
export function compareResults(runs: readonly RunResult[]): Comparison {
  return { schema: 1, runs, explanations: runs.slice(1).map((run, index) => explain(runs[0], run, index + 1)) };
}
