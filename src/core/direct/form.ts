/** An instruction as plain data, for the loop in runner.ts. It stands for exactly what its closure does in the ordinary case. */
import { slotOf, ZERO_REGISTER } from '../cpu.ts';

/** What makes a result of the left and right operands. Multiplies and shifts are of 32 bits, and set their own flags. */
export enum Operation {
  Move,
  ZeroExtend,
  SignExtend,
  MoveIf,
  SetIf,
  LoadAddress,
  Add,
  Subtract,
  And,
  Or,
  Xor,
  /** By `low`, if the left operand is not read. */
  Multiply,
  ShiftLeft,
  ShiftRight,
  ShiftArithmetic,
  /** To the right operand, if the condition holds. The result is the return address. */
  Jump,
}

/** What a form goes through besides its operation, as bits, in the order that they happen. */
export enum Stage {
  /** It has no direct form. */
  Closure = 1 << 0,
  /** From registers. A right operand that is neither read nor loaded is the immediate. */
  ReadLeft = 1 << 1,
  ReadRight = 1 << 2,
  /** The operands, or the result of an extension, have upper halves. */
  Wide = 1 << 3,
  Address = 1 << 4,
  Index = 1 << 5,
  /** The address has 64 bits, so the shortcut to it must be checked. */
  LongAddress = 1 << 6,
  LoadLeft = 1 << 7,
  LoadRight = 1 << 8,
  Load = LoadLeft | LoadRight,
  SetFlags = 1 << 9,
  KeepCarry = 1 << 10,
  /** Moves the stack pointer. Any store goes to the new top. */
  Stack = 1 << 11,
  SetRegister = 1 << 12,
  Store = 1 << 13,
  /** Writes 8 or 16 bits of a register. */
  MergeRegister = 1 << 14,
}

export const ZERO_SLOT = slotOf(ZERO_REGISTER);

/** Every field is a 32-bit integer, and registers are given by their slots. */
export class DirectForm {
  operation = Operation.Move;
  stages = 0;
  /** In bytes, of the right operand and of memory. */
  size = 0;
  /** How far the top bit of that size lies below bit 31. */
  narrowing = 0;
  /** The left operand, and where the result goes. */
  target = ZERO_SLOT;
  source = ZERO_SLOT;
  /** The immediate. */
  low = 0;
  high = 0;
  base = ZERO_SLOT;
  index = ZERO_SLOT;
  indexShift = 0;
  displacement = 0;
  stackChange = 0;
  /** For `Flags.holds`. */
  condition = 0;
  returnAddress = 0;

  /** Returns itself. */
  doing(operation: Operation, size: number, stages: number): this {
    this.operation = operation;
    this.size = size | 0;
    this.narrowing = Math.max(0, 32 - 8 * size) | 0;
    this.stages |= stages | (size === 8 ? Stage.Wide : 0);
    return this;
  }
}

export const NO_DIRECT_FORM = new DirectForm().doing(Operation.Move, 0, Stage.Closure);
