/** The model-specific registers that RDMSR and WRMSR reach. */
import { Segment } from '../../decode/instruction.ts';
import { GeneralProtection } from '../faults.ts';
import { FOUR_GIB, formatAddress, isCanonical, linearOf, type Word, wordOf } from '../linear.ts';
import { type BareCpu, refuseIf, writeEfer } from './control-registers.ts';
import { writableEfer } from './features.ts';

export enum Msr {
  TimeStamp = 0x10,
  ApicBase = 0x1b,
  SysenterCode = 0x174,
  SysenterStack = 0x175,
  SysenterEntry = 0x176,
  Efer = 0xc0000080,
  SyscallSegments = 0xc0000081,
  SyscallEntry = 0xc0000082,
  CompatibilityEntry = 0xc0000083,
  SyscallFlagMask = 0xc0000084,
  FsBase = 0xc0000100,
  GsBase = 0xc0000101,
  KernelGsBase = 0xc0000102,
}

interface Register {
  read(): Word;
  write(value: Word): void;
}

export const countAsWord = (count: number): Word => [count | 0, Math.floor(count / FOUR_GIB) | 0];

function stored(): Register {
  let held: Word = [0, 0];
  return {
    read: () => held,
    write(value) {
      held = value;
    },
  };
}

function holdingAddress(register: Register): Register {
  return {
    read: register.read,
    write(value) {
      refuseIf(!isCanonical(value[1]), 'the address is not canonical');
      register.write(value);
    },
  };
}

function segmentBase({ segments }: BareCpu, segment: Segment): Register {
  return holdingAddress({
    read: () => wordOf(segments[segment].base),
    write(value) {
      segments[segment].base = linearOf(...value);
      segments[segment].isFlat = false;
    },
  });
}

function timeStamp(cpu: BareCpu): Register {
  return {
    read: () => countAsWord(cpu.readClock() + cpu.system.timeStampOffset),
    // Before Prescott only the lower half could be written, and that is taken for all.
    write([low]) {
      cpu.system.timeStampOffset = (low >>> 0) - cpu.readClock();
    },
  };
}

export class ModelRegisters {
  private readonly registers = new Map<number, Register>();

  constructor(
    private readonly cpu: BareCpu,
    private readonly note: (line: string) => void,
  ) {
    const { registers } = this;
    const { extensions } = cpu.model;
    registers.set(Msr.TimeStamp, timeStamp(cpu));
    if (extensions.includes('sep')) {
      registers.set(Msr.SysenterCode, stored());
      for (const msr of [Msr.SysenterStack, Msr.SysenterEntry]) registers.set(msr, holdingAddress(stored()));
    }
    if (writableEfer(cpu.model) !== 0) {
      registers.set(Msr.Efer, { read: () => [cpu.system.efer, 0], write: (value) => writeEfer(cpu, value) });
    }
    if (!extensions.includes('em64t')) return;
    for (const msr of [Msr.SyscallSegments, Msr.SyscallFlagMask]) registers.set(msr, stored());
    for (const msr of [Msr.SyscallEntry, Msr.CompatibilityEntry, Msr.KernelGsBase]) {
      registers.set(msr, holdingAddress(stored()));
    }
    registers.set(Msr.FsBase, segmentBase(cpu, Segment.Fs));
    registers.set(Msr.GsBase, segmentBase(cpu, Segment.Gs));
  }

  /** For one that the board provides. */
  add(msr: Msr, register: Register): void {
    this.registers.set(msr, register);
  }

  read(msr: number): Word {
    return this.find(msr).read();
  }

  write(msr: number, value: Word): void {
    this.find(msr).write(value);
  }

  private find(msr: number): Register {
    const register = this.registers.get(msr);
    if (register !== undefined) return register;
    const { name, presetWith } = this.cpu.model;
    if (msr >= Msr.Efer && msr in Msr) {
      throw new GeneralProtection(
        `${name} has no EM64T, and so no MSR ${formatAddress(msr)}. Use --config ${presetWith.em64t}`,
      );
    }
    this.note(`MSR ${formatAddress(msr)} is not simulated, so using it raised #GP.`);
    throw new GeneralProtection(`there is no MSR ${formatAddress(msr)}`);
  }
}
