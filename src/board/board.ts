/** A bare board: the platform that the processors sit on, and the guest that the driver runs. */
import type { Guest, Outcome, RetiredState } from '../core/guest.ts';
import type { BareProcessor } from '../core/privileged/bare-processor.ts';
import { describe } from '../core/privileged/exceptions.ts';
import { withoutUnsimulated } from '../core/privileged/features.ts';
import type { PagedMemory } from '../core/privileged/paged-memory.ts';
import type { Execute } from '../core/semantics.ts';
import type { Instruction } from '../decode/instruction.ts';
import type { BootDetails, ProgramImage } from '../program/image.ts';
import type { CodeView, SourceLocation } from '../stream/code.ts';
import type { Clock, InstructionBatch } from '../stream/instructions.ts';
import type { ProcessorModel } from '../stream/model.ts';
import { apicIdOf, processorCount, type Topology } from '../stream/topology.ts';
import { Bios, biosRom } from './bios.ts';
import { Chipset, Irq } from './chipset.ts';
import type { InterruptControllers } from './interrupt-controller.ts';
import type { Message } from './local-apic.ts';
import { type Backplane, LogicalProcessor } from './logical-processor.ts';
import { CRASHED } from './machine.ts';
import { startKernel } from './multiboot.ts';
import { BoardMemory } from './physical-memory.ts';
import { RunningList } from './running-list.ts';
import { endInStandstill, isStill, jumpsToItself, placeOf } from './standstill.ts';

export interface BoardOptions {
  readonly model: ProcessorModel;
  readonly clock: Clock;
  readonly topology: Topology;
  readonly host: { readonly stdout: { write(bytes: Uint8Array): void } };
  /** For a Multiboot kernel's command line. */
  readonly args?: readonly string[];
}

/**
 * While the timer is armed, a batch holds no more instructions than would reach its interrupt at this many cycles
 * each, so batches shrink as it nears, down to SMALLEST_BATCH.
 */
const SLOW_INSTRUCTION_CYCLES = 64;
const SMALLEST_BATCH = 16;

const MOST_NOTES = 20;

class Board implements Guest, Backplane {
  readonly model: ProcessorModel;
  readonly clock: Clock;
  readonly memory: BoardMemory;
  readonly memoryViews: PagedMemory[] = [];
  /** The processor whose turn it is. */
  thread: LogicalProcessor;
  outcome: Outcome | undefined = undefined;

  private readonly processors: readonly LogicalProcessor[];
  private readonly list: RunningList;
  private readonly chipset: Chipset;
  private readonly bios: Bios | undefined;
  private readonly noted = new Set<string>();
  private lastNote: string | undefined = undefined;
  private output: number[] = [];

  constructor(
    private readonly image: ProgramImage,
    boot: BootDetails,
    private readonly options: BoardOptions,
  ) {
    const { model, clock, topology } = options;
    const apicIds = Array.from({ length: processorCount(topology) }, (_, number) => apicIdOf(topology, number));
    const hasApics = apicIds.length > 1;
    this.model = withoutUnsimulated(model, hasApics);
    this.clock = clock;
    this.memory = new BoardMemory(boot.kind === 'rom' ? boot.bytes : biosRom(this.model, apicIds), apicIds.length);
    this.processors = apicIds.map((id, number) => new LogicalProcessor(this, number, hasApics ? id : undefined));
    this.thread = this.processors[0];
    this.list = new RunningList(this.processors);
    this.chipset = new Chipset(this);
    this.bios = boot.kind === 'disk' ? new Bios(this, boot.bytes) : undefined;
    if (boot.kind === 'kernel') startKernel(this, image, options.args ?? []);
  }

  get core(): BareProcessor {
    return this.thread.core;
  }

  get cores(): BareProcessor[] {
    return this.processors.map(({ core }) => core);
  }

  get code(): CodeView {
    return this.core.processor.code;
  }

  get running(): readonly number[] {
    return this.list.numbers;
  }

  get instructions(): number {
    return this.processors.reduce((sum, { core }) => sum + core.instructions, 0);
  }

  get notes(): readonly string[] {
    const screen = 'The guest wrote to video memory, but there is no screen. Write to port 0xe9 or the serial port.';
    const ending = this.lastNote === undefined ? [] : [this.lastNote];
    return [...this.noted, ...ending, ...this.chipset.notes, ...(this.memory.usedVideoMemory ? [screen] : [])];
  }

  get readCpuid(): boolean {
    return this.cores.some(({ cpu }) => cpu.readCpuid);
  }

  get interrupts(): InterruptControllers {
    return this.chipset.interrupts;
  }

