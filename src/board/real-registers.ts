/** A real-mode caller's registers and memory, as a BIOS service sees them. */
import type { Cpu } from '../core/cpu.ts';
import { type Flag, Gpr, Segment } from '../decode/instruction.ts';
import type { Machine } from './machine.ts';

/** Above the return address, in an interrupt's frame. */
const FLAGS_OFFSET = 4;

export class RealRegisters {
  constructor(private readonly machine: Machine) {}

  get cpu(): Cpu {
    return this.machine.core.cpu;
  }

  word(register: Gpr): number {
    return this.cpu.low(register) & 0xffff;
  }

  low(register: Gpr): number {
    return this.word(register) & 0xff;
  }

  high(register: Gpr): number {
    return this.word(register) >> 8;
  }

  setWord(register: Gpr, value: number): void {
    this.cpu.set32(register, (this.cpu.low(register) & ~0xffff) | (value & 0xffff));
  }

  setHigh(register: Gpr, value: number): void {
    this.setWord(register, (value << 8) | this.low(register));
  }

  address(segment: Segment, register: Gpr, displacement = 0): number {
    return this.cpu.segments[segment].base + ((this.word(register) + displacement) & 0xffff);
  }

  read(segment: Segment, register: Gpr, size: number): Uint8Array {
    return this.cpu.memory.read(this.address(segment, register), size);
  }

  write(address: number, bytes: Uint8Array): void {
    this.cpu.memory.write(address, bytes);
  }

  /** For a flag in the low byte. */
  setReturnedFlag(flag: Flag, isSet: boolean): void {
    const address = this.address(Segment.Ss, Gpr.Sp, FLAGS_OFFSET);
    const [flags] = this.cpu.memory.read(address, 1);
    this.write(address, Uint8Array.of(isSet ? flags | flag : flags & ~flag));
  }
}
