/** Instructions in Intel's syntax, as NASM, GNU as and MASM each spell it. */
import { combine, type Expression, hasRegister, knownNumber } from '../expression.ts';
import { fail, type Position } from '../source.ts';
import type { Unit } from '../unit.ts';
import { findMnemonic, isBranch, type Meaning, refuseMnemonic } from '../x86/mnemonics.ts';
import { findRegister, type Register, registerOf } from '../x86/registers.ts';
import type { Operand } from '../x86/statement.ts';
import { type Grammar, parseExpression } from './expressions.ts';
import { acceptRegister, type Operation } from './instruction.ts';
import type { Cursor } from './tokens.ts';

const SIZES = new Map(
  Object.entries({
    byte: 1,
    word: 2,
    dword: 4,
    fword: 6,
    qword: 8,
    mmword: 8,
    tword: 10,
    tbyte: 10,
    xword: 10,
    oword: 16,
    xmmword: 16,
  }),
);
const FAR_POINTER_SIZES = [6, 10];
/** Words that may come before an operand, and those that may come first within its brackets. */
const QUALIFIERS = new Set(['ptr', 'offset', 'short', 'near', 'far', 'strict', 'to']);
const ADDRESS_QUALIFIERS = new Set(['rel', 'abs', 'nosplit']);
/** GNU as reserves fewer words than NASM, and a C program may name a variable `to`. */
const NASM_ONLY = new Set(['strict', 'to', ...ADDRESS_QUALIFIERS]);
/** NASM does not reserve these, so in `offset + 4` the word is a name. */
const BORROWED_BY_NASM = new Set(['ptr', 'offset', 'fword', 'mmword', 'tbyte', 'xword', 'xmmword']);

export interface IntelContext {
  readonly unit: Unit;
  readonly grammar: Grammar;
  /** NASM's `default rel`. */
  readonly defaultsToRelative?: boolean;
}

/** Reads one operand. Brackets may stand anywhere in it, as in `table[ebx*4]` and `[ebx][esi]+8`. */
class OperandReader {
  readonly words = new Set<string>();
  private readonly at: Position;
  private readonly isGas: boolean;
  private readonly branches: boolean;
  private readonly isX87: boolean;
  private readonly grammar: Grammar;
  private size: number | undefined;
  private displacementSize: number | undefined;
  private segment: Register | undefined;
  private bracketed = false;

  constructor(
    private readonly cursor: Cursor,
    private readonly context: IntelContext,
    meaning: Meaning,
  ) {
    this.branches = isBranch(meaning);
    this.isX87 = meaning.name.startsWith('f');
    this.at = cursor.peek();
    this.isGas = context.unit.convention === 'gas';
    this.grammar = {
      operators: context.grammar.operators,
      negatesComparisons: context.grammar.negatesComparisons,
      term: (_, depth) => this.term(depth),
    };
  }

  read(): Operand {
    const { cursor, at, words } = this;
    this.size = this.qualifiers(QUALIFIERS);
    this.segmentOverride();
    const value = this.sum(0);
    if (this.bracketed || this.segment) {
      if (!words.has('offset')) return this.memory(value);
    } else if (value.kind === 'register') {
      const { register } = value;
      if (this.size && register.size && this.size !== register.size) fail(at, `${register.name} is not of that size.`);
      return { kind: 'register', at, register };
    }
    if (hasRegister(value)) fail(at, 'An address goes in brackets, as in [ebx+4].');
    if (cursor.accept(':')) {
      const size = this.qualifiers(QUALIFIERS) ?? this.size;
      return { kind: 'farPointer', at, selector: value, offset: parseExpression(cursor, this.context.grammar), size };
    }
    if (this.namesMemory(value)) return this.memory(value);
    const distance = words.has('short') ? 'short' : words.has('near') ? 'near' : undefined;
    return { kind: 'immediate', at, value, size: this.size, strict: words.has('strict'), distance };
  }

  /** With no brackets, `dword ptr x` is memory; so is a bare label in GNU as, except as a branch's target. */
  private namesMemory(value: Expression): boolean {
    if (this.words.has('offset') || knownNumber(value) !== undefined) return false;
    if (this.words.has('ptr') && this.size) return true;
    const isDistance = value.kind === 'operation' && value.operator === 'subtract' && value.right.kind === 'symbol';
    return this.isGas && !this.branches && !isDistance;
  }

