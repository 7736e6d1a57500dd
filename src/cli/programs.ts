/** Loads the programs that a command names. Each function adds the files that it reads to `inputs`. */
import { parseHex, rawImage } from '../assembler/raw.ts';
import { isCompiled } from '../program/elf.ts';
import type { ProgramImage } from '../program/image.ts';
import { loadProgram } from '../run/program.ts';
import type { Program } from '../run/replay.ts';
import { UserError } from '../support/errors.ts';
import type { Invocation } from './commands.ts';
import type { SimulationFlags } from './flags.ts';
import { type ProgramFile, readIncluded, readProgramFile } from './input-file.ts';
import { findRecording, isRecording } from './recordings.ts';

function checkBootFlags(program: string | undefined, flags: SimulationFlags): void {
  const unused = (['hex', 'sysroot', 'writable', 'env', 'strace', 'with'] as const).find(
    (flag) => flags[flag] !== undefined,
  );
  if (unused) throw new UserError(`--${unused} is for a Linux process, so it cannot go with --boot.`);
  if (program === undefined) throw new UserError('--boot needs a file: a kernel, a disk image, a ROM or their source.');
}

function loadFile({ bytes, name, path }: ProgramFile, flags: SimulationFlags, inputs: string[]): ProgramImage {
  const { boot, repeat, bits: bitness, readable = [], writable = [] } = flags;
  inputs.push(path);
  const readFile = (included: string): Uint8Array => {
    const file = readIncluded(included, path, [...readable, ...writable]);
    inputs.push(file.path);
    return file.bytes;
  };
  return loadProgram(bytes, name, { boot, repeat, bitness, readFile });
}

export function findProgram(invocation: Invocation, flags: SimulationFlags, inputs: string[]): Program {
  const { program, strays, commandNames } = invocation;
  const recording = findRecording(invocation, flags);
  if (recording) {
    inputs.push(recording.name);
    return recording;
  }
  const { hex, boot, repeat, bits: bitness } = flags;
  if (boot) checkBootFlags(program, flags);
  if (hex !== undefined) {
    if (program === undefined) return rawImage(parseHex(hex, '--hex'), { name: '--hex', repeat, bitness });
    throw new UserError(
      `Give a program or --hex, not both. If '${program}' is one of the bytes, put quotes round them.`,
    );
  }
  const file = readProgramFile(program, commandNames);
  if (strays.length > 0) {
    throw new UserError(
      `One program is named here; --with adds another. To pass it arguments, write: ${program} -- ${strays.join(' ')}`,
    );
  }
  return loadFile(file, flags, inputs);
}

/** Those of `--with`. `--repeat` makes a loop of any that is not compiled. */
export function findAlongside(flags: SimulationFlags, inputs: string[]): ProgramImage[] {
  return (flags.with ?? []).map((name) => {
    if (isRecording(name)) throw new UserError(`--with needs a program, and ${name} is a trace.`);
    const file = readProgramFile(name, []);
    return loadFile(file, { ...flags, repeat: isCompiled(file.bytes) ? undefined : flags.repeat }, inputs);
  });
}
