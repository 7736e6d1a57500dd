/** Gives a direct form to the few instructions that make up most compiled code. */
import {
  Gpr,
  type Instruction,
  type MemoryOperand,
  NO_REGISTER,
  type Operand,
  Segment,
} from '../../decode/instruction.ts';
import { Shortcut, shortcutFor, slotOrZero } from '../address.ts';
import { type Cpu, slotOf } from '../cpu.ts';
import { ALWAYS, truthTableOf } from '../flags.ts';
import { DirectForm, NO_DIRECT_FORM, Operation, Stage, ZERO_SLOT } from './form.ts';

/** What a choice has to go on. The form has the first operand on its left and the second, or the only one, on its right. */
interface Candidate {
  readonly form: DirectForm;
  readonly instruction: Instruction;
  readonly cpu: Cpu;
  /** An immediate has the size of the operation. */
  readonly leftSize: number;
  readonly rightSize: number;
  /** The stages that fetch each operand, and that deliver a result to the left one. */
  readonly left: number;
  readonly right: number;
  readonly result: number;
}

/** False if the instruction has no direct form after all. */
type Choose = (candidate: Candidate) => DirectForm | false;

function calculating(operation: Operation): Choose {
  return ({ form, leftSize, left, right, result }) =>
    form.doing(operation, leftSize, left | right | Stage.SetFlags | result);
}

function comparing(operation: Operation): Choose {
  return ({ form, leftSize, left, right }) => form.doing(operation, leftSize, left | right | Stage.SetFlags);
}

/** INC and DEC. */
function stepping(operation: Operation): Choose {
  return ({ form, leftSize, left, result }) => {
    form.source = ZERO_SLOT;
    form.low = 1;
    return form.doing(operation, leftSize, left | Stage.SetFlags | Stage.KeepCarry | result);
  };
}

function shifting(operation: Operation): Choose {
  return ({ form, leftSize, left, right, result }) => leftSize === 4 && form.doing(operation, 4, left | right | result);
}

function extending(operation: Operation): Choose {
  return ({ form, leftSize, rightSize, right, result }) =>
    leftSize >= 4 && form.doing(operation, rightSize, right | result | (leftSize === 8 ? Stage.Wide : 0));
}

const imul: Choose = ({ form, instruction: { operands }, leftSize, left, right, result }) =>
  leftSize === 4 &&
  operands.length > 1 &&
  form.doing(Operation.Multiply, 4, (operands.length === 2 ? left : 0) | right | result);

const lea: Choose = ({ form, leftSize, result }) => {
  // The lower half of a sum is right however large it is.
  if (leftSize < 8) form.stages &= ~Stage.LongAddress;
  return form.doing(Operation.LoadAddress, leftSize, result);
};

function pushing(form: DirectForm): DirectForm | false {
  form.stackChange = -form.size | 0;
  form.stages |= Stage.Stack | Stage.Store;
  return form.size >= 4 && form;
}

function popping(form: DirectForm): DirectForm | false {
  form.base = slotOf(Gpr.Sp);
  form.stackChange = form.size;
  form.stages |= Stage.LoadRight | Stage.Stack;
  return form.size >= 4 && form;
}

const MAX_ADDRESS = 0xffffffff;

/** A target in the instruction is checked here, once. Any other needs a code segment in which none can be out of reach. */
const jump: Choose = ({ form, instruction, cpu, right }) => {
  const { address, length, target, operandSize } = instruction;
  const next = cpu.codeOffset(address + length);
  const isIndirect = target < 0;
  const isSafe = isIndirect
    ? cpu.codeBase === 0 && cpu.codeLimit >= MAX_ADDRESS && operandSize >= 4
    : target <= MAX_ADDRESS && cpu.codeOffset(target) <= cpu.codeLimit;
  form.returnAddress = next | 0;
  if (!isIndirect) form.low = target | 0;
  return isSafe && next <= MAX_ADDRESS && form.doing(Operation.Jump, operandSize, right);
};

