/** One instruction's uops as plain data, for people. */
import type { Instruction } from '../../src/decode/instruction.ts';
import { Part, Reg, TICKS_PER_CYCLE, type Uop, UopKind } from '../../src/stream/uops.ts';
import type { MachineConfig } from '../config/schema.ts';
import { Cracked, RepeatPart } from './cracked.ts';
import { CrackingRules } from './rules.ts';
import { PART_BITS } from './values.ts';

export interface UopDescription {
  readonly name: string;
  /** Empty for a uop that the renamer finishes. */
  readonly unit: string;
  readonly ports: readonly number[];
  /** In cycles; for a load, that of an L1 hit. */
  readonly latency: number;
  /** Cycles until its unit can start another uop; 0 where only the port limits it. */
  readonly busy: number;
  readonly sources: readonly string[];
  readonly destinations: readonly string[];
  /** Shares the previous uop's slot. */
  readonly fused: boolean;
  readonly fromRom: boolean;
  readonly estimated: boolean;
  /** Runs once for each iteration of a REP instruction. */
  readonly repeated: boolean;
}

export interface InstructionDescription {
  readonly uops: readonly UopDescription[];
  /** Where the timing comes from. */
  readonly source: string;
  /** The time depends on the operands' values, and the slowest case is shown. */
  readonly dependsOnOperands: boolean;
}

const LEGACY_NAMES = ['ax', 'cx', 'dx', 'bx', 'sp', 'bp', 'si', 'di'];

function generalName(index: number, part: Part, wide: boolean): string {
  const legacy: string | undefined = LEGACY_NAMES[index];
  if (legacy === undefined) return `r${index}${part === Part.LowByte ? 'b' : part === Part.Word ? 'w' : ''}`;
  if (part === Part.Whole) return (wide ? 'r' : 'e') + legacy;
  return part === Part.Word ? legacy : legacy.replace('x', '') + (part === Part.LowByte ? 'l' : 'h');
}

function registerName(register: number, instruction: Instruction): string {
  const number = register & ~PART_BITS;
  if (number >= Reg.XmmHigh) return `xmm${number - Reg.XmmHigh}.high`;
  if (number >= Reg.Xmm) return `xmm${number - Reg.Xmm}`;
  if (number >= Reg.Mmx) return `mm${number - Reg.Mmx}`;
  if (number >= Reg.X87) return `st${number - Reg.X87}`;
  if (number >= Reg.Temporary) return `t${number - Reg.Temporary}`;
  if (number >= Reg.Flags) return ['flags', 'x87 status', 'control'][number - Reg.Flags];
  return generalName(number, register & PART_BITS, instruction.bitness === 64);
}

function describeUop(config: MachineConfig, uop: Uop, repeated: boolean): UopDescription {
  const [unit, { ports }] = Object.entries(config.backend.units)[uop.unit] ?? ['', { ports: [] }];
  return {
    name: uop.name,
    unit,
    ports,
    latency: uop.latency / TICKS_PER_CYCLE + (uop.kind === UopKind.Load ? config.memory.l1d.latency : 0),
    busy: uop.occupancy / TICKS_PER_CYCLE,
    sources: uop.sources.map((register) => registerName(register, uop.instruction)),
    destinations: uop.destinations.map((register) => registerName(register, uop.instruction)),
    fused: uop.fused,
    fromRom: uop.fromRom,
    estimated: uop.estimated,
    repeated,
  };
}

/** Undefined where the machine cannot run the instruction: see its `extension`. */
export function describeInstruction(
  config: MachineConfig,
  instruction: Instruction,
): InstructionDescription | undefined {
  const rules = new CrackingRules(config);
  if (!rules.canRun(instruction)) return undefined;
  const cracked = new Cracked(rules, [], 0, instruction);
  const describePart = (part: RepeatPart): UopDescription[] =>
    cracked.repeatPart(part).uops.map((uop) => describeUop(config, uop, part === RepeatPart.Iteration));
  const rows = cracked.repeats ? rules.rowsFor(instruction, `repeat-${instruction.mnemonic}`) : cracked.rows;
  return {
    uops: cracked.repeats
      ? [RepeatPart.Start, RepeatPart.Iteration, RepeatPart.End].flatMap(describePart)
      : cracked.usual.uops.map((uop) => describeUop(config, uop, false)),
    source: rows[rows.length - 1].source,
    dependsOnOperands: rows.length > 1,
  };
}
