/** A program running as a Linux process: the environment that the core calls, and the guest that the driver runs. */
import { Cpu } from '../core/cpu.ts';
import type { Environment } from '../core/environment.ts';
import { Fault, GeneralProtection, MemoryExhausted, Vector } from '../core/faults.ts';
import type { Guest, Outcome, RetiredState } from '../core/guest.ts';
import { Memory } from '../core/memory.ts';
import { Processor } from '../core/processor.ts';
import type { Descriptor } from '../core/segments.ts';
import type { Execute } from '../core/semantics.ts';
import type { Instruction } from '../decode/instruction.ts';
import type { ProgramImage } from '../program/image.ts';
import type { CodeView, SourceLocation } from '../stream/code.ts';
import type { Clock, InstructionBatch } from '../stream/instructions.ts';
import type { ProcessorModel } from '../stream/model.ts';
import { UserError } from '../support/errors.ts';
import { AddressSpace } from './address-space.ts';
import { type Abi, Dispatcher, I386, X86_64 } from './calls/dispatcher.ts';
import { attempt, SystemError } from './errno.ts';
import { DEFAULT_ENVIRONMENT, MEMORY_LIMIT_BYTES } from './facts.ts';
import { Descriptors } from './files/descriptors.ts';
import { lastName } from './files/paths.ts';
import { processorFiles } from './files/processor-files.ts';
import { type Grants, Sandbox } from './files/sandbox.ts';
import { SpecialFiles } from './files/special-files.ts';
import type { Host } from './host.ts';
import type { Kernel } from './kernel.ts';
import { type Invocation, loadImage } from './loader.ts';
import { Notes } from './notes.ts';
import { type ProcessorOptions, Processors } from './processors.ts';
import { Random } from './random.ts';
import { Scheduler } from './scheduler.ts';
import { Signals } from './signals/signals.ts';
import { arrangeEnd } from './snippet.ts';
import { ProcessSymbols } from './symbols.ts';
import { type Thread, Threads } from './threads.ts';
import { Time } from './time.ts';

export interface ProcessOptions extends Grants, ProcessorOptions {
  readonly model: ProcessorModel;
  readonly clock: Clock;
  readonly host: Host;
  /** After the program's name. */
  readonly args?: readonly string[];
  /** Added to a small fixed environment. */
  readonly env?: Readonly<Record<string, string>>;
  /** Gets a line, with no line end, for each system call and signal. */
  readonly strace?: (line: string) => void;
  readonly memoryLimitBytes?: number;
}

const SYSTEM_CALL_VECTOR = 0x80;

class LinuxProcess implements Guest, Environment {
  private readonly processor: Processor<Memory>;
  private readonly kernel: Kernel;
  private readonly scheduler: Scheduler;
  private readonly dispatcher: Dispatcher;

  constructor(image: ProgramImage, options: ProcessOptions) {
    const { model, clock, args = [], env, memoryLimitBytes = MEMORY_LIMIT_BYTES } = options;
    const memory = new Memory(memoryLimitBytes);
    const cpu = new Cpu({ model, clock, memory, environment: this, bitness: image.bitness === 64 ? 64 : 32 });
    const invocation = {
      args: [image.name, ...args],
      environment: Object.entries({ ...DEFAULT_ENVIRONMENT, ...env }).map(([name, value]) => `${name}=${value}`),
    };
    this.processor = new Processor(cpu);
    this.kernel = createKernel(this.processor, image, invocation, options);
    this.scheduler = new Scheduler(this.kernel, this.processor);
    this.dispatcher = new Dispatcher(this.kernel, options.strace);
    loadImage(this.kernel, image, invocation);
    arrangeEnd(this.kernel, this.processor, image);
  }

  get code(): CodeView {
    return this.processor.code;
  }

  get addressSpace(): Memory {
    return this.processor.cpu.memory;
  }

  get instructions(): number {
    return this.processor.instructions;
  }

  get outcome(): Outcome | undefined {
    return this.kernel.threads.outcome;
  }

  get notes(): readonly string[] {
    return this.kernel.notes.lines;
  }

  get readCpuid(): boolean {
    return this.processor.readCpuid;
  }

  get running(): readonly number[] {
    return this.scheduler.running;
  }

  get thread(): Thread {
    return this.kernel.threads.current;
  }

  run(batch: InstructionBatch, limit: number): void {
    try {
      this.scheduler.run(batch, limit);
    } catch (error) {
      // Finishing a blocked call or building a signal frame can touch the last page too.
      if (!(error instanceof MemoryExhausted)) throw error;
      this.fault(error);
    }
  }

  breakAt(address: number, onHit: () => void): () => void {
    return this.processor.breakAt(address, onHit);
  }

