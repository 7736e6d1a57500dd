/** The register alias table: the serial number of the row that last wrote each register. It links uops to their producers. */
import { Cause } from '../../../src/stream/causes.ts';
import { MAX_SOURCES, Reg } from '../../../src/stream/uops.ts';
import { isX87, type Plan, REGISTER_BITS } from '../plan.ts';
import { PRODUCER_BITS, type Row } from '../row.ts';
import type { Settings } from '../settings.ts';
import { CYCLE, type Tick } from '../time.ts';
import type { Window } from '../window.ts';
import { PartialRegisters } from './partial-registers.ts';
import type { Wakeup } from './wakeup.ts';

const PACKED_REGISTER = (1 << REGISTER_BITS) - 1;
const WITHOUT_PART = 0xff;
const X87_REGISTERS = 8;
/** A writer this many rows back is too old for the timing stream to name. */
const FORGOTTEN: u32 = 0x10000;
const TABLE_BYTES = 4 * Reg.Count;

function forgetOld(writers: StaticArray<u32>, serial: u32): void {
  for (let index = 0; index < writers.length; index++) {
    if (serial - writers[index] > FORGOTTEN) writers[index] = serial - FORGOTTEN;
  }
}

export class Renamer {
  /** A bit for each register that this allocation group has read from the retirement register file. */
  retiredReads: u64 = 0;

  /** The last entry takes the writes of uops that have no destination. */
  private readonly writers: StaticArray<u32> = new StaticArray<u32>(Reg.Count + 1).fill(-FORGOTTEN);
  private x87Top: i32 = 0;
  /** The flags that their last writer did not set. */
  private invalidFlags: i32 = 0;
  private readonly partial: PartialRegisters = new PartialRegisters();
  /** The table as it stood at the mispredicted branch. */
  private readonly savedWriters: StaticArray<u32> = new StaticArray<u32>(Reg.Count);
  private savedX87Top: i32 = 0;
  private onWrongPath: bool = false;
  private agedAt: u32 = 0;

  /** A result from the last three groups is always still on its way (Fog 6.5); with no limit on reads, so is any. */
  private readonly recentRows: u32;
  /** A bit for every register, or for none. */
  private readonly partsThatStall: i32;
  private readonly stallsOnFlags: bool;

  constructor(
    config: Settings,
    private readonly window: Window,
    private readonly wakeup: Wakeup,
  ) {
    const backend = config.section('backend');
    this.recentRows = backend.has('registerReadPorts') ? 3 * backend.int('width') : u32(-1);
    this.partsThatStall = backend.is('partialRegisters', 'stall') ? -1 : 0;
    this.stallsOnFlags = backend.has('partialFlagStall');
  }

  /** A quick test, that clears most uops. */
  @inline mayStall(plan: Plan): bool {
    return ((plan.flagsRead & this.invalidFlags) | (this.partial.split & this.partsThatStall)) !== 0;
  }

  /** Also sets when its operands are ready, as far as is known. */
  @inline rename(row: Row, now: Tick): void {
    const { writers, partial } = this;
    const { plan } = row;
    row.ready = now;
    row.producers = 0;
    if (plan.renamesPlainly && (partial.split & plan.generalsUsed) === 0) {
      let youngest: Row | null = null;
      for (let sources = plan.packedSources, index = 0; sources !== 0; sources >>= REGISTER_BITS, index++) {
        const register = (sources & PACKED_REGISTER) - 1;
        youngest = this.read(row, index, register, writers[register], youngest);
      }
      if (youngest !== null) this.wakeup.waitFor(row, youngest);
      writers[plan.firstDestination] = row.serial;
      writers[plan.secondDestination] = row.serial;
      partial.zeroed &= ~plan.generalsWritten;
    } else {
      this.renameWithCare(row, plan);
    }
    if (this.stallsOnFlags && plan.writesFlags && !this.onWrongPath) this.invalidFlags = ~plan.flagsWritten;
  }

  /** What follows is a wrong path. It suffers no renaming stalls. */
  checkpoint(): void {
    memory.copy(changetype<usize>(this.savedWriters), changetype<usize>(this.writers), TABLE_BYTES);
    this.savedX87Top = this.x87Top;
    this.onWrongPath = true;
  }

  restore(): void {
    memory.copy(changetype<usize>(this.writers), changetype<usize>(this.savedWriters), TABLE_BYTES);
    this.x87Top = this.savedX87Top;
    this.partial.zeroed = 0;
    this.onWrongPath = false;
  }