  private memory(address: Expression): Operand {
    const { at, words, segment, displacementSize } = this;
    const isThreadLocal = segment?.name === 'fs' || segment?.name === 'gs';
    const relative = words.has('rel') || (this.context.defaultsToRelative && !words.has('abs') && !isThreadLocal);
    if (words.has('rel')) this.context.unit.suggest64BitMode();
    const farSize = this.farPointerSize();
    const [size, far] = [farSize ?? this.size, farSize !== undefined || words.has('far')];
    const noSplit = this.isGas || words.has('nosplit');
    return { kind: 'memory', at, address, segment, size, far, displacementSize, relative, noSplit };
  }

  /** The size of a selector and offset in memory, if the operand of a branch is one and tells its size. */
  private farPointerSize(): number | undefined {
    const { size, branches } = this;
    const { bitness } = this.context.unit;
    if (!branches) return undefined;
    if (FAR_POINTER_SIZES.includes(size ?? 0) || (this.isGas && size === 4 && bitness !== 32)) return size;
    // NASM gives the size of the offset alone.
    return this.words.has('far') ? (size ?? bitness / 8) + 2 : undefined;
  }

  /** Notes the words that come next, and gives the size among them. */
  private qualifiers(allowed: ReadonlySet<string>): number | undefined {
    const { cursor } = this;
    let size: number | undefined;
    for (;;) {
      const word = cursor.word();
      const following = cursor.word(1);
      if (['', ',', ']'].includes(following) || this.isNameInSum(word, following, size)) return size;
      if (SIZES.has(word) && (!this.isGas || following === 'ptr')) size = SIZES.get(word);
      else if (allowed.has(word) && !(this.isGas && NASM_ONLY.has(word))) this.words.add(word);
      else return size;
      cursor.next();
    }
  }

  private isNameInSum(word: string, following: string, size: number | undefined): boolean {
    if (this.isGas || !BORROWED_BY_NASM.has(word) || !this.grammar.operators.has(following)) return false;
    // Compilers write `dword ptr -4[ebp]`.
    return !(word === 'ptr' && size && following === '-');
  }

  private segmentOverride(): void {
    const { cursor } = this;
    if (cursor.word(1) !== ':') return;
    const register = findRegister(cursor.word());
    if (register?.family === 'seg') this.segment = register;
    else if (cursor.word() !== 'flat') return;
    cursor.index += 2;
  }

  private term(depth: number): Expression | undefined {
    const { cursor } = this;
    const at = cursor.peek();
    // With `.intel_syntax prefix`, registers keep their percent sign.
    if (this.isGas) cursor.accept('%');
    // NASM has only st0 to st7, and leaves `st` free for a label.
    const isLabel = !this.isGas && cursor.word() === 'st' && (this.bracketed || !this.isX87);
    const register = isLabel ? undefined : acceptRegister(cursor, this.context.unit);
    if (register) return { kind: 'register', register, at };
    return at.text === '[' ? this.brackets(depth) : this.context.grammar.term(cursor, depth);
  }

  /** A bracket after a value adds to all of it: `-4[ebp]` is `[ebp-4]`. */
  private sum(depth: number): Expression {
    const { cursor, grammar, at } = this;
    let sum = parseExpression(cursor, grammar, depth);
    while (cursor.word() === '[') sum = combine('add', sum, parseExpression(cursor, grammar, depth), at);
    return sum;
  }

  private brackets(depth: number): Expression {
    const { cursor } = this;
    cursor.expect('[');
    this.bracketed = true;
    this.segmentOverride();
    const size = this.qualifiers(this.isGas ? QUALIFIERS : ADDRESS_QUALIFIERS);
    // GCC writes an indirect call as `call [DWORD PTR [eax]]`.
    if (this.isGas) this.size ??= size;
    else this.displacementSize ??= size;
    this.segmentOverride();
    const inner = this.sum(depth + 1);
    cursor.expect(']');
    return inner;
  }
}

export function readIntelOperation(cursor: Cursor, context: IntelContext): Operation {
  const at = cursor.next();
  const mnemonic = at.text.toLowerCase();
  const meaning = findMnemonic(mnemonic) ?? refuseMnemonic(mnemonic, at);
  const operands = cursor.list((): Operand[] => {
    const reader = new OperandReader(cursor, context, meaning);
    const operand = reader.read();
    // NASM's `fadd to st1` is `fadd st1, st0`.
    return reader.words.has('to') ? [operand, { kind: 'register', at, register: registerOf('sti', 0) }] : [operand];
  });
  return { mnemonic, operands: operands.flat() };
}
