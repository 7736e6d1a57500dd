/** A processor with no operating system above it: it takes its own interrupts and exceptions, and runs ring 0. */
import type { Instruction } from '../../decode/instruction.ts';
import type { SourceLocation } from '../../stream/code.ts';
import { type Clock, Event, type InstructionBatch, WRITE_ACCESS } from '../../stream/instructions.ts';
import type { ProcessorModel } from '../../stream/model.ts';
import { UserError } from '../../support/errors.ts';
import type { Step } from '../code-cache.ts';
import { Cpu, Notice } from '../cpu.ts';
import type { Environment } from '../environment.ts';
import { Fault, InvalidOpcode, Vector } from '../faults.ts';
import { SystemFlag } from '../flags.ts';
import { formatAddress } from '../linear.ts';
import { Processor } from '../processor.ts';
import type { Descriptor } from '../segments.ts';
import type { Execute, Semantics } from '../semantics.ts';
import { namedSystemFile } from '../system/index.ts';
import { Cr0, Cr4, Dr6, SystemRegisters } from '../system/registers.ts';
import { readDescriptor } from '../system/tables.ts';
import { type BareCpu, switchPaging } from './control-registers.ts';
import { breakpointsHit, debugException } from './debug.ts';
import { deliver, type Signal } from './exceptions.ts';
import { syscall, sysenter } from './fast-calls.ts';
import { physicalAddressBits } from './features.ts';
import { guardFor, usesX87 } from './guards.ts';
import { type PrivilegedUnit, privilegedSemantics, systemMove } from './instructions.ts';
import { enterHandler } from './interrupts.ts';
import { ModelRegisters } from './model-registers.ts';
import { Monitor } from './monitor.ts';
import { PagedMemory } from './paged-memory.ts';
import type { Platform, Socket } from './platform.ts';
import { portSemantics } from './ports.ts';
import { reset, startAt } from './reset.ts';

const NMI: Signal = { vector: Vector.NonMaskable, name: 'NMI' };
const STACK_LOADED = Notice.Shadow | Notice.SkipsTrap;
const INTERRUPTED = Event.Fault | Event.Interrupt;

/** What has made a processor wait: an instruction, an x87 error that has not been handled, or INIT, which only STARTUP ends. */
export type Wait = 'hlt' | 'mwait' | 'x87 error' | 'init';

export class BareProcessor implements Environment, PrivilegedUnit {
  readonly cpu: BareCpu;
  readonly processor: Processor;
  readonly modelRegisters: ModelRegisters;
  readonly monitor: Monitor;
  waitsAfter: Wait | undefined = undefined;
  lastFault: Fault | undefined = undefined;

  private readonly ports: Semantics;
  private hasInit = false;
  /** The vector of a STARTUP that has yet to be taken. */
  private startupPage: number | undefined = undefined;
  private hasNmi = false;
  /** From an NMI until the next IRET. */
  private blocksNmi = false;
  /** The Notice bits of the last instruction. */
  private lastEvents = 0;
  /** The FERR# pin. */
  private reportsFloatError = false;

  constructor(
    private readonly platform: Platform,
    readonly socket: Socket,
    model: ProcessorModel,
    clock: Clock,
  ) {
    const system = new SystemRegisters();
    const memory = new PagedMemory(socket.memory, platform.memoryViews, system, physicalAddressBits(model));
    this.cpu = new Cpu({ model, clock, memory, environment: this, bitness: 32, system });
    reset(this.cpu, 'power');
    this.monitor = new Monitor(this.cpu, () => this.endMonitorWait());
    this.processor = new Processor(this.cpu, (batch, step, limit) => this.advance(batch, step, limit));
    this.modelRegisters = new ModelRegisters(this.cpu, (line) => platform.note(line));
    this.ports = portSemantics(platform);
  }

  get instructions(): number {
    return this.processor.instructions;
  }

  get acceptsInterrupts(): boolean {
    return (this.cpu.flags.control & SystemFlag.Interrupt) !== 0;
  }

  /** Something is waiting to be taken, and would end a halt. */
  get hasEvent(): boolean {
    if (this.waitsAfter === 'init') return this.startupPage !== undefined;
    const hasInterrupt = this.acceptsInterrupts && this.socket.hasInterrupt;
    return hasInterrupt || this.hasInit || (this.hasNmi && !this.blocksNmi) || this.cpu.system.pendingDebug !== 0;
  }

