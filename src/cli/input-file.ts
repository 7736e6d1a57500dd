/** Finds and reads the program that the user named. */
import { closeSync, existsSync, openSync, readdirSync, readSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { DEFAULT_EXAMPLE, exampleNames, examplePath } from '../host/examples.ts';
import { readWholeFile } from '../host/whole-file.ts';
import { suggestion, UserError } from '../support/errors.ts';
import { reasonOf } from './terminal.ts';

export interface ProgramFile {
  readonly path: string;
  /** For reports. */
  readonly name: string;
  readonly bytes: Uint8Array;
}

const MAX_PROGRAM_MIB = 512;

const readLimited = (path: string): Uint8Array => readWholeFile(path, MAX_PROGRAM_MIB, 'a program');

/** Enough of a regular file to know its format, a character for each byte. */
export function firstBytes(path: string): string {
  const descriptor = openSync(path, 'r');
  try {
    const buffer = Buffer.alloc(16);
    return buffer.toString('latin1', 0, readSync(descriptor, buffer));
  } finally {
    closeSync(descriptor);
  }
}

/** The paths of the files beside one that is missing. */
export function neighbours(path: string): string[] {
  try {
    return readdirSync(dirname(path)).map((name) => path.slice(0, -basename(path).length) + name);
  } catch {
    return [];
  }
}

/** A file comes before an example of the same name; a folder does not. */
function locate(program: string, commandNames: readonly string[]): Omit<ProgramFile, 'bytes'> {
  const exists = existsSync(program);
  if (exists && !statSync(program).isDirectory()) return { path: program, name: program };
  const example = program.replace(/^examples[\\/]|\.asm$/g, '');
  if (exampleNames().includes(example)) return { path: examplePath(example), name: `${example}.asm` };
  if (exists) throw new UserError(`${program} is a folder, not a program.`);
  const onPath = (process.env.PATH ?? '').split(':').map((folder) => join(folder, program));
  const command = program === basename(program) && program !== '' ? onPath.find(existsSync) : undefined;
  const near = suggestion(program, [...commandNames, ...neighbours(program), ...exampleNames()]);
  const hint = command ? ` Did you mean '${command}'?` : near || ' "uopsim examples" lists the examples.';
  throw new UserError(`There is no file or example '${program}'.${hint}`);
}

export function readProgramFile(program: string | undefined, commandNames: readonly string[]): ProgramFile {
  const { path, name } =
    program === undefined
      ? { path: examplePath(DEFAULT_EXAMPLE), name: `${DEFAULT_EXAMPLE}.asm` }
      : locate(program, commandNames);
  try {
    return { path, name, bytes: readLimited(path) };
  } catch (error) {
    throw new UserError(`Cannot read ${name}: ${reasonOf(error)}.`);
  }
}

/**
 * Reads what a source file includes, from beside it or from the working directory. `incbin` hands the bytes to the guest,
 * so it reaches no further than those two and the folders that the user granted.
 */
export function readIncluded(path: string, source: string, granted: readonly string[]): Omit<ProgramFile, 'name'> {
  const found = [resolve(dirname(source), path), resolve(path)].find((candidate) => existsSync(candidate));
  if (found === undefined) throw new UserError(`There is no file '${path}' beside ${source}.`);
  const real = realpathSync(found);
  const folders = [dirname(source), '.', ...granted].filter((folder) => existsSync(folder));
  if (!folders.some((folder) => (real + sep).startsWith(join(realpathSync(folder), sep)))) {
    throw new UserError(`'${path}' is outside the program's folder. To allow it, add --readable ${dirname(real)}`);
  }
  if (!statSync(real).isFile()) throw new UserError(`'${path}' is not a regular file.`);
  return { path: real, bytes: readLimited(real) };
}
