/** Has iced encode one form, with zeros where its numbers go. */
import { Encoder, Register as IcedRegister, Instruction, OpKind } from 'iced-x86';
import type { Bitness } from '../../decode/instruction.ts';
import { fail } from '../source.ts';
import type { Address } from './address.ts';
import type { Match } from './match.ts';
import { findRegister } from './registers.ts';
import type { Operand, Statement } from './statement.ts';

const OPERAND_KINDS: Readonly<Record<string, OpKind>> = {
  imm8: OpKind.Immediate8,
  imm8_const_1: OpKind.Immediate8,
  imm8sex16: OpKind.Immediate8to16,
  imm8sex32: OpKind.Immediate8to32,
  imm8sex64: OpKind.Immediate8to64,
  imm16: OpKind.Immediate16,
  imm32: OpKind.Immediate32,
  imm32sex64: OpKind.Immediate32to64,
  imm64: OpKind.Immediate64,
  br16_1: OpKind.NearBranch16,
  br16_2: OpKind.NearBranch16,
  br32_1: OpKind.NearBranch32,
  br32_4: OpKind.NearBranch32,
  br64_1: OpKind.NearBranch64,
  br64_4: OpKind.NearBranch64,
  farbr2_2: OpKind.FarBranch16,
  farbr4_2: OpKind.FarBranch32,
};

const STRING_KINDS: Readonly<Record<string, Record<Bitness, OpKind>>> = {
  seg_rSI: { 16: OpKind.MemorySegSI, 32: OpKind.MemorySegESI, 64: OpKind.MemorySegRSI },
  seg_rDI: { 16: OpKind.MemorySegDI, 32: OpKind.MemorySegEDI, 64: OpKind.MemorySegRDI },
  es_rDI: { 16: OpKind.MemoryESDI, 32: OpKind.MemoryESEDI, 64: OpKind.MemoryESRDI },
};

const XLAT_BASES = { 16: IcedRegister.BX, 32: IcedRegister.EBX, 64: IcedRegister.RBX };

function setAddress(instruction: Instruction, { base, index, scale, size }: Address, displacementSize: number): void {
  if (base) instruction.memoryBase = base.code;
  if (index) instruction.memoryIndex = index.code;
  instruction.memoryIndexScale = scale;
  // iced asks for a full displacement by the size of the address.
  instruction.memoryDisplSize = displacementSize > 1 ? size : displacementSize;
}

function setOperand(
  instruction: Instruction,
  index: number,
  kind: string,
  operand: Operand | undefined,
  bitness: Bitness,
): void {
  const register = operand?.kind === 'register' ? operand.register : findRegister(kind);
  if (register) {
    instruction.setOpRegister(index, register.code);
    return;
  }
  instruction.setOpKind(index, OPERAND_KINDS[kind] ?? STRING_KINDS[kind]?.[bitness] ?? OpKind.Memory);
  if (kind === 'imm8_const_1') instruction.immediate8 = 1;
  if (kind === 'seg_rBX_al') {
    instruction.memoryBase = XLAT_BASES[bitness];
    instruction.memoryIndex = IcedRegister.AL;
  }
}

const encoders = new Map<Bitness, Encoder>();

export function encodeForm(
  { bitness, at }: Statement,
  { form, operands }: Match,
  address: Address | undefined,
  displacementSize: number,
): Uint8Array {
  const encoder = encoders.get(bitness) ?? new Encoder(bitness);
  encoders.set(bitness, encoder);
  const instruction = new Instruction();
  try {
    instruction.code = form.code;
    const kinds = [...form.unwritten, ...form.slots.map((slot) => slot.kind)];
    kinds.forEach((kind, index) => {
      setOperand(instruction, index, kind, operands[index - form.unwritten.length], bitness);
      // The second of two immediates (ENTER, EXTRQ) has a kind of its own.
      if (kind === 'imm8' && form.slots[index - 1]?.immediate) instruction.setOpKind(index, OpKind.Immediate8_2nd);
    });
    if (address) setAddress(instruction, address, displacementSize);
    encoder.encode(instruction, 0n);
    return encoder.takeBuffer();
  } catch (error) {
    encoder.takeBuffer();
    const reason = error instanceof Error ? error.message : String(error);
    if (reason.includes('AH, CH, DH, BH'))
      fail(at, 'ah, bh, ch and dh cannot be in an instruction that needs a REX prefix.');
    return fail(at, `This cannot be encoded. ${reason}.`);
  } finally {
    instruction.free();
  }
}
