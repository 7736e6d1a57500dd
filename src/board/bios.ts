/**
 * The few BIOS services that a boot sector needs. Each vector leads to an IRET in ROM, and the service is carried out
 * when that runs, so it costs no more than the INT and the IRET.
 */

import { SystemFlag } from '../core/flags.ts';
import { formatAddress } from '../core/linear.ts';
import { describe } from '../core/privileged/exceptions.ts';
import { paragraphDescriptor } from '../core/segments.ts';
import { Cr0 } from '../core/system/registers.ts';
import { Flag, Gpr, Segment } from '../decode/instruction.ts';
import { BOOT_SECTOR_ADDRESS, SECTOR_BYTES } from '../program/boot.ts';
import type { ProcessorModel } from '../stream/model.ts';
import { Disk } from './disk.ts';
import { FirstVector } from './interrupt-controller.ts';
import { CRASHED, type Machine, setA20 } from './machine.ts';
import { mpTable } from './mp-table.ts';
import { LOW_RAM_BYTES, MIB, RAM_BYTES } from './physical-memory.ts';
import { RealRegisters } from './real-registers.ts';
import { TIMER_HERTZ } from './timer.ts';

const ROM_SEGMENT = 0xf000;
const ROM_BYTES = 0x10000;
const MP_OFFSET = 0x1000;
const VECTORS = 256;
const IRET = 0xcf;
/** int 0x1c; push ax; mov al, 0x20; out 0x20, al; pop ax; iret */
const TIMER_HANDLER = [0xcd, 0x1c, 0x50, 0xb0, 0x20, 0xe6, 0x20, 0x58, IRET];
const FIRST_SERVICE = 0x10;
const UNSUPPORTED = 0x86;

/** The stack pointer that SeaBIOS leaves. */
const STACK_POINTER = 0x6f00;

/** Each as its start and size. */
export const USABLE_MEMORY = [
  [0, LOW_RAM_BYTES],
  [MIB, RAM_BYTES - MIB],
] as const;

/** An entry of the memory map, as INT 15h gives it: a start, a size and the type of usable RAM. */
export function memoryMapEntry([start, size]: readonly [number, number]): Int32Array {
  return Int32Array.of(start, 0, size, 0, 1);
}

/** With several processors it holds an MP table. */
export function biosRom(model: ProcessorModel, apicIds: readonly number[]): Uint8Array {
  const rom = new Uint8Array(ROM_BYTES).fill(IRET, 0, VECTORS);
  rom.set(TIMER_HANDLER, VECTORS);
  if (apicIds.length > 1) rom.set(mpTable(16 * ROM_SEGMENT + MP_OFFSET, apicIds, model.cpuid['1']), MP_OFFSET);
  return rom;
}

/** The other vectors are the processor's and the 8259s', and may come between any two instructions. */
function isService(vector: number): boolean {
  return vector >= FIRST_SERVICE && (vector & ~7) !== FirstVector.Secondary;
}

/** Whether it worked, which CF reports; undefined for a service that leaves the flags alone. */
type Result = boolean | undefined;

export class Bios {
  private readonly registers: RealRegisters;
  private readonly disk: Disk;

  /** Loads the disk's first sector, and leaves the processor about to run it. */
  constructor(
    private readonly machine: Machine,
    diskImage: Uint8Array,
  ) {
    const { cpu } = machine.core;
    const { memory } = machine;
    this.registers = new RealRegisters(machine);
    this.disk = new Disk(diskImage, this.registers);
    const entryOf = (vector: number): number =>
      (ROM_SEGMENT << 16) | (vector === FirstVector.Primary ? VECTORS : vector);
    memory.load(
      0,
      Int32Array.from({ length: VECTORS }, (_, vector) => entryOf(vector)),
    );
    memory.load(BOOT_SECTOR_ADDRESS, diskImage.subarray(0, SECTOR_BYTES));
    cpu.segments[Segment.Cs].load(0, paragraphDescriptor(0, 0));
    cpu.system.cr0 = Cr0.ExtensionType;
    cpu.ip = BOOT_SECTOR_ADDRESS;
    cpu.set32(Gpr.Dx, this.disk.drive);
    cpu.set32(Gpr.Sp, STACK_POINTER);
    cpu.eflags = SystemFlag.Interrupt;
  }