const CHOICES: Readonly<Record<string, Choose | undefined>> = {
  nop: ({ form }) => form,
  mov: ({ form, leftSize, right, result }) => form.doing(Operation.Move, leftSize, right | result),
  movzx: extending(Operation.ZeroExtend),
  movsx: extending(Operation.SignExtend),
  movsxd: extending(Operation.SignExtend),
  cmovcc: ({ form, leftSize, left, right, result }) => form.doing(Operation.MoveIf, leftSize, left | right | result),
  setcc: ({ form, result }) => form.doing(Operation.SetIf, 1, result),
  lea,
  add: calculating(Operation.Add),
  sub: calculating(Operation.Subtract),
  and: calculating(Operation.And),
  or: calculating(Operation.Or),
  xor: calculating(Operation.Xor),
  cmp: comparing(Operation.Subtract),
  test: comparing(Operation.And),
  inc: stepping(Operation.Add),
  dec: stepping(Operation.Subtract),
  imul,
  shl: shifting(Operation.ShiftLeft),
  shr: shifting(Operation.ShiftRight),
  sar: shifting(Operation.ShiftArithmetic),
  push: ({ form, rightSize, right }) => pushing(form.doing(Operation.Move, rightSize, right)),
  pop: ({ form, leftSize, result }) =>
    result === Stage.SetRegister && popping(form.doing(Operation.Move, leftSize, result)),
  jmp: jump,
  jcc: jump,
  call: (candidate) => jump(candidate) && pushing(candidate.form),
  ret: (candidate) => candidate.instruction.operands.length === 0 && jump(candidate) && popping(candidate.form),
};

/** Those that the runner knows to be flat. */
const PLAIN_SEGMENTS = [Segment.Ds, Segment.Es, Segment.Ss];

function isPlain(instruction: Instruction, operand: Operand): boolean {
  if (operand.kind === 'register') return operand.file === 'gpr' && !operand.highByte;
  if (operand.kind !== 'memory') return true;
  return PLAIN_SEGMENTS.includes(operand.segment) && shortcutFor(instruction, operand) !== Shortcut.Never;
}

function setAddress(form: DirectForm, { base, index, scale, displacement }: MemoryOperand, isLong: boolean): void {
  form.base = slotOrZero(base);
  form.index = slotOrZero(index);
  form.indexShift = 31 - Math.clz32(scale);
  form.displacement = displacement | 0;
  form.stages |= Stage.Address | (index === NO_REGISTER ? 0 : Stage.Index) | (isLong ? Stage.LongAddress : 0);
}

function sizeOf(operand: Operand | undefined, { operandSize }: Instruction): number {
  return operand?.kind === 'register' || operand?.kind === 'memory' ? operand.size : operandSize;
}

function candidateFor(instruction: Instruction, cpu: Cpu, condition: number): Candidate {
  const { operands, bitness } = instruction;
  const [first, second] = [operands.at(0), operands.at(1) ?? operands.at(0)];
  const form = new DirectForm();
  form.condition = condition;
  if (first?.kind === 'register') form.target = slotOf(first.index);
  if (second?.kind === 'register') form.source = slotOf(second.index);
  for (const operand of operands) {
    if (operand.kind === 'memory') setAddress(form, operand, bitness === 64);
    if (operand.kind !== 'immediate') continue;
    form.low = operand.low | 0;
    form.high = operand.high | 0;
  }
  const leftSize = sizeOf(first, instruction);
  const isInMemory = first?.kind === 'memory';
  return {
    form,
    instruction,
    cpu,
    leftSize,
    rightSize: sizeOf(second, instruction),
    left: isInMemory ? Stage.LoadLeft : Stage.ReadLeft,
    right: second?.kind === 'memory' ? Stage.LoadRight : second?.kind === 'register' ? Stage.ReadRight : 0,
    result: isInMemory ? Stage.Store : leftSize < 4 ? Stage.MergeRegister : Stage.SetRegister,
  };
}

export function directFormOf(instruction: Instruction, cpu: Cpu): DirectForm {
  const { mnemonic, operands, condition } = instruction;
  const choose = CHOICES[mnemonic];
  const table = condition < 0 ? ALWAYS : truthTableOf(condition);
  if (!choose || table === undefined || !operands.every((operand) => isPlain(instruction, operand)))
    return NO_DIRECT_FORM;
  return choose(candidateFor(instruction, cpu, table)) || NO_DIRECT_FORM;
}
