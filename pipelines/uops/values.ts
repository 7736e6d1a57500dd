/** Turns the names in effects and rows into the renamer's registers, for one instruction on one machine. */
import {
  Gpr,
  type Instruction,
  type MemoryOperand,
  NO_REGISTER,
  type Operand,
  type RegisterOperand,
} from '../../src/decode/instruction.ts';
import { Part, Reg } from '../../src/stream/uops.ts';

export const HIGH = '.high';

/** A value in memory passes through a temporary, or two if it is loaded or stored in pieces. */
const TEMPORARIES = ['a', `a${HIGH}`, 'b', `b${HIGH}`, 'stack', `stack${HIGH}`, 'chain', 't', 'u', 'v', 'w'];

const FIXED: Readonly<Record<string, number>> = {
  ...Object.fromEntries(TEMPORARIES.map((name, index) => [name, Reg.Temporary + index])),
  flags: Reg.Flags,
  status: Reg.X87Status,
  control: Reg.Control,
  st0: Reg.X87,
  st1: Reg.X87 + 1,
  al: Gpr.Ax | Part.LowByte,
  ah: Gpr.Ax | Part.HighByte,
  ax: Gpr.Ax | Part.Word,
  eax: Gpr.Ax,
  ecx: Gpr.Cx,
  edx: Gpr.Dx,
  ebx: Gpr.Bx,
  esp: Gpr.Sp,
  ebp: Gpr.Bp,
  esi: Gpr.Si,
  edi: Gpr.Di,
};

/** As wide as the operands, and as wide as an address. */
const OPERAND_SIZED: Readonly<Record<string, Gpr>> = { rAX: Gpr.Ax, rDX: Gpr.Dx };
const ADDRESS_SIZED: Readonly<Record<string, Gpr>> = { rCX: Gpr.Cx, rSI: Gpr.Si, rDI: Gpr.Di };

const POSITIONS: Readonly<Record<string, number>> = { a: 0, b: 1, c: 2 };

export const PART_BITS = Part.Word;

function general(index: number, size: number): number {
  return index | (size === 1 ? Part.LowByte : size === 2 ? Part.Word : Part.Whole);
}

export const withoutHalf = (name: string): string => (name.endsWith(HIGH) ? name.slice(0, -HIGH.length) : name);

export class Values {
  constructor(
    private readonly instruction: Instruction,
    private readonly splitsVectors: boolean,
  ) {}

  private operand(name: string): Operand | undefined {
    return name in POSITIONS ? this.instruction.operands[POSITIONS[name]] : undefined;
  }

  /** The operand of that name, if it is loaded or stored; LEA's is not. */
  memory(name: string): MemoryOperand | undefined {
    const operand = this.operand(name);
    return operand?.kind === 'memory' && this.instruction.mnemonic !== 'lea' ? operand : undefined;
  }

  addressRegisters({ base, index }: MemoryOperand): number[] {
    const { addressSize, mnemonic } = this.instruction;
    const registers = base === NO_REGISTER ? [] : [general(base, addressSize)];
    if (index !== NO_REGISTER) registers.push(general(index, mnemonic === 'xlatb' ? 1 : addressSize));
    return registers;
  }

  /** None for an immediate or a missing operand. `.high` on a value that is not split means all of it. */
  registers(fullName: string): number[] {
    const name = withoutHalf(fullName);
    if (name in POSITIONS) {
      const operand = this.operand(name);
      if (operand?.kind === 'register') return this.ofRegister(operand, name !== fullName);
      if (operand?.kind !== 'memory') return [];
      if (this.memory(name) === undefined) return this.addressRegisters(operand);
      return [FIXED[operand.size > 8 ? fullName : name]];
    }
    if (name in OPERAND_SIZED) return [general(OPERAND_SIZED[name], this.instruction.operandSize)];
    if (name in ADDRESS_SIZED) return [general(ADDRESS_SIZED[name], this.instruction.addressSize)];
    if (!(name in FIXED)) throw new Error(`Unknown value '${name}' in the row for ${this.instruction.mnemonic}`);
    return [FIXED[name]];
  }

  private ofRegister({ file, index, size, highByte }: RegisterOperand, high: boolean): number[] {
    switch (file) {
      case 'gpr':
        return [highByte ? index | Part.HighByte : general(index, size)];
      case 'x87':
        return [Reg.X87 + index];
      case 'mmx':
        return [Reg.Mmx + index];
      case 'xmm':
        return [(high && this.splitsVectors ? Reg.XmmHigh : Reg.Xmm) + index];
      default:
        return [Reg.Control];
    }
  }
}