  /** Call now and then, so that a very old writer never looks young when serial numbers wrap. */
  age(): void {
    const { serial } = this.window.unallocated;
    if (serial - this.agedAt < FORGOTTEN) return;
    this.agedAt = serial;
    forgetOld(this.writers, serial);
    forgetOld(this.savedWriters, serial);
    forgetOld(this.partial.writers, serial);
  }

  /** For a writer that is older than the uop being renamed. */
  private inFlight(writer: u32): bool {
    const { head, unallocated } = this.window;
    return writer - head.serial < unallocated.after(head);
  }

  /** Why a uop cannot be renamed until an older one retires; Cause.Retiring if it can. */
  stall(plan: Plan): Cause {
    const { flagsRead, sources } = plan;
    if (this.onWrongPath) return Cause.Retiring;
    if (flagsRead & this.invalidFlags && this.inFlight(this.writers[Reg.Flags])) return Cause.PartialFlags;
    for (let index = 0; index < sources.length && this.partsThatStall !== 0; index++) {
      const register = sources[index] & WITHOUT_PART;
      if (register >= Reg.Flags || !this.partial.needsMerge(register, sources[index] - register)) continue;
      if (this.inFlight(this.writers[register])) return Cause.PartialRegister;
    }
    return Cause.Retiring;
  }

  /** Links a row to the writer of one source. Takes and gives its youngest unfinished producer. */
  @inline private read(row: Row, index: i32, register: i32, writer: u32, youngest: Row | null): Row | null {
    const { window } = this;
    const distance = row.serial - writer;
    if (distance < FORGOTTEN) row.producers |= u64(distance) << (index * PRODUCER_BITS);
    if (distance > row.after(window.head)) {
      if (distance > this.recentRows) this.countRead(register);
      return youngest;
    }
    return this.wakeup.dependOn(row, window.at(writer), register === Reg.Flags, youngest);
  }

  /** The high halves of XMM registers share their bits with the x87 and MMX registers, which code seldom mixes with them. */
  @inline private countRead(register: i32): void {
    this.retiredReads |= u64(1) << (register < Reg.XmmHigh ? register : register - Reg.X87);
  }

  /** For the x87 stack and for parts of registers. */
  private renameWithCare(row: Row, plan: Plan): void {
    const { partial, writers } = this;
    const { sources, destinations } = plan;
    let youngest: Row | null = null;
    let spare = sources.length;
    for (let index = 0; index < sources.length; index++) {
      const register = this.physical(sources[index] & WITHOUT_PART);
      let writer = writers[register];
      if (register < Reg.Flags && partial.split & (1 << register) && !this.onWrongPath) {
        const part = sources[index] - register;
        if (!partial.needsMerge(register, part)) {
          writer = partial.writerOf(register, part, writer);
        } else if (this.merge(row, register) && spare < MAX_SOURCES) {
          youngest = this.read(row, spare++, register, partial.upperWriter(register), youngest);
        }
      }
      youngest = this.read(row, index, register, writer, youngest);
    }
    if (youngest !== null) this.wakeup.waitFor(row, youngest);
    this.x87Top = (this.x87Top - plan.pushes) & (X87_REGISTERS - 1);
    for (let index = 0; index < destinations.length; index++) this.write(row, destinations[index]);
    if (plan.exchange !== 0) this.exchange(this.physical(Reg.X87), this.physical(Reg.X87 + plan.exchange));
    this.x87Top += plan.pops;
  }

  /** Turns ST(i) into the name of a register that pushes and pops do not move. */
  private physical(register: i32): i32 {
    return isX87(register) ? Reg.X87 + ((this.x87Top + register) & (X87_REGISTERS - 1)) : register;
  }

  /**
   * Joins a split register: for free once its writers have retired, and otherwise with a merge uop, which it says. That uop
   * has no row; it costs its reader a slot and a cycle.
   */
  private merge(row: Row, register: i32): bool {
    this.partial.join(register);
    if (!this.inFlight(this.writers[register])) return false;
    row.operandDelay = CYCLE;
    return true;
  }

  private write(row: Row, destination: i32): void {
    const { partial } = this;
    const register = this.physical(destination & WITHOUT_PART);
    if (register < Reg.Flags && !this.onWrongPath) {
      if (destination === register) partial.join(register);
      else partial.write(register, destination - register, row.serial, this.writers[register]);
      if (destination === register && row.plan.zeroes) partial.zeroed |= 1 << register;
    }
    this.writers[register] = row.serial;
  }

  private exchange(first: i32, second: i32): void {
    const { writers } = this;
    const writer = writers[first];
    writers[first] = writers[second];
    writers[second] = writer;
  }
}
