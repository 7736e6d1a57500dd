/** The container of `.timing` and `.uops` files: a magic string, a version, and frames of gzip. */
import * as z from 'zod';
import { type Ending, endingOf } from '../src/analysis/result.ts';
import { UserError } from '../src/support/errors.ts';
import type { Write } from './trace.ts';
import { Corrupt } from './varint.ts';

export interface FramedFormat {
  readonly magic: string;
  /** Two bytes after the magic, low first. */
  readonly version: number;
  /** For messages. */
  readonly noun: string;
}

/** A frame is its kind, four bytes of length (low first), and that many bytes of gzip. */
const FRAME_HEAD_BYTES = 5;
/** Before and after decompression. */
const MAX_FRAME_BYTES = 1 << 26;
/** A writer starts another frame at this size. */
export const USUAL_FRAME_BYTES = 1 << 20;

/** The letters H, P, L, R and E. */
export enum FrameKind {
  Header = 0x48,
  Processor = 0x50,
  Labels = 0x4c,
  Rows = 0x52,
  End = 0x45,
}

/** It comes from the caller, since the portable CompressionStream has no fast setting. */
export type Gzip = (bytes: Uint8Array) => Uint8Array;

export const locationSchema = z.object({
  symbol: z.string().optional(),
  offset: z.number().optional(),
  file: z.string().optional(),
  line: z.number().optional(),
});

const outcomeSchema = z.object({
  exitCode: z.int(),
  endedBy: z.enum(['program', 'limit', 'interrupt']),
  message: z.string().optional(),
});

export const endingSchema = outcomeSchema.extend({
  notes: z.array(z.string()),
  cpuidSeen: z.string().optional(),
  alongside: z.array(outcomeSchema.extend({ program: z.string(), processor: z.int() })).optional(),
  inTurn: z.object({ cycles: z.number(), speedUp: z.number() }).optional(),
});

/** The value as it was stored, once the schema has passed it: zod's copy would have its keys in another order. */
export function parseJson<T>(content: Uint8Array, schema: z.ZodType<T>): T {
  let value: unknown;
  try {
    value = JSON.parse(new TextDecoder().decode(content));
  } catch {
    throw new Corrupt('a frame is not JSON');
  }
  const issue = schema.safeParse(value).error?.issues[0];
  if (issue) throw new Corrupt(`${issue.path.join('.')}: ${issue.message}`);
  return value as T;
}

export class FrameWriter {
  constructor(
    { magic, version }: FramedFormat,
    private readonly write: Write,
    private readonly gzip: Gzip,
  ) {
    write(magic);
    write(Uint8Array.of(version, 0));
  }

  frame(kind: FrameKind, content: Uint8Array): void {
    const packed = this.gzip(content);
    const head = new Uint8Array(FRAME_HEAD_BYTES);
    head[0] = kind;
    new DataView(head.buffer).setUint32(1, packed.length, true);
    this.write(head);
    this.write(packed);
  }

  json(kind: FrameKind, value: unknown): void {
    this.frame(kind, new TextEncoder().encode(JSON.stringify(value)));
  }

  end(ending: Ending, more: object = {}): void {
    this.json(FrameKind.End, { ...endingOf(ending), ...more });
  }
}

export interface Frame {
  readonly kind: number;
  readonly content: Uint8Array;
}

function join(pieces: readonly Uint8Array[], length: number): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(length);
  pieces.reduce((at, piece) => {
    whole.set(piece, at);
    return at + piece.length;
  }, 0);
  return whole;
}

async function gunzip(packed: Uint8Array<ArrayBuffer>): Promise<Uint8Array> {
  const reader = new Blob([packed]).stream().pipeThrough(new DecompressionStream('gzip')).getReader();
  const pieces: Uint8Array[] = [];
  for (let length = 0; length <= MAX_FRAME_BYTES; ) {
    const { done, value } = await reader.read().catch(() => {
      throw new Corrupt('a frame does not decompress, or fails its checksum');
    });
    if (done) return join(pieces, length);
    pieces.push(value);
    length += value.length;
  }
  await reader.cancel();
  throw new Corrupt('a frame unpacks to more than 64 MiB');
}

export class FrameReader {
  /** Where the latest frame starts. */
  private frameOffset = 0;
  private offset = 0;
  private readonly chunks: AsyncIterator<Uint8Array>;
  private unread: Uint8Array = new Uint8Array(0);

  constructor(
    chunks: AsyncIterable<Uint8Array>,
    private readonly name: string,
  ) {
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  async readHeader<T>({ magic, version, noun }: FramedFormat, schema: z.ZodType<T>): Promise<T> {
    if (new TextDecoder().decode(await this.take(magic.length)) !== magic) {
      throw new UserError(`${this.name} is not a ${noun}: it has the wrong bytes at byte 0.`);
    }
    const stored = new DataView((await this.take(2)).buffer).getUint16(0, true);
    if (stored !== version) {
      throw new UserError(
        `${this.name} is a version ${stored} ${noun}, and this uopsim reads version ${version}. Use a newer uopsim.`,
      );
    }
    const { kind, content } = await this.next();
    if (kind !== FrameKind.Header) throw new Corrupt('the header is missing');
    return parseJson(content, schema);
  }

  /** Closes the file, and gives a fault in its content the place where it was found. */
  readonly fail = async (error: unknown): Promise<never> => {
    await this.close();
    if (!(error instanceof Corrupt)) throw error;
    throw new UserError(`${this.name} is corrupt in the frame at byte ${this.frameOffset}: ${error.message}.`);
  };

  async next(): Promise<Frame> {
    this.frameOffset = this.offset;
    const head = await this.take(FRAME_HEAD_BYTES);
    const length = new DataView(head.buffer).getUint32(1, true);
    if (length > MAX_FRAME_BYTES) throw new Corrupt('a frame claims to be over 64 MiB');
    return { kind: head[0], content: await gunzip(await this.take(length)) };
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }

  private async take(length: number): Promise<Uint8Array<ArrayBuffer>> {
    const pieces: Uint8Array[] = [];
    for (let needed = length; needed > 0; ) {
      if (this.unread.length === 0) {
        const { done, value } = await this.chunks.next();
        if (done) throw new UserError(`${this.name} is cut short at byte ${this.offset}. Copy or record it again.`);
        this.unread = value;
      }
      const piece = this.unread.subarray(0, needed);
      this.unread = this.unread.subarray(piece.length);
      pieces.push(piece);
      needed -= piece.length;
      this.offset += piece.length;
    }
    return join(pieces, length);
  }
}
