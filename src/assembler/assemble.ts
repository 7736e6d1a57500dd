/** Assembly text to a program image, or to bare bytes. */
import type { Bitness } from '../decode/instruction.ts';
import type { ProgramImage } from '../program/image.ts';
import { detectDialect } from './dialect.ts';
import { parseGas } from './gas/macros.ts';
import { splitLines } from './lines.ts';
import { type BlockBases, linkBytes, linkImage } from './link/image.ts';
import { parseNasm } from './nasm/preprocessor.ts';
import { type FileReader, Needs64BitMode, Unit } from './unit.ts';

export { AssemblyError } from './source.ts';

export interface AssembleOptions {
  /** The file's path, for messages and profiles. */
  readonly name: string;
  /** The mode until the source declares one. If absent: 32, or 64 if the source uses what only that mode has. */
  readonly bitness?: Bitness;
  /** Makes the code the body of a loop that runs this many times. */
  readonly repeat?: number;
  /** Links the sections as one block, at the address for its first mode unless it has an `org`. */
  readonly blockBases?: BlockBases;
  /** Reads a file that the source includes, by its path as written. Without it, includes are refused. */
  readonly readFile?: FileReader;
}

function parse(text: string, { name, bitness, readFile }: AssembleOptions): Unit {
  const lines = splitLines(text, name);
  const dialect = detectDialect(lines);
  const parseIn = (mode: Bitness | undefined): Unit => {
    const unit = new Unit(dialect === 'nasm' ? 'nasm' : 'gas', mode, readFile);
    if (dialect === 'nasm') parseNasm(lines, unit);
    else parseGas(lines, unit, dialect === 'gasIntel');
    return unit;
  };
  try {
    return parseIn(bitness);
  } catch (error) {
    if (error instanceof Needs64BitMode) return parseIn(64);
    throw error;
  }
}

export function assemble(text: string, options: AssembleOptions): ProgramImage {
  return linkImage(parse(text, options), options.name, options.repeat, options.blockBases);
}

/** Just the bytes of some instructions, as if placed at `address`, and the mode that they are for. */
export function assembleBytes(
  text: string,
  { bitness, address = 0 }: { readonly bitness?: Bitness; readonly address?: number } = {},
): { bytes: Uint8Array; bitness: Bitness } {
  const unit = parse(text, { name: 'instruction', bitness });
  return { bytes: linkBytes(unit, address), bitness: unit.bitness };
}
