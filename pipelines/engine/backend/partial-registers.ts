/**
 * On P6 the low byte, the high byte and the rest of a register are renamed apart, and a uop cannot read one value from
 * several writers. Rules: Fog's microarchitecture manual, 6.8 and 7.13.
 */
import { Part } from '../../../src/stream/uops.ts';

const REGISTERS = 16;

export class PartialRegisters {
  /** A bit for each register whose latest write was to a part of it. */
  split: i32 = 0;
  /** A bit for each register that is known to be zero above its partial writes. */
  zeroed: i32 = 0;
  /** For split registers: the serial numbers of the rows that wrote the low byte, the high byte and the rest. */
  readonly writers: StaticArray<u32> = new StaticArray<u32>(3 * REGISTERS);
  /** A bit for each split register whose high byte was written, or kept, apart from its low byte. */
  private bytesApart: i32 = 0;

  /** `previous` is the register's latest writer. */
  write(register: i32, part: Part, row: u32, previous: u32): void {
    const bit = 1 << register;
    if (!(this.split & bit)) this.writers.fill(previous, 3 * register, 3 * register + 3);
    this.split |= bit;
    if (part !== Part.HighByte) this.writers[3 * register] = row;
    if (part !== Part.LowByte) this.writers[3 * register + 1] = row;
    if (part === Part.Word) this.bytesApart &= ~bit;
    else this.bytesApart |= bit;
    // The zero tag only helps while the written part is the low end of the register.
    const highIsLive = this.writers[3 * register + 1] !== this.writers[3 * register + 2];
    if (part === Part.HighByte || (part === Part.LowByte && highIsLive)) this.zeroed &= ~bit;
  }

  /** The register is in one piece again. */
  join(register: i32): void {
    this.split &= ~(1 << register);
    this.zeroed &= ~(1 << register);
  }

  /** Whether reading this much of a register needs more than one writer's result. */
  needsMerge(register: i32, part: Part): bool {
    const bit = 1 << register;
    if (!(this.split & bit) || this.zeroed & bit) return false;
    return part === Part.Whole || (part === Part.Word && (this.bytesApart & bit) !== 0);
  }

  /** The writer of one part of a split register; for a wider read, `latest`. */
  writerOf(register: i32, part: Part, latest: u32): u32 {
    if (part === Part.LowByte) return this.writers[3 * register];
    return part === Part.HighByte ? this.writers[3 * register + 1] : latest;
  }

  /** The writer of the bits of a split register that no partial write reaches. */
  upperWriter(register: i32): u32 {
    return this.writers[3 * register + 2];
  }
}
