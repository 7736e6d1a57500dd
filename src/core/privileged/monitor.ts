/** MONITOR and MWAIT (volume 2). The processors that first had them take no hints and no extensions. */
import { Gpr, type Instruction, type MemoryOperand, NO_REGISTER, Segment } from '../../decode/instruction.ts';
import { addressOf } from '../address.ts';
import { InvalidOpcode } from '../faults.ts';
import type { WriteWatcher } from '../linear-memory.ts';
import type { Execute } from '../semantics.ts';
import { registerWord } from '../system/transfer.ts';
import { MONITOR_NEEDS_RING_0 } from '../system/traps.ts';
import { type BareCpu, refuseIf } from './control-registers.ts';
import { monitorLineBytes } from './features.ts';

/** By Segment. */
const OVERRIDE_PREFIXES = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65];

/** The byte at DS:rAX, which the instruction record leaves out. */
function impliedOperand({ bytes, prefixCount }: Instruction): MemoryOperand {
  const overrides = [...bytes.subarray(0, prefixCount)].map((prefix) => OVERRIDE_PREFIXES.indexOf(prefix));
  const segment = overrides.findLast((named) => named >= 0) ?? Segment.Ds;
  return { kind: 'memory', segment, base: Gpr.Ax, index: NO_REGISTER, scale: 1, displacement: 0, size: 1 };
}

/** One logical processor's monitor hardware. It watches a physical line, so a store through any alias triggers it. */
export class Monitor {
  private readonly lineBytes: number;
  /** The home of the line's first byte, while it is armed. */
  private line: number | undefined = undefined;

  constructor(
    private readonly cpu: BareCpu,
    private readonly onTrigger: () => void,
  ) {
    this.lineBytes = monitorLineBytes(cpu.model);
  }

  disarm(): void {
    this.line = undefined;
  }

  /** It reads as a byte load does, and so faults as one. */
  compileMonitor(instruction: Instruction): Execute {
    const { cpu } = this;
    const operand = addressOf(instruction, cpu, impliedOperand(instruction));
    return () => {
      this.checkUse();
      const address = operand();
      cpu.bus.read8(address);
      const home = cpu.memory.homeOf(address);
      this.line = home - (home % this.lineBytes);
      cpu.memory.watchWrites(home, this.onWrite);
    };
  }

  compileWait(wait: () => void): Execute {
    return () => {
      this.checkUse();
      if (this.line !== undefined) wait();
    };
  }

  private checkUse(): void {
    const { cpu } = this;
    if (cpu.privilege !== 0) throw new InvalidOpcode(MONITOR_NEEDS_RING_0);
    const [low, high] = registerWord(cpu, Gpr.Cx);
    refuseIf(low | high, 'MONITOR and MWAIT have no extensions to ask for in ECX');
  }

  private readonly onWrite: WriteWatcher = (home, size) => {
    const { line } = this;
    if (line === undefined || home >= line + this.lineBytes || home + size <= line) return;
    this.disarm();
    this.onTrigger();
  };
}
