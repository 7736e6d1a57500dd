/** The instructions that only a privileged ring may run (volume 1, section 5.8), with CLI and STI. */
import { Gpr, type Instruction, type MemoryOperand, type RegisterOperand } from '../../decode/instruction.ts';
import type { Counters } from '../../stream/timing.ts';
import { addressOf } from '../address.ts';
import { Notice } from '../cpu.ts';
import { Vector } from '../faults.ts';
import { SystemFlag } from '../flags.ts';
import { Place } from '../integer/place.ts';
import { isCanonical, linearOf, type Word, wordOf } from '../linear.ts';
import type { Execute } from '../semantics.ts';
import { Cr0, Cr4 } from '../system/registers.ts';
import { checkPresent, globalDescriptor } from '../system/selectors.ts';
import { changeType } from '../system/tables.ts';
import { AVAILABLE_TSS, BUSY, loadLdt } from '../system/tasks.ts';
import { registerWord } from '../system/transfer.ts';
import { type BareCpu, refuseIf, writeCr0, writeCr3, writeCr4 } from './control-registers.ts';
import { readDebugRegister, writeDebugRegister } from './debug.ts';
import { sysexit, sysret } from './fast-calls.ts';
import { countAsWord, type ModelRegisters, Msr } from './model-registers.ts';
import type { Monitor } from './monitor.ts';
import type { Socket } from './platform.ts';

/** What these instructions use beyond the Cpu. */
export interface PrivilegedUnit {
  readonly cpu: BareCpu;
  readonly modelRegisters: ModelRegisters;
  readonly monitor: Monitor;
  readonly socket: Socket;
  /** Retired before the current batch. */
  readonly instructions: number;
  waitAfter(instruction: 'hlt' | 'mwait'): void;
  note(line: string): void;
}

type CompilePrivileged = (instruction: Instruction, unit: PrivilegedUnit) => Execute;

const STATUS_WORD_BITS = 0xf;
/** On a Pentium 4 this bit of ECX asks RDPMC for a faster, shorter read. */
const FAST_READ = 1 << 31;

function inRing0(compile: CompilePrivileged): CompilePrivileged {
  return (instruction, unit) => {
    const execute = compile(instruction, unit);
    const reason = `${instruction.mnemonic.toUpperCase()} in this form needs ring 0`;
    return () => {
      refuseIf(unit.cpu.privilege !== 0, reason);
      execute();
    };
  };
}

function settingInterrupts(isEnabled: boolean): CompilePrivileged {
  return (_, { cpu }) =>
    () => {
      refuseIf(cpu.privilege > cpu.ioPrivilege, 'IOPL does not let this ring change the interrupt flag');
      const { flags } = cpu;
      if (isEnabled && (flags.control & SystemFlag.Interrupt) === 0) cpu.events |= Notice.Shadow | Notice.ModeChanged;
      flags.control = isEnabled ? flags.control | SystemFlag.Interrupt : flags.control & ~SystemFlag.Interrupt;
    };
}

function loadingTable(name: 'gdtr' | 'idtr'): CompilePrivileged {
  return (instruction, { cpu }) => {
    const operand = instruction.operands[0] as MemoryOperand;
    const address = addressOf(instruction, cpu, operand);
    const bytes = new Uint8Array(10);
    const view = new DataView(bytes.buffer);
    return () => {
      cpu.bus.readBlock(address(), bytes, 0, operand.size);
      const [low, high] = [view.getInt32(2, true), view.getInt32(6, true)];
      refuseIf(!isCanonical(high), "the table's base is not canonical");
      const base = linearOf(instruction.operandSize === 2 ? low & 0xffffff : low, high);
      cpu.system[name] = { base, limit: view.getUint16(0, true) };
    };
  };
}

/** An instruction whose operand is a 16-bit value. */
function loadingWord(load: (cpu: BareCpu, value: number) => void): CompilePrivileged {
  return (instruction, { cpu }) => {
    const source = Place.of(instruction, cpu, instruction.operands[0]);
    return () => {
      source.load();
      load(cpu, source.low & 0xffff);
    };
  };
}

function loadTaskRegister(cpu: BareCpu, selector: number): void {
  const tss = globalDescriptor(cpu, selector, AVAILABLE_TSS, Vector.GeneralProtection);
  checkPresent(selector, tss);
  changeType(cpu, tss, BUSY, true);
  cpu.system.tr = selector;
  cpu.system.tss = tss;
}

/** It can set PE, but not clear it. */
function loadStatusWord(cpu: BareCpu, word: number): void {
  writeCr0(cpu, [(cpu.system.cr0 & (~STATUS_WORD_BITS | Cr0.Protected)) | (word & STATUS_WORD_BITS), 0]);
}

function readControlRegister({ system }: BareCpu, index: number): Word {
  if (index === 2) return wordOf(system.cr2);
  if (index === 3) return countAsWord(system.cr3);
  return [index === 0 ? system.cr0 : index === 4 ? system.cr4 : system.cr8, 0];
}

function writeControlRegister({ cpu, socket }: PrivilegedUnit, index: number, value: Word): void {
  if (index === 0) writeCr0(cpu, value);
  else if (index === 2) cpu.system.cr2 = linearOf(...value);
  else if (index === 3) writeCr3(cpu, value);
  else if (index === 4) writeCr4(cpu, value);
  else {
    refuseIf((value[0] & ~15) | value[1], 'CR8 has four bits');
    cpu.system.cr8 = value[0];
    socket.setPriorityClass(value[0]);
  }
}

