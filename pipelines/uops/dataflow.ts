/** Which registers an instruction's uops read and write on one machine: its inputs and outputs, flags and partial registers. */
import { type Instruction, STATUS_FLAGS } from '../../src/decode/instruction.ts';
import { Reg } from '../../src/stream/uops.ts';
import type { MachineConfig } from '../config/schema.ts';
import type { Effect } from './effects.ts';
import { repeatsRegister } from './patterns.ts';
import type { CrackingRules } from './rules.ts';
import type { DraftUop } from './uop.ts';
import { HIGH, PART_BITS, type Values, withoutHalf } from './values.ts';

/** RCL and RCR are left out: InstLatx64's chains of them through the carry flag show no stall. */
const SHIFTS = new Set('shl shr sar rol ror shld shrd'.split(' '));

export function zeroesRegister(instruction: Instruction): boolean {
  const { mnemonic } = instruction;
  return (mnemonic === 'xor' || mnemonic === 'sub' || mnemonic === 'pxor') && repeatsRegister(instruction);
}

function distinct(registers: readonly number[]): number[] {
  const kept: number[] = [];
  for (const register of registers) if (!kept.includes(register)) kept.push(register);
  return kept;
}

export class Dataflow {
  /** What `in` and `out` stand for. */
  readonly inputs: string[];
  private readonly outputs: string[];
  private readonly backend: MachineConfig['backend'];

  /** `pieceBytes` is the widest load or store. */
  constructor(
    private readonly rules: CrackingRules,
    private readonly instruction: Instruction,
    readonly values: Values,
    readonly effect: Effect,
    readonly pieceBytes: number,
  ) {
    this.backend = rules.config.backend;
    this.inputs = this.ignoresInputs() ? [] : effect.reads.slice();
    this.outputs = effect.writes.slice();
    if (this.readsFlags()) this.inputs.push('flags');
    if (instruction.flagsWritten & STATUS_FLAGS) this.outputs.push('flags');
  }

  /** The registers behind some names of a wiring. */
  resolve(names: readonly string[]): number[] {
    const registers: number[] = [];
    for (const name of names) for (const member of this.expand(name)) registers.push(...this.values.registers(member));
    return registers;
  }

  /** Puts the registers of finished uops as the renamer takes them. */
  settle(uops: readonly DraftUop[]): void {
    for (const uop of uops) {
      if (this.backend.partialRegisters === 'whole') {
        const merged = uop.destinations.filter((register) => register & PART_BITS);
        uop.sources = uop.sources.concat(merged).map((register) => register & ~PART_BITS);
        uop.destinations = uop.destinations.map((register) => register & ~PART_BITS);
      }
      uop.sources = distinct(uop.sources);
      uop.destinations = distinct(uop.destinations);
      if (uop.sources.includes(Reg.Flags)) uop.flagsRead = this.instruction.flagsRead & STATUS_FLAGS;
      if (uop.destinations.includes(Reg.Flags)) uop.flagsWritten = this.readableFlags();
    }
  }

  private expand(name: string): readonly string[] {
    const group = withoutHalf(name);
    if (group !== 'in' && group !== 'out') return [name];
    const members = group === 'in' ? this.inputs : this.outputs;
    if (group !== name) return members.map((member) => withoutHalf(member) + HIGH);
    return group === 'in' ? members.flatMap((member) => this.withPieces(member)) : members;
  }

  /** A value that is loaded in pieces, other than the halves of a split vector, needs all of them. */
  private withPieces(name: string): string[] {
    const size = this.values.memory(name)?.size ?? 0;
    const isSplitVector = size === 16 && this.rules.table.vectorBytes === 8;
    return size > this.pieceBytes && !isSplitVector ? [name, name + HIGH] : [name];
  }

  private ignoresInputs(): boolean {
    const whole = this.instruction.mnemonic === 'pxor' || this.instruction.operandSize >= 4;
    return whole && this.backend.zeroIdiomBreaksChain && zeroesRegister(this.instruction);
  }

  /** Where flags are renamed as one, writing only some of them, or perhaps none, needs the old ones (Fog 5.8). */
  private readsFlags(): boolean {
    const { flagsRead, flagsWritten, form } = this.instruction;
    if (flagsRead & STATUS_FLAGS) return true;
    const written = flagsWritten & STATUS_FLAGS;
    if (written === 0 || this.backend.partialFlagStall) return false;
    return written !== STATUS_FLAGS || form.endsWith('_CL');
  }

  /** After any shift but the short form by one, every flag stalls (Fog 6.8). */
  private readableFlags(): number {
    const { mnemonic, form, flagsWritten } = this.instruction;
    if (!this.backend.partialFlagStall) return STATUS_FLAGS;
    return SHIFTS.has(mnemonic) && !form.endsWith('_1') ? 0 : flagsWritten & STATUS_FLAGS;
  }
}
