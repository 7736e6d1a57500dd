/**
 * A logical processor's local APIC, as on the Pentium 4 (volume 3, "Advanced programmable interrupt controller"). It sends
 * and takes interprocessor interrupts. It has no timer and logs no errors.
 */
import { formatAddress } from '../core/linear.ts';

export const APIC_ADDRESS = 0xfee00000;
/** Version 0x14, with six entries in its local vector table. */
export const APIC_VERSION = 0x50014;

/** Offsets in its page. */
enum Register {
  Id = 0x20,
  Version = 0x30,
  TaskPriority = 0x80,
  ProcessorPriority = 0xa0,
  EndOfInterrupt = 0xb0,
  LogicalDestination = 0xd0,
  DestinationFormat = 0xe0,
  Spurious = 0xf0,
  /** These two are eight registers each, with a bit for every vector. */
  InService = 0x100,
  Requested = 0x200,
  ErrorStatus = 0x280,
  Command = 0x300,
  Destination = 0x310,
  Timer = 0x320,
  Thermal = 0x330,
  Performance = 0x340,
  Pin0 = 0x350,
  Pin1 = 0x360,
  Error = 0x370,
  InitialCount = 0x380,
  Divider = 0x3e0,
}

export enum Delivery {
  Fixed = 0,
  Nmi = 4,
  Init = 5,
  Startup = 6,
  External = 7,
}

enum Shorthand {
  None,
  Self,
  All,
  Others,
}

/** Bits of the command register, beside its vector, delivery mode and shorthand. */
enum Command {
  Logical = 1 << 11,
  Assert = 1 << 14,
  LevelTriggered = 1 << 15,
}

const TOP_BYTE = 0xff << 24;
const VECTOR_TABLE = [
  Register.Timer,
  Register.Thermal,
  Register.Performance,
  Register.Pin0,
  Register.Pin1,
  Register.Error,
];

const WRITABLE_BITS: Partial<Record<number, number>> = {
  [Register.Id]: TOP_BYTE,
  [Register.TaskPriority]: 0xff,
  [Register.EndOfInterrupt]: 0,
  [Register.LogicalDestination]: TOP_BYTE,
  [Register.DestinationFormat]: 0xf << 28,
  [Register.Spurious]: 0x1ff,
  [Register.ErrorStatus]: 0,
  [Register.Command]: 0xccfff,
  [Register.Destination]: TOP_BYTE,
  [Register.Timer]: 0x300ff,
  [Register.Thermal]: 0x107ff,
  [Register.Performance]: 0x107ff,
  [Register.Pin0]: 0x1a7ff,
  [Register.Pin1]: 0x1a7ff,
  [Register.Error]: 0x100ff,
  [Register.InitialCount]: -1,
  [Register.Divider]: 0xb,
};

const SENDABLE = [Delivery.Fixed, Delivery.Nmi, Delivery.Init, Delivery.Startup];
const ENABLED = 0x100;
const MASKED = 0x10000;
const FLAT_MODEL = -1;
const BROADCAST = 0xff;
const FIRST_LEGAL_VECTOR = 16;
const PRIORITY_CLASS = 0xf0;
const REGISTER_SPACING = 16;

const deliveryOf = (entry: number): Delivery => (entry >> 8) & 7;

/** An interprocessor interrupt. */
export interface Message {
  readonly delivery: Delivery;
  readonly vector: number;
  isFor(apic: LocalApic): boolean;
}

export interface ApicWiring {
  send(message: Message): void;
  note(line: string): void;
}

export class LocalApic {
  /** Something is requested that outranks the processor's priority. */
  hasInterrupt = false;

  /** No read has a side effect, so the registers live in the page that the guest reads. */
  constructor(
    private readonly page: DataView,
    id: number,
    private readonly wiring: ApicWiring,
  ) {
    this.set(Register.Id, id << 24);
    this.reset();
  }

  /** Whether the 8259s' interrupts come through LINT0. */
  get passesExternal(): boolean {
    const entry = this.get(Register.Pin0);
    return (entry & MASKED) === 0 && deliveryOf(entry) === Delivery.External;
  }

  /** What CR8 holds. */
  get priorityClass(): number {
    return this.get(Register.TaskPriority) >> 4;
  }

  set priorityClass(value: number) {
    this.write(Register.TaskPriority, value << 4);
  }

  /** It keeps its id. */
  reset(): void {
    for (let offset = Register.Version; offset <= Register.Divider; offset += REGISTER_SPACING) this.set(offset, 0);
    this.set(Register.Version, APIC_VERSION);
    this.set(Register.DestinationFormat, FLAT_MODEL);
    this.write(Register.Spurious, 0xff);
  }

