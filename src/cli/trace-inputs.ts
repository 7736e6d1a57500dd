/** Reads a trace from disk, plain or packed with gzip or xz. */
import { createReadStream, existsSync, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { Reopen } from '../../traces/trace.ts';
import { suggestion, UserError } from '../support/errors.ts';
import { firstBytes, neighbours } from './input-file.ts';
import { reasonOf } from './terminal.ts';

const [GZIP_MAGIC, XZ_MAGIC] = ['\x1f\x8b\x08', '\xfd7zXZ\0'];
/** The check that follows the magic, for the one kind that the library lacks. */
const XZ_SHA_256 = '\0\x0a';

/** Node 20's Readable.toWeb can throw, out of anyone's reach, when it is cancelled just after asking for more. */
function toWeb(file: Readable): ReadableStream<Uint8Array> {
  const chunks = file[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller): Promise<void> {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  });
}

async function* unpackXz(file: Readable): AsyncIterable<Uint8Array> {
  const { XzReadableStream } = (await import('xz-decompress')).default;
  const reader = new XzReadableStream(toWeb(file)).getReader();
  try {
    for (let piece = await reader.read(); !piece.done; piece = await reader.read()) yield piece.value;
  } finally {
    // The library unpacks one stream at a time, and the next waits for this.
    await reader.cancel().catch(() => {});
  }
}

async function* contentOf(path: string): AsyncIterable<Uint8Array> {
  const gunzip = createGunzip();
  const file = createReadStream(path).on('error', (error) => gunzip.destroy(error));
  gunzip.on('error', () => {});
  let packing: 'gzip' | 'xz' | undefined;
  try {
    const head = firstBytes(path);
    if (head.startsWith(XZ_MAGIC + XZ_SHA_256)) throw new Error('it has SHA-256 checks. Pack it again with plain xz');
    if (head.startsWith(GZIP_MAGIC)) packing = 'gzip';
    if (head.startsWith(XZ_MAGIC)) packing = 'xz';
    if (packing === 'xz') yield* unpackXz(file);
    else yield* packing ? file.pipe(gunzip) : file;
  } catch (error) {
    const isDamaged = packing && !(error as NodeJS.ErrnoException).syscall;
    const offset = packing === 'xz' ? `before byte ${file.bytesRead}` : `near byte ${gunzip.bytesWritten}`;
    const problem = isDamaged ? `its ${packing} data is cut short or corrupt ${offset}` : reasonOf(error);
    throw new UserError(`Cannot read ${path}: ${problem}.`);
  } finally {
    file.destroy();
  }
}

export function traceSource(path: string): Reopen {
  if (!existsSync(path)) throw new UserError(`There is no file '${path}'.${suggestion(path, neighbours(path))}`);
  if (!statSync(path).isFile()) throw new UserError(`${path} is not a regular file. A trace is read more than once.`);
  return () => contentOf(path);
}
