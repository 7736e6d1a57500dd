/** Turns the sum in a memory operand into base, index, scale and displacement. */
import { combine, type Expression, hasRegister, knownNumber, literal, requireNumber, ZERO } from '../expression.ts';
import { fail } from '../source.ts';
import { requestedSize } from './prefixes.ts';
import { type Register, registerOf } from './registers.ts';
import type { MemoryOperand, Statement } from './statement.ts';

export interface Address {
  readonly base?: Register;
  readonly index?: Register;
  readonly scale: number;
  readonly displacement: Expression;
  /** The address size in bytes. */
  readonly size: number;
}

type Registers = Pick<Address, 'base' | 'index' | 'scale'>;

interface Term {
  readonly register: Register;
  readonly scale: number;
  /** Written with a factor, even of 1, which marks it as the index. */
  readonly multiplied: boolean;
}

const STACK_POINTER = 4;
const FRAME_POINTER = 5;

/** Moves the registers of `factor * expression` to `terms`, and gives the rest of `expression`. */
function separate(expression: Expression, factor: bigint, multiplied: boolean, terms: Term[]): Expression {
  if (expression.kind === 'register') {
    terms.push({ register: expression.register, scale: Number(factor), multiplied });
    return ZERO;
  }
  if (expression.kind !== 'operation' || !expression.hasRegister) return expression;
  const { operator, left, right, at } = expression;
  if (operator === 'add' || operator === 'subtract') {
    const first = separate(left, factor, multiplied, terms);
    return combine(operator, first, separate(right, operator === 'add' ? factor : -factor, multiplied, terms), at);
  }
  if (operator !== 'multiply' || (hasRegister(left) && hasRegister(right))) {
    fail(at, 'Registers in an address can only be added, or multiplied by a number.');
  }
  const [variable, constant] = hasRegister(left) ? [left, right] : [right, left];
  const scale = requireNumber(constant, at);
  return combine('multiply', separate(variable, factor * scale, true, terms), literal(scale), at);
}

/** `ebx+ecx+ecx` is `ebx+ecx*2`. */
function gathered(terms: readonly Term[]): Term[] {
  const scales = new Map<Register, number>();
  for (const { register, scale } of terms) scales.set(register, (scales.get(register) ?? 0) + scale);
  return Array.from(scales, ([register, scale]) => ({ register, scale, multiplied: scale !== 1 }));
}

function arrange16(terms: readonly Term[], { at }: MemoryOperand): Registers {
  const base = terms.find(({ register }) => register.name === 'bx' || register.name === 'bp')?.register;
  const index = terms.find(({ register }) => register.name === 'si' || register.name === 'di')?.register;
  if (terms.length !== (base ? 1 : 0) + (index ? 1 : 0) || terms.some(({ scale }) => scale !== 1)) {
    fail(at, 'A 16-bit address takes bx or bp, and si or di, with no scale.');
  }
  return base ? { base, index, scale: 1 } : { base: index, scale: 1 };
}

function arrange(written: readonly Term[], operand: MemoryOperand): Registers {
  const terms = written.length > 2 ? gathered(written) : written;
  const [first, second] = terms;
  if (!second) {
    const { register, scale, multiplied } = first;
    if (scale === 1 && !(multiplied && operand.noSplit)) return { base: register, scale };
    const splits = [2, 3, 5, 9].includes(scale) && !(operand.noSplit && scale === 2);
    return splits ? { base: register, index: register, scale: scale - 1 } : { index: register, scale };
  }
  const firstIsIndex =
    first.scale !== 1 ||
    (second.scale === 1 && (second.register.number === STACK_POINTER || (first.multiplied && !second.multiplied)));
  const [base, index] = firstIsIndex ? [second, first] : [first, second];
  if (terms.length > 2 || base.scale !== 1) fail(operand.at, 'An address takes one base and one scaled index at most.');
  return { base: base.register, index: index.register, scale: index.scale };
}

export function resolveAddress(operand: MemoryOperand, { bitness, prefixes }: Statement): Address {
  const { at, displacementSize } = operand;
  if (displacementSize && ![1, 2, 4, bitness / 8].includes(displacementSize))
    fail(at, 'A displacement cannot have that size.');
  const terms: Term[] = [];
  const displacement = separate(operand.address, 1n, false, terms);
  if (terms.length === 0) {
    if (operand.relative && bitness === 64 && knownNumber(displacement) === undefined) {
      return { base: registerOf('ip', 0), scale: 1, displacement, size: 8 };
    }
    const written = bitness < 64 && displacementSize !== 1 ? displacementSize : undefined;
    return { scale: 1, displacement, size: requestedSize(prefixes, 'address') ?? written ?? bitness / 8 };
  }
  const { size } = terms[0].register;
  for (const { register } of terms) {
    if (register.size < 2) fail(at, `${register.name} cannot be part of an address.`);
    if (register.size !== size) fail(at, 'The registers of an address must have one size.');
    if (register.family === 'ip' && terms.length > 1) fail(at, 'An address with rip takes no other register.');
  }
  if (size === 2 && bitness === 64) fail(at, 'There are no 16-bit addresses in 64-bit mode.');
  const { base, index, scale } = size === 2 ? arrange16(terms, operand) : arrange(terms, operand);
  if (![1, 2, 4, 8].includes(scale)) fail(at, 'An index can only be scaled by 1, 2, 4 or 8.');
  if (index?.number === STACK_POINTER || index?.family === 'ip') fail(at, `${index.name} cannot be an index.`);
  return { base, index, scale, displacement, size };
}

/** The sizes that the displacement may be encoded in, smallest first. */
export function displacementSizes({ base, index, size }: Address, written: number | undefined): number[] {
  const full = Math.min(size, 4);
  if (!base || base.family === 'ip') return [full];
  if (written) return [written === 1 ? 1 : full];
  // With no displacement, these encodings mean "no base".
  const needsOne = (base.number & 7) === FRAME_POINTER && !(size === 2 && index);
  return needsOne ? [1, full] : [0, 1, full];
}

export function defaultSegment({ base }: Address): string {
  return base?.number === STACK_POINTER || base?.number === FRAME_POINTER ? 'ss' : 'ds';
}
