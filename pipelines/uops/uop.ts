/** The one constructor of uops, so that the pipeline sees objects of a single shape. */
import type { Instruction } from '../../src/decode/instruction.ts';
import { Cause } from '../../src/stream/causes.ts';
import { Barrier, TICKS_PER_CYCLE, type Uop, type UopKind } from '../../src/stream/uops.ts';

/** A uop that is still being filled in. */
export type DraftUop = { -readonly [Field in keyof Uop]: Uop[Field] } & { sources: number[]; destinations: number[] };

export const NO_UNIT = -1;

/** The tables give cycles, and a uop has whole ticks. */
export const ticks = (cycles: number): number => Math.round(cycles * TICKS_PER_CYCLE);

/** The room that an immediate or a displacement takes in a trace cache. */
export const dataBitsOf = (value: number): 16 | 32 => (value >= -0x8000 && value < 0x8000 ? 16 : 32);

export function createUop(instruction: Instruction, name: string, kind: UopKind, unit: number, latency = 0): DraftUop {
  return {
    id: 0,
    instructionId: 0,
    instruction,
    name,
    kind,
    first: false,
    last: false,
    fused: false,
    decodedSlots: 0,
    microcoded: false,
    fromRom: false,
    dataBits: 0,
    unit,
    latency,
    occupancy: 0,
    crossing: 0,
    barrier: Barrier.None,
    cause: Cause.Dependency,
    estimated: false,
    sources: [],
    destinations: [],
    flagsRead: 0,
    flagsWritten: 0,
    zeroes: false,
    pushes: 0,
    pops: 0,
    exchange: 0,
    size: 0,
    nonTemporal: false,
    prefetchLevel: 0,
  };
}
