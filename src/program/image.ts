/** A program ready to load, whether it came from an ELF file, assembly text or raw bytes. */
import type { Bitness } from '../decode/instruction.ts';
import type { SourceLocation } from '../stream/code.ts';

export interface ImageSegment {
  readonly address: number;
  /** Where an ELF file asks a boot loader to put it. */
  readonly physicalAddress?: number;
  readonly bytes: Uint8Array;
  /** At least bytes.length; the rest is zero. */
  readonly size: number;
  readonly writable: boolean;
  readonly executable: boolean;
}

export interface SymbolTable {
  locate(address: number): SourceLocation;
  addressOf(name: string): number | undefined;
  names(): Iterable<string>;
}

export const NO_SYMBOLS: SymbolTable = { locate: () => ({}), addressOf: () => undefined, names: () => [] };

/** What a Linux loader needs from an ELF file beyond its segments. */
export interface ElfDetails {
  /** Addresses are relative to a base that the loader picks. */
  readonly positionIndependent: boolean;
  readonly interpreter?: string;
  readonly headersAddress: number;
  readonly headerSize: number;
  readonly headerCount: number;
  readonly executableStack: boolean;
}

/** How a bare board starts it: as a Multiboot kernel, from a disk's first sector, or from a ROM's reset vector. */
export type BootDetails = { readonly kind: 'kernel' } | { readonly kind: 'disk' | 'rom'; readonly bytes: Uint8Array };

export interface ProgramImage {
  /** The file's path as the user gave it. */
  readonly name: string;
  readonly bitness: Bitness;
  readonly entry: number;
  readonly segments: readonly ImageSegment[];
  readonly symbols: SymbolTable;
  readonly elf?: ElfDetails;
  /** It runs on a bare board, not as a Linux process. */
  readonly boot?: BootDetails;
  /** For assembly and raw code: reaching this address, just past the code, ends the run with status 0. */
  readonly end?: number;
  /** The entry is a C `main`: it is called with argc and argv, and its return value is the exit status. */
  readonly entryIsMain?: boolean;
  /** For `--repeat`: the code ends in a jump, at this address, back to its entry. The run ends after that many jumps. */
  readonly loop?: { readonly jumpAddress: number; readonly iterations: number };
}
