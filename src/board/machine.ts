/** What the devices and the firmware can reach of the board. */
import type { BareProcessor } from '../core/privileged/bare-processor.ts';
import type { BoardMemory } from './physical-memory.ts';

export interface Machine {
  /** The architectural core of the logical processor whose turn it is, and those of them all. */
  readonly core: BareProcessor;
  readonly cores: readonly BareProcessor[];
  readonly memory: BoardMemory;
  /** To standard output. */
  print(byte: number): void;
  /** A line for the summary. Repeats are dropped. */
  note(line: string): void;
  /** Ends the run with status 0, and a line for the summary that says why. */
  finish(reason: string): void;
  /** Ends the run. A message says that something went wrong. */
  end(exitCode: number, message?: string): void;
}

/** As for a process that dies of SIGSEGV. */
export const CRASHED = 139;

export function setA20({ memory, cores }: Machine, passes: boolean): void {
  if (passes === memory.passesA20) return;
  memory.passesA20 = passes;
  for (const { cpu } of cores) cpu.memory.invalidate('all');
}