  run(batch: InstructionBatch, limit: number): void {
    const { list } = this;
    this.thread = this.processors[batch.processor];
    batch.clear();
    batch.code = this.code;
    this.chipset.advanceTo(this.now);
    if (this.processors.every(({ core }) => core.isAsleep)) this.wait();
    // One that wakes gets its turn first.
    const hasWoken = list.beforeTurn(this.thread);
    if (this.outcome || hasWoken || this.core.isAsleep) return;
    this.takeTurn(batch, limit);
    list.afterTurn(this.thread, batch);
  }

  breakAt(address: number, onHit: () => void): () => void {
    const undos = this.cores.map(({ processor }) => processor.breakAt(address, onHit));
    return () => {
      for (const undo of undos) undo();
    };
  }

  addressOf(symbol: string): number | undefined {
    return this.image.symbols.addressOf(symbol);
  }

  returnAddress(): number {
    return this.core.processor.returnAddress();
  }

  stackPointer(): number {
    return this.core.processor.stackPointer();
  }

  /** The first processor's, whichever ran last. */
  state(): RetiredState {
    return this.processors[0].core.processor.state();
  }

  /** Output is written after every batch, and there are no files. */
  close(): void {}

  readPort(port: number, size: number): number {
    return this.chipset.read(port, size);
  }

  writePort(port: number, size: number, value: number): void {
    this.chipset.write(port, size, value);
  }

  send(message: Message): void {
    for (const processor of this.processors) processor.receive(message);
  }

  signalFloatError(): void {
    this.interrupts.raise(Irq.FloatError);
  }

  shutDown(chain: readonly string[]): void {
    const steps = chain.map((event, index) => `  ${index + 1}. ${event}`);
    this.end(CRASHED, [`A triple fault at ${this.place}:`, ...steps].join('\n'));
  }

  adapt(instruction: Instruction, usual: Execute): Execute {
    const vector = instruction.mnemonic === 'iret' ? this.bios?.vectorAt(instruction.address) : undefined;
    const spins = jumpsToItself(instruction);
    if (vector === undefined && !spins) return usual;
    return () => {
      if (vector !== undefined) this.bios?.serve(vector);
      usual();
      if (spins && this.isAtStandstill) endInStandstill(this, this.processors);
    };
  }

  locate(address: number): SourceLocation {
    return this.image.symbols.locate(address);
  }

  print(byte: number): void {
    this.output.push(byte);
  }

  note(line: string): void {
    const isShown = this.noted.size < MOST_NOTES || this.noted.has(line);
    this.noted.add(isShown ? line : 'More was asked for that is not simulated.');
  }

  finish(reason: string): void {
    if (this.outcome === undefined) this.lastNote = reason;
    this.end(0);
  }

  end(exitCode: number, message?: string): void {
    this.outcome ??= { exitCode, message };
    this.core.processor.stop();
  }

  private get now(): number {
    return this.clock.cycles + this.clock.idleCycles;
  }

  private get place(): string {
    const { number, core } = this.thread;
    return placeOf(core) + (number > 0 ? ` on processor ${number}` : '');
  }

  private get timerWillInterrupt(): boolean {
    const [{ hearsDevices, core }] = this.processors;
    return core.acceptsInterrupts && hearsDevices && Number.isFinite(this.chipset.nextInterruptCycle);
  }

  private get isAtStandstill(): boolean {
    return !this.timerWillInterrupt && this.processors.every(({ core }) => isStill(core));
  }

  private takeTurn(batch: InstructionBatch, limit: number): void {
    const { thread, core } = this;
    const safeCount = Math.floor((this.chipset.nextInterruptCycle - this.now) / SLOW_INSTRUCTION_CYCLES);
    core.cpu.takesTurns = this.running.length > 1;
    thread.run(batch, Math.min(limit, Math.max(SMALLEST_BATCH, safeCount)));
    // The wait is measured from when everything has finished.
    if (core.waitsAfter !== undefined) batch.drain = true;
    const fault = thread.endlessFault;
    if (fault) this.end(CRASHED, `The handler at ${this.place} faults for ever, with ${describe(fault)}`);
    if (this.output.length > 0) this.options.host.stdout.write(Uint8Array.from(this.output));
    this.output = [];
  }

  /** Skips to the timer's next interrupt. */
  private wait(): void {
    if (this.timerWillInterrupt) {
      this.clock.idleCycles += Math.max(0, this.chipset.nextInterruptCycle - this.now);
      this.chipset.advanceTo(this.now);
    } else {
      endInStandstill(this, this.processors);
    }
  }
}

/** Powers the board on, ready to run an image's first instruction. */
export function startBoard(image: ProgramImage, boot: BootDetails, options: BoardOptions): Guest {
  return new Board(image, boot, options);
}
