/** Reads a ChampSim trace as a stream. Lengths and targets are not recorded, so they are learnt by reading ahead. */
import type { Ending } from '../../src/analysis/result.ts';
import { Flow } from '../../src/decode/instruction.ts';
import { Event, type InstructionBatch, WRITE_ACCESS } from '../../src/stream/instructions.ts';
import type { Playback, ReplayedCode } from '../../src/stream/recording.ts';
import { UserError } from '../../src/support/errors.ts';
import { flowOf, RECORD_BYTES, TraceRecord } from './record.ts';
import { ACCESS_BYTES, type Shape, standIn } from './stand-in.ts';

const BLOCK_RECORDS = 1 << 16;
const MAX_LENGTH = 15;
/** As for a program, so that the tables fit in memory. */
const MAX_INSTRUCTIONS = 1_000_000;
const MAX_CALL_DEPTH = 4096;

const NOTE =
  'A ChampSim trace has no opcodes, sizes or wrong paths. Each record ran as one simple instruction, with at most one ' +
  'load and one store. Use the cache, TLB and branch figures; uops, ports, decoding and cycles are only rough.';

/** One instruction of the traced program, and what is known of it so far. */
class Site {
  /** Until it is seen to fall through or be returned to: that of the commonest encoding. */
  length: number;
  target = -1;
  /** Of the stand-in that matches `length` and `target`. */
  id: number | undefined = undefined;

  constructor(
    readonly shape: Shape,
    readonly registers: number,
  ) {
    this.length = shape.flow === Flow.Call ? 5 : shape.flow === Flow.Return ? 1 : 2;
  }

  get isDirect(): boolean {
    const { flow } = this.shape;
    return flow === Flow.Conditional || flow === Flow.Jump || flow === Flow.Call;
  }

  followedBy(address: number): void {
    const length = address - this.shape.address;
    if (length === this.length || length < 1 || length > MAX_LENGTH) return;
    this.length = length;
    this.id = undefined;
  }

  wentTo(address: number): void {
    if (!this.isDirect || this.target === address) return;
    this.target = address;
    this.id = undefined;
  }
}

/** Whole records, a block at a time. Each block but the last ends with the first record of the next. */
async function* blocksOf(chunks: AsyncIterator<Uint8Array>, name: string): AsyncIterable<[DataView, isLast: boolean]> {
  const block = new Uint8Array((BLOCK_RECORDS + 1) * RECORD_BYTES);
  let [filled, total] = [0, 0];
  for (let chunk = await chunks.next(); !chunk.done; chunk = await chunks.next()) {
    total += chunk.value.length;
    for (let rest = chunk.value; rest.length > 0; ) {
      const piece = rest.subarray(0, block.length - filled);
      block.set(piece, filled);
      filled += piece.length;
      rest = rest.subarray(piece.length);
      if (filled < block.length) break;
      yield [new DataView(block.buffer), false];
      block.copyWithin(0, filled - RECORD_BYTES);
      filled = RECORD_BYTES;
    }
  }
  if (total === 0) throw new UserError(`${name} is empty.`);
  if (filled % RECORD_BYTES !== 0) {
    throw new UserError(`${name} is cut short at byte ${total}, in the middle of a ${RECORD_BYTES}-byte record.`);
  }
  yield [new DataView(block.buffer, 0, filled), true];
}

class Importer {
  private readonly record = new TraceRecord();
  /** By address. One address has several where its records differ, as when an access is conditional. */
  private readonly sites = new Map<number, Site[]>();
  private readonly calls: Site[] = [];
  private instructions = 0;
  /** Where the block starts in the unpacked file. */
  private offset = 0;

  constructor(
    private readonly name: string,
    private readonly code: ReplayedCode,
    private readonly batch: InstructionBatch,
  ) {}