  addressOf(symbol: string): number | undefined {
    return this.kernel.symbols.addressOf(symbol);
  }

  returnAddress(): number {
    return this.processor.returnAddress();
  }

  stackPointer(): number {
    return this.processor.stackPointer();
  }

  state(): RetiredState {
    return this.processor.state();
  }

  close(): void {
    const { space, descriptors, sandbox } = this.kernel;
    attempt(() => space.flush());
    descriptors.closeAll();
    sandbox.noteLostFiles();
  }

  interrupt(vector: number): void {
    if (vector === SYSTEM_CALL_VECTOR) this.dispatch(I386);
    else if (vector === Vector.Breakpoint) this.fault(new Fault(vector, 'a breakpoint'));
    else if (vector === Vector.Overflow) this.fault(new Fault(vector, 'the overflow flag is set'));
    else throw new GeneralProtection('Linux has no such service; its system calls use int 0x80', 8 * vector + 2);
  }

  systemCall(kind: 'syscall' | 'sysenter'): void {
    if (kind === 'sysenter')
      throw new GeneralProtection('SYSENTER returns through a vDSO, and there is none; use int 0x80');
    this.dispatch(X86_64);
  }

  privileged({ mnemonic }: Instruction): void {
    throw new GeneralProtection(`${mnemonic.toUpperCase()} is privileged, and a process runs in ring 3`);
  }

  fault(fault: Fault): void {
    if (!this.outcome) this.kernel.signals.raiseFault(fault);
  }

  descriptor(selector: number): Descriptor | undefined {
    return this.kernel.threads.current.descriptor(selector);
  }

  locate(address: number): SourceLocation {
    return this.kernel.symbols.locate(address);
  }

  /** Threads written for several processors may spin, and in turn would burn a time slice at every wait. */
  adapt({ mnemonic }: Instruction, usual: Execute): Execute {
    const { processors, threads } = this.kernel;
    if (mnemonic !== 'pause' || !processors.isInTurn) return usual;
    return () => {
      if (threads.list.length > 1) threads.yield();
    };
  }

  private dispatch(abi: Abi): void {
    this.scheduler.beforeSystemCall();
    this.dispatcher.dispatch(abi);
  }
}

function createKernel(
  processor: Processor<Memory>,
  image: ProgramImage,
  invocation: Invocation,
  options: ProcessOptions,
): Kernel {
  const { cpu, code } = processor;
  const { host, strace } = options;
  const [notes, random, symbols, time] = [new Notes(), new Random(), new ProcessSymbols(), new Time(cpu)];
  const space = new AddressSpace(
    cpu.memory,
    image.bitness === 64,
    image.bitness === 32 && image.elf?.executableStack === true,
  );
  const nowSeconds = (): number => time.roughSeconds;
  const sandbox = new Sandbox({ host, grants: options, program: image.elf && image.name, notes, nowSeconds });
  const descriptors = new Descriptors(host);
  const processors = new Processors(options);
  const specialFiles = new SpecialFiles({
    sandbox,
    descriptors,
    space,
    random,
    invocation,
    processorFiles: processorFiles(cpu.model, processors.topology, cpu.clock.hertz),
  });
  const threads = new Threads(processors.mask, () => processor.stop());
  threads.current.name = lastName(image.name);
  const signals = new Signals({ cpu, code, threads, space, symbols, strace });
  return {
    cpu,
    space,
    symbols,
    sandbox,
    specialFiles,
    descriptors,
    processors,
    threads,
    signals,
    time,
    random,
    notes,
    limits: new Map(),
  };
}

function checkRunnable({ name, bitness, segments, elf }: ProgramImage, model: ProcessorModel): void {
  if (bitness === 16) {
    throw new UserError(
      `${name} is 16-bit code, which cannot run as a Linux process. Write it for 'bits 32', or start it with --boot.`,
    );
  }
  if (bitness === 64 && !model.extensions.includes('em64t')) {
    const rebuild = elf ? 'build it with -m32' : 'give 32-bit code, as from gcc -m32';
    throw new UserError(
      `${name} is a 64-bit program, and ${model.name} has no EM64T. Use --config ${model.presetWith.em64t ?? 'prescott'}, or ${rebuild}.`,
    );
  }
  if (!segments.some(({ bytes }) => bytes.length > 0)) throw new UserError(`${name} has no instructions.`);
}

/** Loads a program, ready to run from its first instruction. */
export function startProcess(image: ProgramImage, options: ProcessOptions): Guest {
  checkRunnable(image, options.model);
  try {
    return new LinuxProcess(image, options);
  } catch (error) {
    if (!(error instanceof MemoryExhausted || error instanceof SystemError)) throw error;
    throw new UserError(`${image.name} is too large to load into a guest's memory.`);
  }
}
