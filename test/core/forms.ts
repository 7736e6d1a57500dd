/** Every integer and system form in iced's tables, the random states to run them in, and what Intel leaves undefined. */
import iced from 'iced-x86';
import { Flag, Gpr, STATUS_FLAGS } from '../../src/decode/instruction.ts';
import { differences } from '../oracle/core.ts';
import { formsOf } from '../oracle/forms.ts';
import { At, DATA_ADDRESS, DATA_END, DATA_PAGE, DATA_SIZE, dataOffset, Machine, NO_TRAP } from '../oracle/machine.ts';

const FEATURES = `INTEL8086 INTEL186 INTEL286 INTEL386 INTEL486 CMOV CPUID CX8 MSR MULTIBYTENOP PAUSE RDPMC SMM TSC X64
  SYSCALL CMPXCHG16B SEP MONITOR`.split(/\s+/);

/** WAIT belongs to the x87, and most of the reserved NOPs have since been given meanings. */
export const ALL_FORMS = formsOf(FEATURES).filter(({ mnemonic }) => !['wait', 'reservednop'].includes(mnemonic));

/** These depend on the machine or the kernel, so system.test.ts checks them against the manual instead. */
const ENVIRONMENTAL = /^(int[13o]?|syscall|sysenter|cpuid|rdtsc|rdpmc|monitor|mwait|sgdt|sidt|sldt|str|smsw)$/;

export const COMPARABLE_FORMS = ALL_FORMS.filter((form) => !form.privileged && !ENVIRONMENTAL.test(form.mnemonic));

export const isString = ({ operands }) => operands.some((kind) => /_r[SD]I$/.test(kind));

/** Mostly well inside the data, at any alignment; sometimes across its end, where the next page is not mapped. */
export function randomAddress(random) {
  if (random.chance(0.06)) return DATA_END - random.below(12);
  return DATA_ADDRESS + 256 + (random.chance(0.5) ? 16 * random.below(16) : random.below(256));
}

export function randomMachine(random, width, address) {
  const machine = Machine.initial();
  for (let register = 0; register < width / 4; register++) {
    if (register !== Gpr.Sp) machine.setRegister(register, random.edgeBits(width));
  }
  machine.flags |= random.dword() & (STATUS_FLAGS | Flag.Direction);
  random.fill(machine.view, At.Data, At.Data + DATA_SIZE);
  poke(machine, address, random.edgeBits(64), 8);
  return machine;
}

/** Writes as much of a little-endian value as lies within the data. */
export function poke(machine, address, value, size) {
  for (let byte = 0; byte < size; byte++) {
    const at = address + byte;
    if (at >= DATA_ADDRESS && at < DATA_END) machine.bytes[dataOffset(at)] = Number((value >> BigInt(8 * byte)) & 255n);
  }
}

export function randomStackPointer(random) {
  if (random.chance(0.1)) return random.pick([DATA_PAGE, DATA_END]) + random.between(-8, 8);
  return DATA_ADDRESS + 384 + random.below(128);
}

function operandValue(machine, operand, address) {
  if (operand.kind === 'immediate') return BigInt(operand.low);
  if (operand.kind === 'register') return machine.register(operand.index) >> (operand.highByte ? 8n : 0n);
  return address + 8 <= DATA_END ? machine.view.getBigUint64(dataOffset(address), true) : 0n;
}

/** Uniform values would seldom divide without overflow, or compare equal. */
export function makeInteresting(machine, instruction, address, random) {
  const { mnemonic, operands } = instruction;
  const bits = 8 * instruction.operandSize;
  const memory = operands.find(({ kind }) => kind === 'memory');
  const set = (register, value) => {
    if (memory?.base === register || memory?.index === register) return;
    machine.setRegister(register, BigInt.asUintN(instruction.bitness, value));
  };
  if (/^(enter|leave)$/.test(mnemonic)) set(Gpr.Bp, BigInt(randomStackPointer(random)));
  if (random.chance(0.3)) return;
  if (/^i?div$/.test(mnemonic)) {
    const extend = (value) => (mnemonic === 'div' ? BigInt.asUintN(bits, value) : BigInt.asIntN(bits, value));
    const divisor = extend(operandValue(machine, operands[0], address));
    const dividend = divisor * extend(random.edgeBits(bits)) + random.pick([0n, -1n, divisor - 1n, divisor / 2n]);
    set(Gpr.Ax, dividend);
    if (bits > 8) set(Gpr.Dx, dividend >> BigInt(bits));
  } else if (mnemonic === 'cmpxchg') {
    set(Gpr.Ax, operandValue(machine, operands[0], address));
  } else if (/^cmpxchg\d/.test(mnemonic)) {
    const half = memory.size / 2;
    poke(machine, address, machine.register(Gpr.Ax), half);
    poke(machine, address + half, machine.register(Gpr.Dx), half);
  } else if (/^(loop|jcxz)/.test(mnemonic)) {
    set(Gpr.Cx, BigInt(random.below(3)) + random.pick([0n, 1n << 16n, 1n << 32n]));
  }
}

const ICED_FLAGS = {
  CF: Flag.Carry,
  PF: Flag.Parity,
  AF: Flag.Adjust,
  ZF: Flag.Zero,
  SF: Flag.Sign,
  OF: Flag.Overflow,
};

function undefinedInTables({ bytes, bitness }) {
  const decoder = new iced.Decoder(bitness, bytes, iced.DecoderOptions.None);
  const decoded = decoder.decode();
  const bits = decoded.rflagsUndefined;
  decoded.free();
  decoder.free();
  return Object.entries(ICED_FLAGS).reduce((all, [name, flag]) => (bits & iced.RflagsBits[name] ? all | flag : all), 0);
}

/** For shifts and rotates this depends on the count (volume 2). Undefined for a result that is undefined too. */
function undefinedFlags(instruction, before) {
  const { mnemonic, operands } = instruction;
  if (!/^(sh[lr]d?|sar|r[oc][lr])$/.test(mnemonic)) return undefinedInTables(instruction);
  const bits = 8 * operands[0].size;
  const count = Number(operandValue(before, operands.at(-1)) & (bits === 64 ? 63n : 31n));
  if (count === 0) return 0;
  if (mnemonic.endsWith('d') && count > bits) return undefined;
  const carry = /^sh[lr]$/.test(mnemonic) && count >= bits ? Flag.Carry : 0;
  return (count > 1 ? Flag.Overflow : 0) | (mnemonic.startsWith('s') ? Flag.Adjust : 0) | carry;
}

/** How our result differs from the oracle's, in all that Intel defines. */
export function definedDifferences(instruction, before, expected, actual, ignore = {}) {
  const flags = undefinedFlags(instruction, before);
  if (flags === undefined || instruction.form === 'Bswap_r16') return [];
  const masked = { ...ignore, flags: (expected.trap === NO_TRAP ? flags : 0) | (ignore.flags ?? 0) };
  const code = Buffer.from(before.code).toString('hex');
  return differences(expected, actual, masked).map((line) => `${instruction.text} (${code}): ${line}`);
}

/** For an instruction of several stores that faults: real ones may have made some, and ours make none. */
export const ALL_DATA = Object.fromEntries(
  Array.from({ length: DATA_SIZE / 16 }, (_, row) => [`data+${16 * row}`, true]),
);
