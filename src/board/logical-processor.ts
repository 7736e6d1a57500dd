/** One processor on the board, with its local APIC and its pins. */
import type { Fault } from '../core/faults.ts';
import { formatAddress, PAGE_SIZE } from '../core/linear.ts';
import { BareProcessor } from '../core/privileged/bare-processor.ts';
import { refuseIf } from '../core/privileged/control-registers.ts';
import { Msr } from '../core/privileged/model-registers.ts';
import type { PhysicalMemory, Platform, Socket } from '../core/privileged/platform.ts';
import { type Clock, Event, type InstructionBatch } from '../stream/instructions.ts';
import type { ProcessorModel } from '../stream/model.ts';
import type { InterruptControllers } from './interrupt-controller.ts';
import { APIC_ADDRESS, type ApicWiring, Delivery, LocalApic, type Message } from './local-apic.ts';
import type { Machine } from './machine.ts';
import type { ApicWindow } from './physical-memory.ts';

/** What a processor is plugged into. */
export interface Backplane extends Platform, Machine, ApicWiring {
  readonly model: ProcessorModel;
  readonly clock: Clock;
  readonly interrupts: InterruptControllers;
}

/** Bits of IA32_APIC_BASE. */
enum ApicBase {
  Bootstrap = 1 << 8,
  Enabled = 1 << 11,
}

const REGISTER_BYTES = 4;
const MOST_FAULTS_IN_A_ROW = 10_000;

export class LogicalProcessor implements Socket {
  readonly memory: PhysicalMemory;
  readonly core: BareProcessor;
  private readonly apic: LocalApic | undefined;
  /** What the APIC must do about the last instruction's stores, which are announced before they are made. */
  private readonly apicWrites: (() => void)[] = [];
  private faultsInARow = 0;

  /** Number 0 runs from the start, and the others wait for STARTUP. A processor that is alone has no APIC. */
  constructor(
    private readonly board: Backplane,
    readonly number: number,
    apicId: number | undefined,
  ) {
    const window = apicId === undefined ? undefined : board.memory.apicWindow(number);
    this.memory = window ?? board.memory;
    this.core = new BareProcessor(board, this, board.model, board.clock);
    this.core.cpu.apicId = apicId ?? 0;
    this.apic = window && this.attachApic(window);
    if (number === 0) this.apic?.connectPins();
    else this.core.waitAfter('init');
  }

  /** INIT ends whatever it was running. */
  get hasEnded(): boolean {
    return this.core.waitsAfter === 'init';
  }

  /** The 8259s are wired to the first processor alone. */
  get hearsDevices(): boolean {
    return this.number === 0 && (this.apic?.passesExternal ?? true);
  }

  get hasInterrupt(): boolean {
    return this.apic?.hasInterrupt || (this.hearsDevices && this.board.interrupts.hasInterrupt);
  }

  /** Faults retire nothing, so no limit on instructions would end a handler that faults at once. */
  get endlessFault(): Fault | undefined {
    return this.faultsInARow < MOST_FAULTS_IN_A_ROW ? undefined : this.core.lastFault;
  }

  acknowledgeInterrupt(): number {
    return this.apic?.hasInterrupt ? this.apic.acknowledge() : this.board.interrupts.acknowledge();
  }

  setPriorityClass(value: number): void {
    if (this.apic === undefined) return;
    this.apic.priorityClass = value;
    // An interrupt that was held back may now be due.
    this.core.processor.stop();
  }

  wake(): void {
    this.board.core.processor.stop();
  }

  run(batch: InstructionBatch, limit: number): void {
    this.core.processor.run(batch, limit);
    for (const write of this.apicWrites.splice(0)) write();
    const onlyFaults = batch.events.subarray(0, batch.count).every((bits) => bits & Event.Fault);
    this.faultsInARow = onlyFaults ? this.faultsInARow + batch.count : 0;
  }

  receive({ delivery, vector, isFor }: Message): void {
    const { apic, core, board } = this;
    if (apic === undefined || !isFor(apic)) return;
    if (delivery === Delivery.Fixed) apic.request(vector);
    else if (delivery === Delivery.Nmi) core.raiseNmi();
    else if (delivery === Delivery.Startup) core.raiseStartup(vector);
    else if (this.number === 0) board.finish('The guest sent INIT to the first processor, which ends the run.');
    else {
      apic.reset();
      core.raiseInit();
    }
  }

  private attachApic(window: ApicWindow): LocalApic {
    const { cpu, processor, modelRegisters } = this.core;
    const apic = new LocalApic(window.shown, cpu.apicId, this.board);
    cpu.memory.watchWrites(window.frameOf(APIC_ADDRESS, false), (home, size) => {
      this.apicWrites.push(() => this.writeApic(apic, window.written, home % PAGE_SIZE, size));
      processor.stop();
    });
    const base = APIC_ADDRESS | ApicBase.Enabled | (this.number === 0 ? ApicBase.Bootstrap : 0);
    modelRegisters.add(Msr.ApicBase, {
      read: () => [base, 0],
      write: ([low, high]) => this.refuseChange(((low ^ base) & ~ApicBase.Bootstrap) | high),
    });
    return apic;
  }

  private writeApic(apic: LocalApic, written: DataView, offset: number, size: number): void {
    if (size === REGISTER_BYTES) apic.write(offset, written.getInt32(offset, true));
    else this.board.note('The local APIC takes only 32-bit writes, and ignored others.');
    this.core.cpu.system.cr8 = apic.priorityClass;
  }

  private refuseChange(changedBits: number): void {
    if (changedBits !== 0) this.board.note('Moving or turning off the local APIC is not simulated, so it raised #GP.');
    refuseIf(changedBits, `the local APIC stays at ${formatAddress(APIC_ADDRESS)}, and stays on`);
  }
}