/** To or from a control or debug register. */
export const systemMove: CompilePrivileged = inRing0(({ operands, bitness }, unit) => {
  const { cpu } = unit;
  const [target, source] = operands as RegisterOperand[];
  const isWide = bitness === 64;
  if (target.file === 'gpr') {
    const read = source.file === 'debug' ? readDebugRegister : readControlRegister;
    return () => {
      const [low, high] = read(cpu, source.index);
      cpu.set64(target.index, low, isWide ? high : 0);
    };
  }
  const value = (): Word => registerWord(cpu, source.index, isWide);
  if (target.file === 'debug') return () => writeDebugRegister(cpu, target.index, value());
  return () => writeControlRegister(unit, target.index, value());
});

function setResult(cpu: BareCpu, [low, high]: Word): void {
  cpu.set32(Gpr.Ax, low);
  cpu.set32(Gpr.Dx, high);
}

/** Counter 0 is cycles, 1 is instructions, and these follow. Guests hold the numbers, so add only at the end. */
export const MODEL_COUNTERS: readonly (keyof Counters)[] = [
  'l1dAccesses',
  'l1dMisses',
  'l2Accesses',
  'l2Misses',
  'l3Accesses',
  'l3Misses',
  'dtlbAccesses',
  'dtlbMisses',
  'itlbMisses',
  'l1iAccesses',
  'l1iMisses',
  'traceLookups',
  'traceMisses',
  'btbMisses',
  'hardwarePrefetches',
  'writeBacks',
  'busBusyCycles',
  'coherenceMisses',
  'haltedCycles',
];

const rdpmc: CompilePrivileged = (_, unit) => () => {
  const { cpu } = unit;
  refuseIf(cpu.privilege !== 0 && !(cpu.system.cr4 & Cr4.CounterEnable), 'RDPMC needs ring 0 or CR4.PCE');
  cpu.drain();
  const { cycles, counters } = cpu.clock;
  const counts = [cycles, unit.instructions, ...MODEL_COUNTERS.map((name) => counters?.[name] ?? 0)];
  const index = cpu.low(Gpr.Cx) & ~FAST_READ;
  refuseIf(index >= counts.length, `there is no counter ${index}; they are numbered 0 to ${counts.length - 1}`);
  setResult(cpu, countAsWord(counts[index]));
};

const invlpg: CompilePrivileged = (instruction, { cpu }) => {
  const address = addressOf(instruction, cpu, instruction.operands[0] as MemoryOperand, 'hint');
  return () => {
    cpu.drain();
    cpu.memory.invalidate(address());
  };
};

const swapgs: CompilePrivileged =
  (_, { modelRegisters }) =>
  () => {
    const base = modelRegisters.read(Msr.GsBase);
    modelRegisters.write(Msr.GsBase, modelRegisters.read(Msr.KernelGsBase));
    modelRegisters.write(Msr.KernelGsBase, base);
  };

/** Memory is always up to date here, so there is nothing to write back or to lose. */
const flushingCaches: CompilePrivileged = (_, unit) => () =>
  unit.note("INVD and WBINVD do not empty the timing model's caches.");

export const privilegedSemantics: Readonly<Record<string, CompilePrivileged | undefined>> = {
  cli: settingInterrupts(false),
  sti: settingInterrupts(true),
  hlt: inRing0((_, unit) => () => unit.waitAfter('hlt')),
  lgdt: inRing0(loadingTable('gdtr')),
  lidt: inRing0(loadingTable('idtr')),
  lldt: inRing0(
    loadingWord((cpu, selector) => loadLdt(cpu, selector, Vector.GeneralProtection, Vector.SegmentNotPresent)),
  ),
  ltr: inRing0(loadingWord(loadTaskRegister)),
  lmsw: inRing0(loadingWord(loadStatusWord)),
  clts: inRing0((_, { cpu }) => () => {
    cpu.system.cr0 &= ~Cr0.TaskSwitched;
  }),
  invd: inRing0(flushingCaches),
  wbinvd: inRing0(flushingCaches),
  invlpg: inRing0(invlpg),
  rdmsr: inRing0(
    (_, { cpu, modelRegisters }) =>
      () =>
        setResult(cpu, modelRegisters.read(cpu.low(Gpr.Cx) >>> 0)),
  ),
  wrmsr: inRing0(
    (_, { cpu, modelRegisters }) =>
      () =>
        modelRegisters.write(cpu.low(Gpr.Cx) >>> 0, [cpu.low(Gpr.Ax), cpu.low(Gpr.Dx)]),
  ),
  rdpmc,
  sysexit: inRing0(
    ({ operandSize }, { cpu, modelRegisters }) =>
      () =>
        sysexit(cpu, modelRegisters, operandSize === 8),
  ),
  sysret: inRing0(
    ({ operandSize }, { cpu, modelRegisters }) =>
      () =>
        sysret(cpu, modelRegisters, operandSize === 8),
  ),
  swapgs: inRing0(swapgs),
  monitor: (instruction, { monitor }) => monitor.compileMonitor(instruction),
  mwait: (_, unit) => unit.monitor.compileWait(() => unit.waitAfter('mwait')),
};
