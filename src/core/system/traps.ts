/** Instructions that hand control to the environment: interrupts, system calls, and all that need privilege. */
import { Gpr, type ImmediateOperand, type Instruction } from '../../decode/instruction.ts';
import { Event } from '../../stream/instructions.ts';
import { type Cpu, Notice } from '../cpu.ts';
import { Fault, InvalidOpcode, Vector } from '../faults.ts';
import type { Compile, Semantics } from '../semantics.ts';

/** Where SYSCALL leaves the flags. */
export const R11 = 11;

export const MONITOR_NEEDS_RING_0 = 'MONITOR and MWAIT are valid only in ring 0';

function entering(enter: (cpu: Cpu, instruction: Instruction) => void): Compile {
  return (instruction, cpu) => () => {
    cpu.ip = instruction.address + instruction.length;
    cpu.events |= Event.Redirect | Notice.SkipsTrap;
    enter(cpu, instruction);
  };
}

export function invalidBecause(reason: string): Compile {
  return () => () => {
    throw new InvalidOpcode(reason);
  };
}

export const privileged = entering((cpu, instruction) => cpu.environment.privileged(instruction));

const PRIVILEGED = `cli sti hlt in out ins outs lgdt lidt lldt ltr lmsw clts invd wbinvd invlpg rdmsr wrmsr rdpmc
  sysexit sysret swapgs`.split(/\s+/);

const into: Compile = (instruction, cpu) => {
  const raise = entering(({ environment }) => environment.interrupt(Vector.Overflow))(instruction, cpu);
  return () => {
    if (cpu.flags.overflow) raise();
  };
};

const deliberatelyInvalid = invalidBecause('this opcode is defined to be invalid; compilers use it for traps');
const onlyInRing0 = invalidBecause(MONITOR_NEEDS_RING_0);

export const traps: Semantics = {
  ...Object.fromEntries(PRIVILEGED.map((mnemonic) => [mnemonic, privileged])),
  int: entering((cpu, { operands }) => cpu.environment.interrupt((operands[0] as ImmediateOperand).low)),
  int1: entering((cpu) => cpu.environment.fault(new Fault(Vector.Debug, 'the INT1 instruction'))),
  int3: entering((cpu) => cpu.environment.interrupt(Vector.Breakpoint)),
  into,
  sysenter: entering((cpu) => cpu.environment.systemCall('sysenter')),
  syscall: entering((cpu) => {
    cpu.setPointer(Gpr.Cx, cpu.ip);
    cpu.set32(R11, cpu.eflags);
    cpu.environment.systemCall('syscall');
  }),
  ud0: deliberatelyInvalid,
  ud1: deliberatelyInvalid,
  ud2: deliberatelyInvalid,
  rsm: invalidBecause('RSM is valid only in system management mode'),
  monitor: onlyInRing0,
  mwait: onlyInRing0,
};
