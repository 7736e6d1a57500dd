/** What a bare processor asks of the board that it sits on. */
import type { Instruction } from '../../decode/instruction.ts';
import type { SourceLocation } from '../../stream/code.ts';
import type { Execute } from '../semantics.ts';
import type { PagedMemory } from './paged-memory.ts';

/** Physical addresses in front of an array of page frames. The frame at offset 0 is never used. */
export interface PhysicalMemory {
  readonly bytes: Uint8Array;
  /** The offset in `bytes` of the page that holds an address. Reads and writes differ where there is no RAM. */
  frameOf(address: number, isWrite: boolean): number;
  /** Each page of RAM that is in use with its frame, in order. */
  pages(): Iterable<readonly [page: number, frame: number]>;
}

/** What each logical processor has to itself. */
export interface Socket {
  readonly memory: PhysicalMemory;
  /** The INTR pin. */
  readonly hasInterrupt: boolean;
  /** Gives the vector. */
  acknowledgeInterrupt(): number;
  /** CR8 has been written. */
  setPriorityClass(value: number): void;
  /** Another processor's store has ended an MWAIT. */
  wake(): void;
}

/** What they all share. */
export interface Platform {
  /** Each processor adds its own. */
  readonly memoryViews: PagedMemory[];
  /** Either may call `Cpu.readClock`, before it changes anything. */
  readPort(port: number, size: number): number;
  writePort(port: number, size: number, value: number): void;
  /** The FERR# pin has been asserted. */
  signalFloatError(): void;
  /** The processor has given up, after these events, each of which arose in handling the one before. */
  shutDown(chain: readonly string[]): void;
  /** Tells the user of something that the guest asked for and that is not simulated. */
  note(line: string): void;
  /** As on Environment. */
  adapt(instruction: Instruction, usual: Execute): Execute;
  locate(address: number): SourceLocation;
}
