/** Runs a program and stores its instruction stream, with the code that any machine's wrong paths could run. */
import type { Ending } from '../analysis/result.ts';
import { type Memory, Permission } from '../core/memory.ts';
import type { Bitness, Instruction } from '../decode/instruction.ts';
import { Event, type InstructionBatch } from '../stream/instructions.ts';
import {
  type AddressRange,
  CODE_PAGE_BYTES,
  type CodeSink,
  type Entries,
  type RecordingSubject,
} from '../stream/recording.ts';
import { processorCount, topologyOf } from '../stream/topology.ts';
import { UserError } from '../support/errors.ts';
import { hex } from '../support/text.ts';
import { complete, type RunOptions, type Setup, type Simulation } from './simulate.ts';
import { partsOf, start } from './start.ts';

export interface RecordingWriter {
  readonly code: CodeSink;
  /** Its ids are those that `code` gave. */
  add(batch: Entries): void;
  ready?(): Promise<unknown> | undefined;
  finish(ending: Ending): Promise<void>;
}

/** A copy is kept, to find what changes. */
const MAX_CODE_MIB = 256;
/** They can load another code segment, in which the same bytes mean something else. */
const FAR_TRANSFERS = ['jmpf', 'callf', 'retf', 'iret'];

const IN_TURN =
  'The threads took turns on one logical processor, since a .uops trace holds only one. A .timing trace holds them all.';

/** Sends each change of executable memory to a sink. */
class CodePages {
  private ranges: AddressRange[] = [];
  /** What the sink has, by address. */
  private readonly sent = new Map<number, Uint8Array>();
  private readonly written = new Set<number>();

  constructor(
    private readonly memory: Memory,
    private readonly sink: CodeSink,
  ) {}

  update(): void {
    const { memory } = this;
    const ranges = memory.regions.filter(({ permissions }) => permissions & Permission.Execute);
    const isSame = ({ start, end }: AddressRange, at: number): boolean =>
      start === this.ranges[at].start && end === this.ranges[at].end;
    if (ranges.length !== this.ranges.length || !ranges.every(isSame)) this.remap(ranges);
    for (const page of this.written) if (memory.canFetch(page)) this.send(page);
    this.written.clear();
  }

  private remap(ranges: readonly AddressRange[]): void {
    if (ranges.reduce((bytes, { start, end }) => bytes + end - start, 0) > MAX_CODE_MIB * 2 ** 20) {
      throw new UserError(`Cannot record a program with over ${MAX_CODE_MIB} MiB of executable memory.`);
    }
    // Pages that were executable before are watched, which tells of their being mapped again too.
    const isNew = (page: number): boolean => !this.ranges.some(({ start, end }) => start <= page && page < end);
    for (const { start, end } of ranges) {
      for (let page = start; page < end; page += CODE_PAGE_BYTES) if (isNew(page)) this.written.add(page);
    }
    this.ranges = ranges.map(({ start, end }) => ({ start, end }));
    this.sink.setExecutable(this.ranges);
  }

  private readonly onWrite = (address: number): void => {
    this.written.add(address - (address % CODE_PAGE_BYTES));
  };

  private send(page: number): void {
    const now = this.memory.read(page, CODE_PAGE_BYTES, Permission.Execute);
    this.memory.watchWrites(page, this.onWrite);
    const before = this.sent.get(page);
    const differs = (byte: number, at: number): boolean => byte !== (before?.[at] ?? 0);
    const first = now.findIndex(differs);
    if (first < 0) return;
    this.sink.patch(page + first, now.subarray(first, now.findLastIndex(differs) + 1));
    this.sent.set(page, now);
  }
}

/** Gives the instructions that ran numbers of their own, since the guest's ids also count one machine's wrong paths. */
class Renumbering {
  private readonly ids: (number | undefined)[] = [];
  private readonly farTransfers = new Set<number>();
  private copy = new Int32Array(0);

  constructor(
    private readonly writer: RecordingWriter,
    private readonly bitness: Bitness,
  ) {}

  add(batch: InstructionBatch): void {
    const { id, count, events, code } = batch;
    if (this.copy.length < count) this.copy = new Int32Array(batch.capacity);
    const { copy, farTransfers } = this;
    for (let entry = 0; entry < count; entry++) {
      copy[entry] = this.ids[id[entry]] ?? this.define(batch, id[entry]);
      if (farTransfers.size === 0 || !farTransfers.has(id[entry]) || events[entry] & Event.Fault) continue;
      throw otherSegment(code.instruction(id[entry]));
    }
    this.writer.add({ ...batch, id: copy });
  }

  private define({ code }: InstructionBatch, id: number): number {
    const instruction = code.instruction(id);
    const { address, bytes, bitness, mnemonic } = instruction;
    if (bitness !== this.bitness) throw otherSegment(instruction);
    if (FAR_TRANSFERS.includes(mnemonic)) this.farTransfers.add(id);
    const number = this.writer.code.define({ address, bytes, location: code.locate(address) });
    // Filling the gap keeps the array dense, and so fast.
    while (this.ids.length < id) this.ids.push(undefined);
    this.ids[id] = number;
    return number;
  }
}

function otherSegment({ text, address }: Instruction): UserError {
  return new UserError(
    `Cannot record '${text}' at ${hex(address)}: a .uops trace holds one code segment, and this may use another.`,
  );
}

export async function record(
  setup: Setup,
  options: RunOptions,
  open: (subject: RecordingSubject) => RecordingWriter,
): Promise<Simulation> {
  const { name, bitness, loop } = setup.image;
  if (setup.alongside?.length) {
    throw new UserError('Cannot record a run with --with: a .uops trace holds one program. Use a .timing trace.');
  }
  const isInTurn = processorCount(topologyOf(setup.config)) > 1;
  const runner = start(partsOf(setup), options, isInTurn);
  const memory = runner.guest.addressSpace;
  if (!memory) {
    throw new UserError(
      'Cannot record a --boot run: a .uops trace holds no page tables or modes. Use a .timing trace.',
    );
  }
  const writer = open({ program: name, bitness, loopJump: loop?.jumpAddress });
  const [pages, instructions] = [new CodePages(memory, writer.code), new Renumbering(writer, bitness)];
  const firstThread = runner.guest.thread;
  let hasThreads = false;
  const add = (batch: InstructionBatch): void => {
    hasThreads ||= runner.guest.thread !== firstThread;
    pages.update();
    instructions.add(batch);
  };
  const conclude = async (): Promise<Pick<Ending, 'notes'>> => ({ notes: isInTurn && hasThreads ? [IN_TURN] : [] });
  const simulation = await complete(runner, setup, options, { add, ready: writer.ready, conclude });
  // The pipeline ran its last uops on memory as the guest left it.
  pages.update();
  await writer.finish(simulation.result);
  return simulation;
}
