/** Reads a `.uops` file as a stream. */
import * as z from 'zod';
import type { Ending } from '../../src/analysis/result.ts';
import { type InstructionBatch, MAX_ACCESSES } from '../../src/stream/instructions.ts';
import { CODE_PAGE_BYTES, type CodeSink, type Playback } from '../../src/stream/recording.ts';
import { endingSchema, FrameKind, FrameReader, locationSchema, parseJson } from '../frames.ts';
import { Corrupt, unzigzag, VarintReader } from '../varint.ts';
import { BatchFlag, SLOTS, Slot, Tag, UOPS, WHOLE_ADDRESS } from './format.ts';

const headerSchema = z.object({ program: z.string(), bitness: z.literal([32, 64]), loopJump: z.number().optional() });
const labelsSchema = z.array(
  locationSchema.extend({ address: z.number().multipleOf(1), bytes: z.array(z.int().min(0).max(255)).min(1).max(15) }),
);
const endSchema = endingSchema.extend({ rowFrames: z.int() });

function atMost(value: number, most: number, what: string): number {
  if (value > most) throw new Corrupt(`it claims ${value} ${what}`);
  return value;
}

class RecordDecoder {
  /** By the file's number for an instruction: the replay's. */
  private readonly ids: number[] = [];
  /** By slot. */
  private readonly lastAddresses: number[] = [];

  constructor(
    private readonly code: CodeSink,
    private readonly batch: InstructionBatch,
  ) {}

  define(labels: z.infer<typeof labelsSchema>): void {
    for (const { address, bytes, ...location } of labels) {
      this.ids.push(this.code.define({ address, bytes: Uint8Array.from(bytes), location }));
      this.lastAddresses.push(0, 0, 0);
    }
  }

  /** Yields after each batch. */
  *records(input: VarintReader): Iterable<void> {
    while (input.left > 0) {
      const tag = input.read();
      if (tag === Tag.Batch) yield this.readBatch(input);
      else if (tag === Tag.Executable) this.readRanges(input);
      else if (tag === Tag.Patch) this.readPatch(input);
      else throw new Corrupt(`${tag} is not a kind of record`);
    }
  }

  private readRanges(input: VarintReader): void {
    const length = atMost(input.read(), input.left, 'ranges');
    this.code.setExecutable(Array.from({ length }, () => ({ start: input.read(), end: input.read() })));
  }

  private readPatch(input: VarintReader): void {
    const address = input.read();
    const length = atMost(input.read(), CODE_PAGE_BYTES - (address % CODE_PAGE_BYTES), 'bytes of a page');
    this.code.patch(
      address,
      Uint8Array.from({ length }, () => input.read()),
    );
  }

  private readBatch(input: VarintReader): void {
    const { batch, ids } = this;
    const { id, events, next, detail, accessEnd, accessSize, accessAddress } = batch;
    const flags = input.read();
    const count = atMost(input.read(), batch.capacity, 'instructions in a batch');
    for (let entry = 0, number = 0; entry < count; entry++) {
      number += unzigzag(input.read());
      if (number < 0 || number >= ids.length) throw new Corrupt(`instruction ${number} has no label`);
      id[entry] = number;
    }
    for (let entry = 0; entry < count; entry++) events[entry] = input.read();
    for (let entry = 0; entry < count; entry++) detail[entry] = unzigzag(input.read());
    for (let entry = 0; entry < count; entry++) next[entry] = this.readAddress(input, SLOTS * id[entry] + Slot.Next);
    let accesses = 0;
    for (let entry = 0; entry < count; entry++) {
      accesses += atMost(input.read(), MAX_ACCESSES, 'accesses by one instruction');
      accessEnd[entry] = accesses;
    }
    atMost(accesses, accessSize.length, 'accesses in a batch');
    for (let access = 0; access < accesses; access++) accessSize[access] = input.read();
    for (let entry = 0, access = 0; entry < count; entry++) {
      for (let slot = Slot.FirstAccess; access < accessEnd[entry]; slot = Slot.OtherAccess) {
        accessAddress[access++] = this.readAddress(input, SLOTS * id[entry] + slot);
      }
      id[entry] = ids[id[entry]];
    }
    batch.count = count;
    batch.accessCount = accesses;
    batch.drain = (flags & BatchFlag.Drain) !== 0;
    batch.warmup = (flags & BatchFlag.Warmup) !== 0;
  }

  private readAddress(input: VarintReader, slot: number): number {
    const code = input.read();
    if (code !== WHOLE_ADDRESS) {
      this.lastAddresses[slot] += unzigzag(code - 1);
      return this.lastAddresses[slot];
    }
    const double = new DataView(new ArrayBuffer(8));
    for (const offset of [0, 4]) double.setUint32(offset, input.read());
    return double.getFloat64(0);
  }
}

export async function readUops(chunks: AsyncIterable<Uint8Array>, name: string): Promise<Playback<Ending>> {
  const frames = new FrameReader(chunks, name);
  const subject = await frames.readHeader(UOPS, headerSchema).catch(frames.fail);

  async function* play(code: CodeSink, batch: InstructionBatch): AsyncGenerator<void, Ending> {
    const decoder = new RecordDecoder(code, batch);
    try {
      for (let seen = 0; ; ) {
        const { kind, content } = await frames.next();
        if (kind === FrameKind.End) {
          const { rowFrames, ...ending } = parseJson(content, endSchema);
          if (rowFrames !== seen) throw new Corrupt(`${rowFrames} frames of rows should precede it, but ${seen} do`);
          return ending;
        }
        if (kind === FrameKind.Labels) decoder.define(parseJson(content, labelsSchema));
        else if (kind === FrameKind.Rows) yield* decoder.records(new VarintReader(content));
        else throw new Corrupt(`${kind} is not a kind of frame`);
        if (kind === FrameKind.Rows) seen++;
      }
    } catch (error) {
      return await frames.fail(error);
    }
  }

  return { subject, notes: [], play, close: () => frames.close() };
}
