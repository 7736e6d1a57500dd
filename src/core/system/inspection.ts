/** The system instructions that any ring may use, which only look: at descriptors, system registers, CPUID and time. */
import { Gpr, type MemoryOperand } from '../../decode/instruction.ts';
import type { CpuidResult } from '../../stream/model.ts';
import { addressOf } from '../address.ts';
import type { Cpu } from '../cpu.ts';
import { placesOf } from '../integer/place.ts';
import { FOUR_GIB, highOf } from '../linear.ts';
import { type Descriptor, isReadable, isWritable, Rights, systemTypeOf } from '../segments.ts';
import type { Compile, Semantics } from '../semantics.ts';
import { isVisible, lookUp } from './selectors.ts';

const FIRST_EXTENDED_LEAF = 0x80000000;
const ZEROS: CpuidResult = [0, 0, 0, 0];

/** The types of system descriptor that LSL accepts (task state segments and LDTs); LAR also takes call and task gates. */
const TYPES_WITH_LIMIT = [1, 2, 3, 9, 11];
const TYPES_WITH_RIGHTS = [...TYPES_WITH_LIMIT, 4, 5, 12];

function visibleDescriptor(cpu: Cpu, selector: number): Descriptor | undefined {
  const descriptor = lookUp(cpu, selector);
  return descriptor !== undefined && isVisible(cpu, selector, descriptor) ? descriptor : undefined;
}

/** LAR and LSL. */
function loadingField(field: 'rights' | 'limit', systemTypes: readonly number[]): Compile {
  const accepts = (cpu: Cpu, descriptor: Descriptor): boolean =>
    (descriptor.rights & Rights.CodeOrData) !== 0 || systemTypes.includes(systemTypeOf(descriptor, cpu.isLongMode));
  return (instruction, cpu) => {
    const [target, selector] = placesOf(instruction, cpu, 'write');
    return () => {
      selector.load();
      const descriptor = visibleDescriptor(cpu, selector.low & 0xffff);
      const isValid = descriptor !== undefined && accepts(cpu, descriptor);
      if (isValid) target.write(descriptor[field] | 0, 0);
      cpu.flags.setZero(isValid);
    };
  };
}

/** VERR and VERW. */
function verifying(allows: (descriptor: Descriptor) => boolean): Compile {
  return (instruction, cpu) => {
    const [selector] = placesOf(instruction, cpu, 'read');
    return () => {
      selector.load();
      const descriptor = visibleDescriptor(cpu, selector.low & 0xffff);
      cpu.flags.setZero(descriptor !== undefined && allows(descriptor));
    };
  };
}

/** The destination need not be writable unless it changes. */
const arpl: Compile = (instruction, cpu) => {
  const [target, source] = placesOf(instruction, cpu, 'read');
  const [result] = placesOf(instruction, cpu, 'write');
  return () => {
    target.load();
    source.load();
    const isRaised = (target.low & 3) < (source.low & 3);
    if (isRaised) result.write((target.low & ~3) | (source.low & 3), 0);
    cpu.flags.setZero(isRaised);
  };
};

function storingRegister(name: 'cr0' | 'ldtr' | 'tr'): Compile {
  return (instruction, cpu) => {
    const [target] = placesOf(instruction, cpu, 'write');
    return () => target.write(cpu.system[name], 0);
  };
}

function storingTable(name: 'gdtr' | 'idtr'): Compile {
  return (instruction, cpu) => {
    const operand = instruction.operands[0] as MemoryOperand;
    const address = addressOf(instruction, cpu, operand, 'write');
    const bytes = new Uint8Array(10);
    const view = new DataView(bytes.buffer);
    return () => {
      const { base, limit } = cpu.system[name];
      view.setUint16(0, limit, true);
      view.setInt32(2, base, true);
      view.setInt32(6, highOf(base), true);
      cpu.bus.writeBlock(address(), bytes, 0, operand.size, 2);
    };
  };
}

/** A leaf beyond either range gives the data of the highest basic leaf. */
function cpuidLeaf({ model: { cpuid }, apicId }: Cpu, leaf: number, subleaf: number): CpuidResult {
  const highest = (first: number): number => cpuid[first.toString(16)]?.[0] ?? 0;
  const isInRange = leaf <= highest(leaf < FIRST_EXTENDED_LEAF ? 0 : FIRST_EXTENDED_LEAF);
  const key = (isInRange ? leaf : highest(0)).toString(16);
  const [eax, ebx, ecx, edx] = cpuid[`${key}.${subleaf.toString(16)}`] ?? cpuid[key] ?? ZEROS;
  return [eax, key === '1' ? ebx | (apicId << 24) : ebx, ecx, edx];
}

const cpuid: Compile = (_, cpu) => () => {
  const result = cpuidLeaf(cpu, cpu.low(Gpr.Ax) >>> 0, cpu.low(Gpr.Cx) >>> 0);
  for (const [index, register] of [Gpr.Ax, Gpr.Bx, Gpr.Cx, Gpr.Dx].entries()) cpu.set32(register, result[index]);
  cpu.readCpuid = true;
};

const rdtsc: Compile = (_, cpu) => () => {
  const cycles = cpu.readClock() + cpu.system.timeStampOffset;
  cpu.set32(Gpr.Ax, cycles);
  cpu.set32(Gpr.Dx, cycles / FOUR_GIB);
};

export const inspection: Semantics = {
  lar: loadingField('rights', TYPES_WITH_RIGHTS),
  lsl: loadingField('limit', TYPES_WITH_LIMIT),
  verr: verifying(isReadable),
  verw: verifying(isWritable),
  arpl,
  smsw: storingRegister('cr0'),
  sldt: storingRegister('ldtr'),
  str: storingRegister('tr'),
  sgdt: storingTable('gdtr'),
  sidt: storingTable('idtr'),
  cpuid,
  rdtsc,
};
