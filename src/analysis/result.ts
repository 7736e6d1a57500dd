/** What a run reports, as `--json` writes it. docs/formats.md describes each field for users. */
import type { MachineConfig } from '../../pipelines/config/schema.ts';
import type { CauseGroup } from '../stream/causes.ts';
import type { SourceLocation } from '../stream/code.ts';
import type { Counters } from '../stream/timing.ts';

/** Cycles by `CauseInfo.key`. */
export type CyclesByCause = Readonly<Record<string, number>>;

export interface CpiGroup {
  readonly cycles: number;
  /** Only the causes that took a cycle or more. */
  readonly causes: CyclesByCause;
}

/** How often something went wrong. `rate` is `misses / accesses`. */
export interface Rate {
  readonly accesses: number;
  readonly misses: number;
  readonly rate: number;
}

export const RATE_LABELS = {
  branch: 'branch mispredicts',
  traceCache: 'trace cache misses',
  l1i: 'L1 code misses',
  l1d: 'L1 data misses',
  l2: 'L2 misses',
  l3: 'L3 misses',
  dtlb: 'data TLB misses',
} as const;

/** A structure that the machine lacks, or that the run never used, has no rate. */
export type Rates = Readonly<Partial<Record<keyof typeof RATE_LABELS, Rate>>>;

export interface Occupancy {
  readonly key: string;
  readonly label: string;
  readonly capacity: number;
  /** Entries in use, averaged over the cycles in which it was not halted. */
  readonly mean: number;
}

export interface PortUse {
  readonly name: string;
  /** Starts, those of squashed and replayed uops included. */
  readonly uops: number;
  /** From 0 to 1: its starts over the most that it could have made while not halted. */
  readonly utilization: number;
}

/** What a piece of code cost. Its cycles are its share of the CPI stack, so they may be fractions. */
export interface Cost {
  readonly cycles: number;
  /** Only the causes that took any. */
  readonly causes: CyclesByCause;
  /** Retired instructions; for one instruction, the times that it ran. */
  readonly instructions: number;
  readonly uops: number;
  readonly mispredicts: number;
  readonly l1Misses: number;
  readonly l2Misses: number;
  readonly tlbMisses: number;
  readonly replays: number;
  /** Starts on each port, in the order of the result's `ports`. */
  readonly ports: readonly number[];
}

export interface InstructionPlace extends SourceLocation {
  readonly address: number;
  /** Its disassembly. */
  readonly text: string;
}

export interface InstructionProfile extends InstructionPlace, Cost {}

/** The function's own instructions, without its callees. Code with no symbol is gathered under one name. */
export interface FunctionProfile extends Cost {
  readonly name: string;
  readonly file?: string;
}

/** Each list has the costliest first, and is cut off at a fixed length. */
export interface Profile {
  readonly functions: readonly FunctionProfile[];
  readonly instructions: readonly InstructionProfile[];
}

export interface ChainStep extends InstructionPlace {
  /** The uop's name, such as "load". */
  readonly uop: string;
  /** What it adds to the chain in an average iteration. */
  readonly cycles: number;
}

export interface LoopLimit {
  readonly kind: 'chain' | 'port' | 'unit' | 'frontEnd' | 'speculation' | 'memory' | 'other';
  /** A phrase that completes "limited by". */
  readonly text: string;
}

/** The hottest loop, or the body of `--repeat`. It is placed at its first instruction. */
export interface LoopAnalysis extends InstructionPlace {
  /** The address of its last jump back. */
  readonly endAddress: number;
  /** Whole trips from one jump back to the next, and the cycles that they took. */
  readonly iterations: number;
  readonly cycles: number;
  /** This and all below are for the steady state: they leave out the first quarter to half of the iterations. */
  readonly cyclesPerIteration: number;
  readonly uopsPerIteration: number;
  /** The cycles per iteration that each would allow if it were the only limit. */
  readonly bounds: { readonly frontEnd: number; readonly port: number; readonly chain: number };
  readonly limit: LoopLimit;
  /** The longest chain of dependences that runs from iteration to iteration, in program order; it may be empty. */
  readonly chain: readonly ChainStep[];
}

/**
 * All that follows from the timing stream alone. When several logical processors ran, `cycles` is the whole run's, counts
 * are totals, the CPI stack is the mean of theirs, `occupancy` and `ports` are the mean of the cores that ran, and `profile`
 * and `loop` are of the first program.
 */