  get isAsleep(): boolean {
    return this.waitsAfter !== undefined && !this.hasEvent;
  }

  get isDebugging(): boolean {
    return (this.cpu.flags.control & SystemFlag.Trap) !== 0 || this.cpu.system.hasBreakpoints;
  }

  raiseNmi(): void {
    this.hasNmi = this.waitsAfter !== 'init';
  }

  raiseInit(): void {
    this.hasInit = this.waitsAfter !== 'init';
    this.startupPage = undefined;
  }

  /** Only the first after an INIT counts. */
  raiseStartup(page: number): void {
    if (this.hasInit || this.waitsAfter === 'init') this.startupPage ??= page;
  }

  /** Asserts IGNNE#, which holds for as long as FERR# does (volume 1, appendix D.2.1.2). */
  ignoreFloatError(): void {
    this.cpu.x87.ignoresErrors = this.reportsFloatError;
  }

  waitAfter(reason: Wait): void {
    this.waitsAfter = reason;
    this.processor.stop();
  }

  note(line: string): void {
    this.platform.note(line);
  }

  interrupt(vector: number): void {
    enterHandler(this.cpu, { vector, isSoftware: true });
  }

  systemCall(kind: 'syscall' | 'sysenter'): void {
    (kind === 'syscall' ? syscall : sysenter)(this.cpu, this.modelRegisters);
    // Unlike a gate, these leave TF alone, unless SYSCALL's mask clears it.
    if (this.cpu.flags.control & SystemFlag.Trap) this.cpu.events &= ~Notice.SkipsTrap;
  }

  /** `adapt` replaces all that it knows. */
  privileged({ text }: Instruction): void {
    throw new UserError(`uopsim cannot run '${text}' on a bare board: it has no semantics for that instruction.`);
  }

  fault(fault: Fault): void {
    const { cr0, cr4 } = this.cpu.system;
    if (fault.vector === Vector.FloatingPoint && (cr0 & Cr0.NumericError) === 0) {
      this.updateFloatError();
      this.waitAfter('x87 error');
      return;
    }
    const isUnexpected = fault.vector === Vector.SimdFloatingPoint && (cr4 & Cr4.SimdExceptions) === 0;
    this.lastFault = isUnexpected ? new InvalidOpcode(`${fault.message}, and CR4.OSXMMEXCPT is clear`) : fault;
    this.enter(this.lastFault);
  }

  descriptor(selector: number): Descriptor | undefined {
    return readDescriptor(this.cpu, selector);
  }

  switchTables(cr3: number): void {
    switchPaging(this.cpu, { cr3 }, 'local');
  }

  adapt(instruction: Instruction, usual: Execute): Execute {
    const { cpu } = this;
    const guard = guardFor(instruction);
    const execute = this.platform.adapt(instruction, this.replacement(instruction, usual));
    if (guard === undefined) return execute;
    return () => {
      guard(cpu);
      execute();
    };
  }

  locate(address: number): SourceLocation {
    return this.platform.locate(address);
  }

  private replacement(instruction: Instruction, usual: Execute): Execute {
    const { mnemonic } = instruction;
    const file = namedSystemFile(instruction);
    if (file === 'control' || file === 'debug') return systemMove(instruction, this);
    if (usesX87(instruction)) {
      return () => {
        usual();
        this.updateFloatError();
      };
    }
    if (mnemonic === 'iret') {
      return () => {
        this.blocksNmi = false;
        usual();
      };
    }
    return privilegedSemantics[mnemonic]?.(instruction, this) ?? this.ports[mnemonic]?.(instruction, this.cpu) ?? usual;
  }

  /** From the P6 on, every error is reported as soon as it happens (volume 1, appendix D.2.2). */
  private updateFloatError(): void {
    const { x87, system } = this.cpu;
    const reports = x87.hasPendingException && (system.cr0 & Cr0.NumericError) === 0;
    if (reports === this.reportsFloatError) return;
    this.reportsFloatError = reports;
    x87.ignoresErrors = false;
    if (reports) this.platform.signalFloatError();
    this.cpu.events |= Notice.ModeChanged;
  }

  private endMonitorWait(): void {
    if (this.waitsAfter !== 'mwait') return;
    this.waitsAfter = undefined;
    this.socket.wake();
  }

