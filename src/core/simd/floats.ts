/**
 * How a floating-point instruction runs. Its operands are copied to a workspace; a quick path tries them on JavaScript's
 * numbers; if that declines, the soft-float core computes each lane; and only if no exception traps is the result kept.
 */
import type { Instruction } from '../../decode/instruction.ts';
import { Event } from '../../stream/instructions.ts';
import type { Cpu } from '../cpu.ts';
import { Fault, Vector } from '../faults.ts';
import { DOUBLE, type Format, SINGLE } from '../float/formats.ts';
import { Real } from '../float/real.ts';
import { ALL_EXCEPTIONS, describeExceptions, Exception, FloatUnit, OPERAND_EXCEPTIONS } from '../float/unit.ts';
import type { Compile } from '../semantics.ts';
import { bind, type Kernel, stage } from './operands.ts';
import { Mxcsr, roundingOf, unmaskedIn } from './state.ts';

/** Three vectors: the left operand, the right one and the result. */
export const workspace = new Int32Array(12);

/** Indexes in `workspace`; the left operand is at 0. */
export const RIGHT = 4;
export const RESULT = 8;

export const unit = new FloatUnit('first');

let denormalsAreZero = false;

/** The workspace, seen as lanes of one format. */
export class Precision {
  /** Lanes in a vector. */
  readonly count: number;
  private readonly operands = [new Real(), new Real()];

  constructor(
    readonly format: Format,
    readonly numbers: Float32Array | Float64Array,
    /** Magnitudes strictly between these two are far enough from underflow and overflow for the quick paths. */
    private readonly smallest: number,
    private readonly largest: number,
  ) {
    this.count = 4 / format.words;
  }

  isOrdinary(value: number): boolean {
    const magnitude = Math.abs(value);
    return magnitude > this.smallest ? magnitude < this.largest : magnitude === 0;
  }

  left(lane: number): number {
    return this.numbers[lane];
  }

  right(lane: number): number {
    return this.numbers[this.count + lane];
  }

  /** Rounds to nearest, and returns what was stored. */
  setResult(lane: number, value: number): number {
    this.numbers[2 * this.count + lane] = value;
    return this.numbers[2 * this.count + lane];
  }

  /** The right operand has no fraction bits, so it is a power of two, a zero or an infinity. */
  rightIsPowerOfTwo(lane: number): boolean {
    if (this.count === 4) return workspace[RIGHT + lane] << 9 === 0;
    return (workspace[RIGHT + 2 * lane] | (workspace[RIGHT + 2 * lane + 1] << 12)) === 0;
  }

  leftReal(lane: number): Real {
    return this.unpack(this.operands[0], lane * this.format.words);
  }

  rightReal(lane: number): Real {
    return this.unpack(this.operands[1], RIGHT + lane * this.format.words);
  }

  setResultReal(lane: number, value: Real): void {
    this.format.write(value, workspace, RESULT + lane * this.format.words);
  }

  private unpack(value: Real, index: number): Real {
    this.format.read(value, workspace, index);
    if (value.denormal && denormalsAreZero) value.setZero(value.sign);
    return value;
  }
}

export const SINGLES = new Precision(SINGLE, new Float32Array(workspace.buffer), 2 ** -126, Number.POSITIVE_INFINITY);
/** The margins leave room to split a double and multiply its parts exactly. */
export const DOUBLES = new Precision(DOUBLE, new Float64Array(workspace.buffer), 2 ** -900, 2 ** 900);

/** A quick path's answer when the general one is needed. Or-ing flags into it leaves it unchanged. */
export const DECLINED = -1;

export interface FloatOperation {
  readonly lanes: number;
  /** Doublewords of the target that are replaced. The upper two become zero if no lane writes them. */
  readonly written: number;
  /** Rearranges the operands in the workspace first. */
  readonly arrange?: () => void;
  /** Computes a lane and returns its flags, which can only be Precision, or DECLINED. It may omit a flag already set. */
  readonly quick: (lane: number, mxcsr: number) => number;
  /** Computes any lane on `unit`. */
  readonly general: (lane: number) => void;
  /** See `InstructionBatch.detail`. */
  readonly detail?: () => number;
}

function runQuickly({ lanes, quick }: FloatOperation, { simd }: Cpu): boolean {
  const { mxcsr } = simd;
  if (unmaskedIn(mxcsr) & Exception.Precision) return false;
  let flags = 0;
  for (let lane = 0; lane < lanes; lane++) flags |= quick(lane, mxcsr);
  if (flags === DECLINED) return false;
  simd.mxcsr = mxcsr | flags;
  return true;
}

function runInGeneral({ lanes, general }: FloatOperation, cpu: Cpu): void {
  const { mxcsr } = cpu.simd;
  unit.clear();
  unit.rounding = roundingOf(mxcsr);
  unit.unmasked = unmaskedIn(mxcsr);
  unit.flushToZero = (mxcsr & Mxcsr.FlushToZero) !== 0;
  denormalsAreZero = (mxcsr & Mxcsr.DenormalsAreZero) !== 0;
  for (let lane = 0; lane < lanes; lane++) general(lane);

  // An unmasked exception in any lane's operands hides those of every lane's result (volume 1, section 11.5.3.2).
  const flags = unit.flags & (unit.flags & unit.unmasked & OPERAND_EXCEPTIONS ? OPERAND_EXCEPTIONS : ALL_EXCEPTIONS);
  cpu.simd.mxcsr |= flags;
  const trapped = flags & unit.unmasked;
  if (trapped !== 0) {
    throw new Fault(Vector.SimdFloatingPoint, `${describeExceptions(trapped)}, which MXCSR does not mask`);
  }
  if (flags & Exception.Denormal || (unit.tiny && !unit.flushToZero)) cpu.events |= Event.Assist;
}

export function floatKernel(operation: FloatOperation, cpu: Cpu): Kernel {
  const { written, arrange, detail } = operation;
  return (target, source) => {
    stage(target, workspace, 0);
    stage(source, workspace, RIGHT);
    workspace[RESULT + 2] = workspace[RESULT + 3] = 0;
    arrange?.();
    if (!runQuickly(operation, cpu)) runInGeneral(operation, cpu);
    if (detail) cpu.setDetail(detail());
    for (let index = 0; index < written; index++) target[index] = workspace[RESULT + index];
  };
}

/** By mnemonic. */
export type FloatOperations = Readonly<Record<string, (instruction: Instruction) => FloatOperation>>;

export const floatSemantics = (operations: FloatOperations): Record<string, Compile> =>
  Object.fromEntries(
    Object.entries(operations).map(([mnemonic, operationFor]): [string, Compile] => [
      mnemonic,
      (instruction, cpu) => bind(instruction, cpu, floatKernel(operationFor(instruction), cpu)),
    ]),
  );

/** The packed and scalar instructions of a family in both precisions, such as ADDPS, ADDPD, ADDSS and ADDSD. */
export function family(
  stem: string,
  operationFor: (precision: Precision, lanes: number, instruction: Instruction) => FloatOperation,
): FloatOperations {
  return {
    [`${stem}ps`]: (instruction) => operationFor(SINGLES, 4, instruction),
    [`${stem}pd`]: (instruction) => operationFor(DOUBLES, 2, instruction),
    [`${stem}ss`]: (instruction) => operationFor(SINGLES, 1, instruction),
    [`${stem}sd`]: (instruction) => operationFor(DOUBLES, 1, instruction),
  };
}
