/** Output files: checked before the run, written beside their place, and moved there only when complete. */
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { PassThrough, type Transform, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { UserError } from '../support/errors.ts';
import { ClosedPipe, neutral, printError, reasonOf } from './terminal.ts';

/** The run waits while this much is on its way to a file. */
const BACKLOG_BYTES = 1 << 20;
const MAX_LINKS = 40;

const unfinished = new Set<string>();
process.once('exit', () => {
  for (const path of unfinished) fs.rmSync(path, { force: true });
});

function standardStream(path: string): Writable | undefined {
  if (path === '-' || path === '/dev/stdout') return process.stdout;
  return path === '/dev/stderr' ? process.stderr : undefined;
}

/** Through any symbolic links, even one whose target is yet to be made. */
function realPlace(path: string): string {
  let place = path;
  for (let links = 0; links < MAX_LINKS && fs.lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink(); links++) {
    place = resolve(fs.realpathSync(dirname(place)), fs.readlinkSync(place));
  }
  return join(fs.realpathSync(dirname(place)), basename(place));
}

/** The same for all names of one file, hard links included. Undefined for anything but an existing regular file. */
function identityOf(path: string): string | undefined {
  const stats = fs.existsSync(path) ? fs.statSync(path, { bigint: true }) : undefined;
  return stats?.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
}

/** A file being written. */
export interface OutputStream {
  write(piece: Uint8Array | string): void;
  ready(): Promise<unknown> | undefined;
  /** Resolves once the whole file is in its place. */
  end(): Promise<void>;
}

export class OutputFile {
  /** Where a regular file will go. A pipe or a device is written directly. */
  readonly place: string | undefined;
  isOpened = false;
  private readonly mode: number | undefined;

  constructor(
    readonly flag: string,
    readonly path: string,
  ) {
    if (standardStream(path)) return;
    try {
      const stats = fs.statSync(path, { throwIfNoEntry: false });
      if (stats?.isDirectory() || /[\\/]$/.test(path)) throw new Error('it is a folder');
      if (stats) fs.accessSync(path, fs.constants.W_OK);
      if (stats && !stats.isFile()) return;
      if (!fs.existsSync(dirname(path))) throw new Error(`there is no folder ${dirname(path)}`);
      this.place = realPlace(path);
      this.mode = stats?.mode;
      // Nothing stays behind for the guest to see.
      const trial = this.temporaryPath(this.place);
      fs.closeSync(fs.openSync(trial, 'wx'));
      fs.rmSync(trial);
    } catch (error) {
      throw this.failure(error);
    }
  }

  async save(text: string): Promise<void> {
    const stream = this.open();
    stream.write(text);
    await stream.end();
  }

  saveJson(value: unknown): Promise<void> {
    return this.save(`${JSON.stringify(value, undefined, 2)}\n`);
  }

  /** What is written passes through `filter`, such as a compressor. */
  open(filter: Transform = new PassThrough()): OutputStream {
    const { place, path, mode } = this;
    this.isOpened = true;
    const temporary = place && this.temporaryPath(place);
    if (temporary) unfinished.add(temporary);
    const standard = standardStream(path);
    const target = standard ?? fs.createWriteStream(temporary ?? path, { flags: temporary ? 'wx' : 'w', mode });
    const finished = pipeline(filter, target, { end: !standard })
      .then(() => temporary && fs.renameSync(temporary, place))
      .catch((error) => Promise.reject(this.failure(error)));
    let [hasFailed, resume] = [false, (): void => {}];
    filter.on('drain', () => resume());
    finished.catch(() => {
      hasFailed = true;
      resume();
    });
    const drained = (): Promise<void> =>
      new Promise((resolve) => {
        resume = resolve;
      });
    return {
      write: (piece) => piece.length > 0 && filter.write(piece),
      ready: () => {
        if (hasFailed) return finished;
        return filter.writableLength > BACKLOG_BYTES ? drained() : undefined;
      },
      end: async () => {
        filter.end();
        await finished;
      },
    };
  }

  private temporaryPath(place: string): string {
    return join(dirname(place), `.uopsim-${randomBytes(6).toString('hex')}.part`);
  }

  private failure(error: unknown): Error {
    if ((error as NodeJS.ErrnoException).code === 'EPIPE') return new ClosedPipe();
    return new UserError(`Cannot write ${this.flag} ${this.path}: ${reasonOf(error)}.`);
  }
}

/** Hands out output files, none of which is an input or another output. */
export class Outputs {
  private readonly files: OutputFile[] = [];

  constructor(private readonly inputs: readonly string[]) {}

  claim(flag: string, path: string): OutputFile {
    const file = new OutputFile(flag, path);
    const identity = file.place && identityOf(file.place);
    const input = identity && this.inputs.find((other) => identityOf(other) === identity);
    if (input) throw new UserError(`${flag} ${path} would overwrite the input ${input}. Give it another name.`);
    const twin = file.place && this.files.find((other) => other.place === file.place);
    if (twin) throw new UserError(`${twin.flag} and ${flag} both name ${path}. Give each its own file.`);
    this.files.push(file);
    return file;
  }

  optional(flag: string, path: string | undefined): OutputFile | undefined {
    return path === undefined ? undefined : this.claim(flag, path);
  }

  /** Names the files, once they are all written. */
  announce(): void {
    const paths = this.files
      .filter((file) => file.isOpened && file.place !== undefined)
      .map((file) => neutral(file.path));
    if (paths.length > 0) printError(`\nWrote ${paths.join(', ')}`);
  }
}