  *batches(block: DataView, isLast: boolean): Iterable<void> {
    const { batch, record } = this;
    const records = block.byteLength / RECORD_BYTES;
    const sites = Array.from({ length: records }, (_, index) => this.siteOf(record.moveTo(block, index), index));
    for (let index = 0; index < records - 1; index++) {
      this.learn(sites[index], record.moveTo(block, index).isTaken, sites[index + 1].shape.address);
    }
    const count = isLast ? records : records - 1;
    for (let index = 0; index < count; ) {
      batch.clear();
      for (; index < count && batch.count < batch.capacity; index++) {
        this.add(sites[index], record.moveTo(block, index), sites[index + 1]?.shape.address);
      }
      yield;
    }
    this.offset += count * RECORD_BYTES;
  }

  private siteOf(record: TraceRecord, index: number): Site {
    if (!record.isPlausible) {
      throw new UserError(
        `${this.name} is corrupt at byte ${this.offset + index * RECORD_BYTES} of its records, or is not a ChampSim ` +
          `trace with ${RECORD_BYTES}-byte records. The CloudSuite kind cannot be read.`,
      );
    }
    const { address, registers } = record;
    const [loads, stores] = [record.load !== 0, record.store !== 0];
    const known = this.sites.get(address) ?? [];
    for (const site of known) {
      if (site.registers === registers && site.shape.loads === loads && site.shape.stores === stores) return site;
    }
    const { written, read } = record;
    const site = new Site({ address, flow: flowOf(written, read, loads), written, read, loads, stores }, registers);
    this.sites.set(address, [...known.slice(-MAX_LENGTH), site]);
    return site;
  }

  private learn(site: Site, isTaken: boolean, next: number): void {
    const { calls } = this;
    const { flow } = site.shape;
    if (flow === Flow.Next || (flow === Flow.Conditional && !isTaken)) site.followedBy(next);
    else site.wentTo(next);
    if (flow === Flow.Return) calls.pop()?.followedBy(next);
    if (flow !== Flow.Call && flow !== Flow.IndirectCall) return;
    if (calls.push(site) > MAX_CALL_DEPTH) calls.splice(0, MAX_CALL_DEPTH / 2);
  }

  private define(site: Site): number {
    if (++this.instructions > MAX_INSTRUCTIONS) {
      throw new UserError(`${this.name} has over ${MAX_INSTRUCTIONS} different instructions. Use --max-instructions.`);
    }
    const { shape, length, target } = site;
    site.id = this.code.standIn(standIn(shape, length, site.isDirect && target < 0 ? shape.address + length : target));
    return site.id;
  }

  /** The last record of all has no `next`. */
  private add(site: Site, record: TraceRecord, next: number | undefined): void {
    const { batch } = this;
    const { flow, address, loads, stores } = site.shape;
    const entry = batch.count++;
    const isTaken = flow === Flow.Conditional ? record.isTaken : flow !== Flow.Next;
    const isCall = flow === Flow.Call || flow === Flow.IndirectCall;
    batch.id[entry] = site.id ?? this.define(site);
    batch.events[entry] = isTaken ? Event.Taken : 0;
    batch.next[entry] = next ?? (isTaken && site.target >= 0 ? site.target : address + site.length);
    if (loads && flow !== Flow.Conditional) this.access(record.load, 0);
    if (stores && (flow === Flow.Next || isCall)) this.access(record.store, WRITE_ACCESS);
    batch.accessEnd[entry] = batch.accessCount;
  }

  private access(address: number, kind: number): void {
    const { batch } = this;
    batch.accessAddress[batch.accessCount] = address - (address % ACCESS_BYTES);
    batch.accessSize[batch.accessCount++] = ACCESS_BYTES | kind;
  }
}

export function readChampSim(source: AsyncIterable<Uint8Array>, name: string): Playback<Ending> {
  const chunks = source[Symbol.asyncIterator]();
  return {
    subject: { program: name, bitness: 32 },
    notes: [NOTE],
    async *play(code, batch) {
      const importer = new Importer(name, code, batch);
      for await (const [block, isLast] of blocksOf(chunks, name)) yield* importer.batches(block, isLast);
      return { exitCode: 0, endedBy: 'program', notes: [] };
    },
    close: async () => void (await chunks.return?.()),
  };
}