  /** The vector whose IRET lies at a linear address, if any. */
  vectorAt(address: number): number | undefined {
    const vector = address - 16 * ROM_SEGMENT;
    return vector >= 0 && vector < VECTORS ? vector : undefined;
  }

  serve(vector: number): void {
    const result = this.dispatch(vector);
    if (result !== undefined) this.registers.setReturnedFlag(Flag.Carry, !result);
  }

  private dispatch(vector: number): Result {
    const { registers, machine } = this;
    const { lastFault } = machine.core;
    if (vector === lastFault?.vector && vector < FIRST_SERVICE) {
      machine.end(CRASHED, `An exception that the guest has no handler for, ${describe(lastFault)}`);
    } else if (!isService(vector)) machine.note(`Interrupt ${formatAddress(vector)} has no handler, and was ignored.`);
    else if (vector === 0x10) this.video();
    else if (vector === 0x12) registers.setWord(Gpr.Ax, LOW_RAM_BYTES / 1024);
    else if (vector === 0x13) return this.disk.serve() ?? this.refuse(vector);
    else if (vector === 0x15) return this.system();
    else if (vector === 0x16) this.keyboard();
    else if (vector === 0x18 || vector === 0x19) machine.finish('The guest gave up the boot, which ends the run.');
    else if (vector === 0x1a && registers.high(Gpr.Ax) === 0) this.readTicks();
    else if (vector !== 0x1c) return this.refuse(vector);
    return undefined;
  }

  private refuse(vector: number): false {
    const { registers } = this;
    this.machine.note(
      `BIOS service ${formatAddress(vector)} with AH = ${formatAddress(registers.high(Gpr.Ax))} is not simulated, and failed.`,
    );
    registers.setHigh(Gpr.Ax, UNSUPPORTED);
    return false;
  }

  private video(): void {
    const { registers, machine } = this;
    const service = registers.high(Gpr.Ax);
    if (service === 0x0e) {
      machine.print(registers.low(Gpr.Ax));
    } else if (service === 0x13) {
      const stride = registers.low(Gpr.Ax) & 2 ? 2 : 1;
      const text = registers.read(Segment.Es, Gpr.Bp, stride * registers.word(Gpr.Cx));
      for (let at = 0; at < text.length; at += stride) machine.print(text[at]);
    } else {
      machine.note(`There is no screen, so BIOS service 0x10 with AH = ${formatAddress(service)} did nothing.`);
    }
  }

  private keyboard(): void {
    const service = this.registers.high(Gpr.Ax) & 15;
    if (service === 0) this.machine.finish('The guest waits for a key. There is no keyboard, so the run ends.');
    else if (service === 1) this.registers.setReturnedFlag(Flag.Zero, true);
    else this.registers.setWord(Gpr.Ax, 0);
  }

  private readTicks(): void {
    const { registers } = this;
    const { cpu } = registers;
    const ticks = Math.floor(((cpu.readClock() / cpu.clock.hertz) * TIMER_HERTZ) / 0x10000);
    registers.setWord(Gpr.Cx, ticks >>> 16);
    registers.setWord(Gpr.Dx, ticks);
    registers.setWord(Gpr.Ax, 0);
  }

  private system(): boolean {
    const { registers } = this;
    const { cpu } = registers;
    const service = registers.word(Gpr.Ax);
    if (service === 0x2400 || service === 0x2401) {
      setA20(this.machine, service === 0x2401);
      registers.setHigh(Gpr.Ax, 0);
      return true;
    }
    const index = cpu.low(Gpr.Bx) >>> 0;
    if (service !== 0xe820 || index >= USABLE_MEMORY.length) return this.refuse(0x15);
    const entry = new Uint8Array(memoryMapEntry(USABLE_MEMORY[index]).buffer);
    registers.write(registers.address(Segment.Es, Gpr.Di), entry);
    // The caller's signature, "SMAP", comes back in EAX.
    cpu.set32(Gpr.Ax, cpu.low(Gpr.Dx));
    cpu.set32(Gpr.Bx, (index + 1) % USABLE_MEMORY.length);
    cpu.set32(Gpr.Cx, entry.length);
    return true;
  }
}
