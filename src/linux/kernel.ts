/** The parts of the simulated kernel, which system calls work on. */
import type { Cpu } from '../core/cpu.ts';
import type { Memory } from '../core/memory.ts';
import type { AddressSpace } from './address-space.ts';
import type { Descriptors } from './files/descriptors.ts';
import type { Sandbox } from './files/sandbox.ts';
import type { SpecialFiles } from './files/special-files.ts';
import type { Notes } from './notes.ts';
import type { Processors } from './processors.ts';
import type { Random } from './random.ts';
import type { Signals } from './signals/signals.ts';
import type { ProcessSymbols } from './symbols.ts';
import type { Threads } from './threads.ts';
import type { Time } from './time.ts';

export interface Kernel {
  readonly cpu: Cpu<Memory>;
  readonly space: AddressSpace;
  readonly symbols: ProcessSymbols;
  readonly sandbox: Sandbox;
  readonly specialFiles: SpecialFiles;
  readonly descriptors: Descriptors;
  readonly processors: Processors;
  readonly threads: Threads;
  readonly signals: Signals;
  readonly time: Time;
  readonly random: Random;
  readonly notes: Notes;
  /** Resource limits that the guest has set, soft and hard. It can read them back; they are not enforced. */
  readonly limits: Map<number, readonly bigint[]>;
}