  /** Whatever it was doing or waiting for, an event sends it elsewhere. */
  private leaveCourse(): void {
    this.waitsAfter = undefined;
    this.lastEvents = 0;
    this.monitor.disarm();
  }

  private enter(event: Fault | Signal): void {
    this.leaveCourse();
    const chain = deliver(this.cpu, event);
    if (chain !== undefined) this.platform.shutDown(chain);
  }

  private advance(batch: InstructionBatch, step: Step, limit: number): void {
    const { startupPage } = this;
    if (this.hasInit) {
      this.takeInit(batch, step);
    } else if (startupPage !== undefined) {
      this.divert(batch, step, INTERRUPTED, () => this.start(startupPage));
    } else {
      const event = this.nextEvent();
      if (event === undefined) this.execute(batch, step, limit);
      else if (event instanceof Fault) this.divert(batch, step, Event.Fault, () => this.fault(event));
      else this.divert(batch, step, INTERRUPTED, () => this.enter(event));
    }
  }

  private divert(batch: InstructionBatch, step: Step, events: number, handle: () => void): void {
    // The stream names the instruction that was next, so it must be decoded.
    this.processor.code.prepare(step);
    this.processor.divert(batch, step, events, handle);
  }

  /** It turns paging off, so the stream drains first. */
  private takeInit(batch: InstructionBatch, step: Step): void {
    const { cpu } = this;
    if (!cpu.clockIsCurrent) {
      batch.drain = cpu.clockIsCurrent = true;
      this.processor.stop();
      return;
    }
    this.divert(batch, step, INTERRUPTED, () => {
      this.leaveCourse();
      this.hasInit = this.hasNmi = this.blocksNmi = false;
      reset(cpu, 'init');
      cpu.memory.invalidate('all');
      this.waitAfter('init');
    });
  }

  private start(page: number): void {
    this.leaveCourse();
    this.startupPage = undefined;
    startAt(this.cpu, page << 8);
  }

  /** In the order of volume 3, "Priority among simultaneous exceptions and interrupts". */
  private nextEvent(): Fault | Signal | undefined {
    const { cpu, lastEvents } = this;
    const { system } = cpu;
    if ((lastEvents & STACK_LOADED) === STACK_LOADED) return undefined;
    if (system.pendingDebug !== 0) {
      const causes = system.pendingDebug;
      system.pendingDebug = 0;
      return debugException(system, causes);
    }
    if (this.hasNmi && !this.blocksNmi) {
      this.hasNmi = false;
      this.blocksNmi = true;
      return NMI;
    }
    if (this.acceptsInterrupts && (lastEvents & Notice.Shadow) === 0 && this.socket.hasInterrupt) {
      const vector = this.socket.acknowledgeInterrupt();
      return { vector, name: `A device's interrupt, with vector ${formatAddress(vector)}` };
    }
    if (!system.hasBreakpoints || cpu.flags.control & SystemFlag.Resume || cpu.isRepeating) return undefined;
    const hits = breakpointsHit(system, 'fetch', cpu.ip, 1);
    return hits === 0 ? undefined : debugException(system, hits);
  }

  private execute(batch: InstructionBatch, step: Step, limit: number): void {
    const { cpu, processor } = this;
    const { flags, system, bus } = cpu;
    const { count } = batch;
    const { control } = flags;
    const firstAccess = bus.count;
    const { hasBreakpoints } = system;
    const isTracing = (control & SystemFlag.Trap) !== 0;
    const runsAlone = this.isDebugging || (this.lastEvents & Notice.Shadow) !== 0;
    flags.control &= ~SystemFlag.Resume;
    const events = processor.runChain(batch, step, runsAlone ? count + 1 : limit);
    if (batch.count === count) {
      // It will be run again once the pipeline has drained.
      flags.control = control;
      return;
    }
    this.lastEvents = events;
    if (batch.events[count] & Event.Fault) return;
    if (isTracing && (events & Notice.SkipsTrap) === 0) system.pendingDebug |= Dr6.SingleStep;
    for (let access = firstAccess; hasBreakpoints && access < bus.count; access++) {
      const size = batch.accessSize[access];
      const kind = size & WRITE_ACCESS ? 'write' : 'read';
      system.pendingDebug |= breakpointsHit(system, kind, batch.accessAddress[access], size & ~WRITE_ACCESS);
    }
  }
}
