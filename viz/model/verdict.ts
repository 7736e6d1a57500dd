/** The answer that the page opens with: who was slower, by how much, why, and where. */
import { greatest, least, sum } from 'd3';
import { runningStack } from '../../src/analysis/processors.ts';
import type { InstructionProfile } from '../../src/analysis/result.ts';
import { topLoss } from '../../src/analysis/stack.ts';
import { formatCount, formatSeconds } from '../../src/analysis/wording.ts';
import { CAUSES, type CauseInfo } from '../../src/stream/causes.ts';
import { counted, percent, twoPlaces } from './format.ts';
import type { MachineRun, ReportModel, Run } from './run.ts';

export interface Culprit {
  readonly machine: MachineRun;
  /** The logical processor that lost most. */
  readonly run: Run;
  readonly cause: CauseInfo;
  /** Lost to it, or with several machines lost beyond what the other lost. */
  readonly cycles: number;
  /** How those cycles compare with the whole, or with the other machine. */
  readonly detail: string;
  /** Where most of them went. */
  readonly instruction?: InstructionProfile;
}

export interface Verdict {
  readonly headline: string;
  readonly culprit?: Culprit;
}

/** Beyond this ratio of instructions, as after a crash on one machine, a verdict on speed would mislead. */
const UNEQUAL_WORK = 1.25;
/** Where more processors explain a difference, a cause with less than this share of it is no culprit. */
const LEAST_THREADED_SHARE = 0.1;

/** The logical processor that lost most to a cause. */
export function worstRun({ runs }: MachineRun, cause: string): Run {
  return greatest(runs, ({ result }) => result.cpiStack[cause]) as Run;
}

/** The run and the instruction that lost most to a cause, beyond what that instruction lost on `other`. */
function locate(machine: MachineRun, { key }: CauseInfo, other?: MachineRun): Pick<Culprit, 'run' | 'instruction'> {
  const run = worstRun(machine, key);
  const isComparable = machine.runs.length === 1 && other?.runs.length === 1;
  const others = new Map(
    isComparable ? other.result.profile.instructions.map(({ address, causes }) => [address, causes]) : [],
  );
  const extraAt = ({ address, causes }: InstructionProfile): number =>
    (causes[key] ?? 0) - (others.get(address)?.[key] ?? 0);
  const instruction = greatest(run.result.profile.instructions, extraAt);
  return { run, instruction: instruction && extraAt(instruction) > 0 ? instruction : undefined };
}

function largestLoss(machine: MachineRun): Culprit | undefined {
  const stack = runningStack(machine.result);
  const cause = topLoss(stack);
  if (!cause) return undefined;
  const cycles = stack[cause.key];
  const whole = machine.runs.length > 1 ? 'those that the processors ran' : 'the run';
  const detail = `${counted(cycles, 'cycle')}, ${percent(cycles / sum(Object.values(stack)))} of ${whole}`;
  return { machine, cause, cycles, detail, ...locate(machine, cause) };
}

function largestGap(slow: MachineRun, fast: MachineRun): Culprit | undefined {
  const [more, fewer] = [slow, fast].map(({ result }) => runningStack(result));
  const extra = ({ key }: CauseInfo): number => (more[key] ?? 0) - (fewer[key] ?? 0);
  // Between machines, more uops for the same work is a reason too.
  const cause = greatest(CAUSES, extra) as CauseInfo;
  const cycles = extra(cause);
  const isThreaded = slow.runs.length + fast.runs.length > 2;
  if (cycles <= (isThreaded ? LEAST_THREADED_SHARE * (slow.result.cycles - fast.result.cycles) : 0)) return undefined;
  const detail = `${formatCount(cycles)} more cycles than on ${fast.name}${isThreaded ? ', over all processors' : ''}`;
  return { machine: slow, cause, cycles, detail, ...locate(slow, cause, fast) };
}

function machineHeadline({ name, result }: MachineRun): string {
  const { instructions, cycles, seconds, processors, inTurn } = result;
  if (processors && inTurn) {
    const together = `${processors.length} logical processors`;
    if (twoPlaces(inTurn.speedUp) === twoPlaces(1)) return `${name} gained nothing from ${together}`;
    return inTurn.speedUp > 1
      ? `${name} ran ${twoPlaces(inTurn.speedUp)}× as fast on ${together} as on one`
      : `${name} was slower on ${together}: ${twoPlaces(1 / inTurn.speedUp)}× the cycles of running in turn`;
  }
  const time = seconds > 0 ? `, or ${formatSeconds(seconds)}` : '';
  return `${name} ran ${counted(instructions, 'instruction')} in ${counted(cycles, 'cycle')}${time}`;
}

function comparisonHeadline(slow: MachineRun, fast: MachineRun, timed: boolean): string {
  const cycleRatio = slow.result.cycles / fast.result.cycles;
  const cycles = `${twoPlaces(cycleRatio)}× the cycles`;
  const sameCycles = twoPlaces(cycleRatio) === twoPlaces(1);
  if (!timed || slow.machine.clockMHz === fast.machine.clockMHz) {
    return sameCycles
      ? `${fast.name} and ${slow.name} took about the same cycles`
      : `${slow.name} took ${cycles} of ${fast.name}`;
  }
  const timeRatio = slow.result.seconds / fast.result.seconds;
  if (sameCycles) {
    const [behind, ahead] = timeRatio > 1 ? [slow, fast] : [fast, slow];
    return `${behind.name} took the same cycles as ${ahead.name}, and ${twoPlaces(Math.max(timeRatio, 1 / timeRatio))}× the time`;
  }
  if (twoPlaces(timeRatio) === twoPlaces(1))
    return `${slow.name} took ${cycles} of ${fast.name}, in about the same time`;
  return timeRatio > 1
    ? `${slow.name} was slower: ${twoPlaces(timeRatio)}× the time of ${fast.name}, and ${cycles}`
    : `${slow.name} took ${cycles} of ${fast.name}, yet its clock made it ${twoPlaces(1 / timeRatio)}× as fast`;
}

export function verdictOf({ machines }: ReportModel): Verdict {
  if (machines.length === 1) return { headline: machineHeadline(machines[0]), culprit: largestLoss(machines[0]) };
  const fast = least(machines, ({ result }) => result.cycles) as MachineRun;
  const slow = greatest(
    machines.filter((machine) => machine !== fast),
    ({ result }) => result.cycles,
  ) as MachineRun;
  const [fewer, more] = [fast, slow].sort((a, b) => a.result.instructions - b.result.instructions);
  // Threads that spin while they wait do the same work in any number of instructions.
  const maySpin = slow.runs.length + fast.runs.length > 2 && slow.result.exitCode === fast.result.exitCode;
  if (!maySpin && more.result.instructions > UNEQUAL_WORK * fewer.result.instructions) {
    const counts = `${counted(more.result.instructions, 'instruction')} and ${fewer.name} ${formatCount(fewer.result.instructions)}`;
    return { headline: `These runs did different work: ${more.name} ran ${counts}` };
  }
  const timed = machines.every(({ result }) => result.seconds > 0);
  return { headline: comparisonHeadline(slow, fast, timed), culprit: largestGap(slow, fast) };
}