export interface Analysis {
  readonly instructions: number;
  /** Retired; a fused pair counts once. */
  readonly uops: number;
  readonly cycles: number;
  readonly ipc: number;
  /** Simulated time. */
  readonly seconds: number;
  /** Every cause, in whole cycles that add up to `cycles`. */
  readonly cpiStack: CyclesByCause;
  /** The same cycles in two levels. */
  readonly cpiGroups: Readonly<Record<CauseGroup, CpiGroup>>;
  readonly rates: Rates;
  readonly occupancy: readonly Occupancy[];
  readonly ports: readonly PortUse[];
  readonly counters: Readonly<Counters>;
  readonly squashedUops: number;
  readonly replayedUops: number;
  /** Retired uops whose timing is a guess. */
  readonly estimatedUops: number;
  readonly profile: Profile;
  readonly loop?: LoopAnalysis;
  /** Only when several logical processors ran: each of them, by number. */
  readonly processors?: readonly ProcessorAnalysis[];
}

/** A logical processor, and what it ran. */
export interface Placement {
  readonly processor: number;
  readonly core: number;
  readonly program: string;
}

/** `loopJump` names the loop to analyse by the address of its jump back; by default it is the hottest. */
export type PlacementOf = (processor: number) => Omit<Placement, 'processor'> & { readonly loopJump?: number };

/** Its `cycles` are the whole run's, those in which it was halted included. */
export interface ProcessorAnalysis extends Placement, Omit<Analysis, 'processors'> {}

/** The same work on one logical processor of the same machine. */
export interface InTurn {
  readonly cycles: number;
  /** These cycles over the run's. */
  readonly speedUp: number;
}

/** How the run ended, which the timing stream does not show. */
export interface Ending {
  /** The guest's, or 128 + n for signal n. It is 0 at the instruction limit, and 130 after an interrupt. */
  readonly exitCode: number;
  readonly endedBy: 'program' | 'limit' | 'interrupt';
  /** For a fatal signal or a deadlock: what happened, and where. */
  readonly message?: string;
  /** Things that the user should know, such as system calls that were refused. */
  readonly notes: readonly string[];
  /** If the guest ran CPUID: the machine whose answers it got. */
  readonly cpuidSeen?: string;
  /** How each program of `--with` ended. */
  readonly alongside?: readonly AlongsideEnding[];
  /** Only when several logical processors ran, and the run in turn did the same work. */
  readonly inTurn?: InTurn;
}

/** Only the fields of an Ending, in a fixed order, from anything that has them. */
export function endingOf({ exitCode, endedBy, message, notes, cpuidSeen, alongside, inTurn }: Ending): Ending {
  return { exitCode, endedBy, message, notes, cpuidSeen, alongside, inTurn };
}

export interface AlongsideEnding extends Pick<Ending, 'exitCode' | 'endedBy' | 'message'> {
  readonly program: string;
  readonly processor: number;
}

/** What a page can show. Another simulator's log has no config. */
export interface Result extends Analysis, Ending {
  readonly schema: 1;
  readonly program: string;
  readonly config?: MachineConfig;
  /** There was no pipeline: an instruction counts as one cycle, and there are no uops. */
  readonly functional: boolean;
}

export interface RunResult extends Result {
  readonly config: MachineConfig;
}

export interface CauseDifference {
  /** A `CauseInfo.key`. */
  readonly cause: string;
  readonly extraCycles: number;
}

export interface InstructionDifference extends InstructionPlace, CauseDifference {}

/** Why one run took other cycles and time than the first. Differences are this run's less the first's, largest first. */
export interface Explanation {
  /** Index into `runs`. */
  readonly run: number;
  /** This run's over the first's. `timeRatio` is `cycleRatio / clockRatio`. */
  readonly cycleRatio: number;
  readonly clockRatio: number;
  readonly timeRatio: number;
  readonly causes: readonly CauseDifference[];
  /** Each with the cause that accounts for most of its difference. */
  readonly instructions: readonly InstructionDifference[];
  /** The same in plain words. */
  readonly sentences: readonly string[];
  /** Set when the two did not run the same instructions, with the reason and the fix. */
  readonly warning?: string;
}

/** One run again, with one limit lifted. */
export interface WhatIf {
  /** Index into `runs`. */
  readonly run: number;
  readonly change: string;
  /** The `--set` values that make the change. */
  readonly settings: readonly string[];
  readonly cycles: number;
  /** The run's cycles over these. */
  readonly speedUp: number;
}

export interface Comparison {
  readonly schema: 1;
  readonly runs: readonly RunResult[];
  /** One for each run after the first. */
  readonly explanations: readonly Explanation[];
  /** For `--what-if`: by run, the largest gain first. */
  readonly whatIf?: readonly WhatIf[];
}
