/** Instructions that do nothing, to pad code. They are those of GNU as, so that timing matches a linked program's. */
import type { Bitness } from '../../decode/instruction.ts';
import { littleEndian } from '../syntax/literals.ts';

export const NOP = 0x90;

interface Padding {
  /** By length, from 1. */
  readonly nops: readonly string[];
  /** Padding of at least this many bytes starts with a jump over the rest. */
  readonly jumpFrom: number;
}

/** Outside 64-bit mode the longer ones are LEAs of a register to itself, which every processor has. */
const PADDING: Readonly<Record<Bitness, Padding>> = {
  16: { nops: ['90', '6690', '8d7400', '8db40000'], jumpFrom: 12 },
  32: { nops: ['90', '6690', '8d7600', '8d742600', '8d74260090', '8db600000000', '8db42600000000'], jumpFrom: 21 },
  64: {
    nops: [
      '90',
      '6690',
      '0f1f00',
      '0f1f4000',
      '0f1f440000',
      '660f1f440000',
      '0f1f8000000000',
      '0f1f840000000000',
      '660f1f840000000000',
      '662e0f1f840000000000',
      '66662e0f1f840000000000',
    ],
    jumpFrom: 88,
  },
};

function jumpOver(size: number, bitness: Bitness): number[] {
  if (size - 2 <= 127) return [0xeb, size - 2];
  const opcode = bitness === 16 ? [0x66, 0xe9] : [0xe9];
  return [...opcode, ...littleEndian(BigInt(size - opcode.length - 4), 4)];
}

export function fillWithNops(gap: Uint8Array, bitness: Bitness): void {
  const { nops, jumpFrom } = PADDING[bitness];
  const jump = gap.length >= jumpFrom ? jumpOver(gap.length, bitness) : [];
  gap.set(jump);
  for (let at = jump.length; at < gap.length; ) {
    const nop = nops[Math.min(gap.length - at, nops.length) - 1];
    for (let digit = 0; digit < nop.length; digit += 2) gap[at++] = Number.parseInt(nop.slice(digit, digit + 2), 16);
  }
}
