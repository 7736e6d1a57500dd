/** SYSENTER, SYSEXIT, SYSCALL and SYSRET, which load flat segments without reading any table (volume 2). */
import { Gpr, Segment } from '../../decode/instruction.ts';
import type { Cpu } from '../cpu.ts';
import { SystemFlag } from '../flags.ts';
import type { Word } from '../linear.ts';
import { flatDescriptor } from '../segments.ts';
import { Cr0 } from '../system/registers.ts';
import { prepareEntry, registerWord } from '../system/transfer.ts';
import { R11 } from '../system/traps.ts';
import { refuseIf } from './control-registers.ts';
import { type ModelRegisters, Msr } from './model-registers.ts';

/** The flags that SYSRET takes from R11. */
const RESTORED_FLAGS = 0x3c7fd7;

interface Destination {
  /** Its low bits give the ring. */
  readonly code: number;
  readonly stack: number;
  readonly isWide: boolean;
  readonly offset: Word;
}

function enterFlat(cpu: Cpu, { code, stack, isWide, offset }: Destination): void {
  const enter = prepareEntry(cpu, code & 0xffff, flatDescriptor(isWide ? 64 : 32, code & 3), offset);
  cpu.segments[Segment.Ss].load(stack & 0xffff, flatDescriptor('data', code & 3));
  enter();
}

function sysenterCode(cpu: Cpu, registers: ModelRegisters): number {
  const code = registers.read(Msr.SysenterCode)[0] & 0xfffc;
  refuseIf(!(cpu.system.cr0 & Cr0.Protected), 'SYSENTER and SYSEXIT need protected mode');
  refuseIf(code === 0, 'MSR 0x174 holds no code segment for SYSENTER');
  return code;
}

export function sysenter(cpu: Cpu, registers: ModelRegisters): void {
  const code = sysenterCode(cpu, registers);
  const isWide = cpu.isLongMode;
  const [low, high] = registers.read(Msr.SysenterStack);
  enterFlat(cpu, { code, stack: code + 8, isWide, offset: registers.read(Msr.SysenterEntry) });
  cpu.set64(Gpr.Sp, low, isWide ? high : 0);
  cpu.flags.control &= ~(SystemFlag.Virtual8086 | SystemFlag.Interrupt);
}

export function sysexit(cpu: Cpu, registers: ModelRegisters, isWide: boolean): void {
  const code = (sysenterCode(cpu, registers) + (isWide ? 32 : 16)) | 3;
  enterFlat(cpu, { code, stack: code + 8, isWide, offset: registerWord(cpu, Gpr.Dx, isWide) });
  cpu.set64(Gpr.Sp, ...registerWord(cpu, Gpr.Cx, isWide));
}

/** RCX and R11 have been set already. */
export function syscall(cpu: Cpu, registers: ModelRegisters): void {
  const code = registers.read(Msr.SyscallSegments)[1] & 0xfffc;
  enterFlat(cpu, { code, stack: code + 8, isWide: true, offset: registers.read(Msr.SyscallEntry) });
  cpu.eflags &= ~registers.read(Msr.SyscallFlagMask)[0];
}

export function sysret(cpu: Cpu, registers: ModelRegisters, isWide: boolean): void {
  const first = (registers.read(Msr.SyscallSegments)[1] >>> 16) | 3;
  const offset = registerWord(cpu, Gpr.Cx, isWide);
  enterFlat(cpu, { code: isWide ? first + 16 : first, stack: first + 8, isWide, offset });
  cpu.eflags = cpu.low(R11) & RESTORED_FLAGS;
}
