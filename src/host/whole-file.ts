/** Reads a user's file into memory, up to a limit. */
import { closeSync, openSync, readSync, statSync } from 'node:fs';

const CHUNK_BYTES = 1 << 20;

/** In pieces, since a pipe or a device has no size to check first. `noun` is for the error: "a program". */
export function readWholeFile(path: string, limitMiB: number, noun: string): Uint8Array {
  const tooLarge = new Error(`it is over the ${limitMiB} MiB limit for ${noun}`);
  if (statSync(path).size > limitMiB << 20) throw tooLarge;
  const descriptor = openSync(path, 'r');
  try {
    const pieces: Buffer[] = [];
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let total = 0; total <= limitMiB << 20; ) {
      const length = readSync(descriptor, buffer);
      // Not a Buffer, whose `slice` does not copy.
      if (length === 0) return new Uint8Array(Buffer.concat(pieces));
      pieces.push(Buffer.from(buffer.subarray(0, length)));
      total += length;
    }
    throw tooLarge;
  } finally {
    closeSync(descriptor);
  }
}
