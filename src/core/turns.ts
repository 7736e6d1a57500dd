/** Where a logical processor lets the others catch up. Both cost nothing unless `Cpu.takesTurns` is set. */
import { type Instruction, isLocked } from '../decode/instruction.ts';
import { type Cpu, Notice } from './cpu.ts';
import type { Execute } from './semantics.ts';

export function yielding(instruction: Instruction, cpu: Cpu, usual: Execute): Execute {
  if (instruction.mnemonic === 'pause') {
    return () => {
      if (cpu.takesTurns) cpu.events |= Notice.Paused | Notice.ModeChanged;
    };
  }
  if (!isLocked(instruction)) return usual;
  return () => {
    if (cpu.takesTurns) cpu.drain();
    usual();
  };
}