  /** The MultiProcessor Specification's virtual wire mode, in which a BIOS leaves the first processor. */
  connectPins(): void {
    this.write(Register.Spurious, ENABLED | 0xff);
    this.write(Register.Pin0, Command.LevelTriggered | (Delivery.External << 8));
    this.write(Register.Pin1, Command.LevelTriggered | (Delivery.Nmi << 8));
  }

  write(offset: number, value: number): void {
    const writable = WRITABLE_BITS[offset];
    if (writable === undefined) {
      this.wiring.note(`The local APIC has no register to write at offset ${formatAddress(offset)}.`);
      return;
    }
    this.set(offset, (this.get(offset) & ~writable) | (value & writable));
    if (offset === Register.EndOfInterrupt) this.mark(Register.InService, this.highest(Register.InService), false);
    if (offset === Register.InitialCount && value !== 0) {
      this.wiring.note("The local APIC's timer is not simulated: it never counts. Use the 8254.");
    }
    if (!this.isEnabled) for (const entry of VECTOR_TABLE) this.set(entry, this.get(entry) | MASKED);
    this.prioritize();
    if (offset === Register.Command) this.send(value);
  }

  /** A fixed interrupt arrives. */
  request(vector: number): void {
    if (!this.isEnabled) {
      this.wiring.note('An interrupt was lost at a local APIC that is disabled. Set bit 8 of its register 0xf0.');
      return;
    }
    this.mark(Register.Requested, vector, true);
    this.prioritize();
  }

  /** Gives the vector. */
  acknowledge(): number {
    const vector = this.highest(Register.Requested);
    this.mark(Register.Requested, vector, false);
    this.mark(Register.InService, vector, true);
    this.prioritize();
    return vector;
  }

  private get isEnabled(): boolean {
    return (this.get(Register.Spurious) & ENABLED) !== 0;
  }

  private send(command: number): void {
    const delivery = deliveryOf(command);
    const vector = command & 0xff;
    const shorthand: Shorthand = (command >> 18) & 3;
    const destination = this.get(Register.Destination) >>> 24;
    const isFor = (apic: LocalApic): boolean => {
      if (shorthand === Shorthand.None) return apic.answersTo(destination, (command & Command.Logical) !== 0);
      return shorthand !== (apic === this ? Shorthand.Others : Shorthand.Self);
    };
    // Such an INIT only set the arbitration ids of the P6's APIC bus.
    const isDeassert = (command & (Command.Assert | Command.LevelTriggered)) === Command.LevelTriggered;
    if (!SENDABLE.includes(delivery)) {
      this.wiring.note(`The local APIC's delivery mode ${delivery} is not simulated, so nothing was sent.`);
    } else if (delivery === Delivery.Fixed && vector < FIRST_LEGAL_VECTOR) {
      this.wiring.note(`The local APIC cannot send vector ${vector}: the first that is legal is 16.`);
    } else if (delivery !== Delivery.Init || !isDeassert) {
      this.wiring.send({ delivery, vector, isFor });
    }
  }

  private answersTo(destination: number, isLogical: boolean): boolean {
    if (destination === BROADCAST) return true;
    if (!isLogical) return destination === this.get(Register.Id) >>> 24;
    const own = this.get(Register.LogicalDestination) >>> 24;
    if (this.get(Register.DestinationFormat) === FLAT_MODEL) return (destination & own) !== 0;
    return destination >> 4 === own >> 4 && (destination & own & 0xf) !== 0;
  }

  private prioritize(): void {
    const priority = Math.max(this.get(Register.TaskPriority), this.highest(Register.InService) & PRIORITY_CLASS);
    this.set(Register.ProcessorPriority, priority);
    this.hasInterrupt = (this.highest(Register.Requested) & PRIORITY_CLASS) > priority;
  }

  /** 0 if no vector is marked. */
  private highest(first: Register): number {
    for (let index = 7; index >= 0; index--) {
      const bits = this.get(first + REGISTER_SPACING * index);
      if (bits !== 0) return 32 * index + 31 - Math.clz32(bits);
    }
    return 0;
  }

  private mark(first: Register, vector: number, isSet: boolean): void {
    const offset = first + REGISTER_SPACING * (vector >> 5);
    const bit = 1 << (vector & 31);
    this.set(offset, isSet ? this.get(offset) | bit : this.get(offset) & ~bit);
  }

  private get(offset: number): number {
    return this.page.getInt32(offset, true);
  }

  private set(offset: number, value: number): void {
    this.page.setInt32(offset, value, true);
  }
}
