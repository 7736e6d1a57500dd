/** The tokens, operators and terms of GNU as, with its numeric labels and the relocations that compilers ask for. */
import { datum } from '../encoding.ts';
import { AssemblySymbol, combine, type Expression, literal } from '../expression.ts';
import { linkingAdvice } from '../link/resolve.ts';
import { fail, type Position } from '../source.ts';
import { COMPARISONS, type Grammar, operatorTable } from '../syntax/expressions.ts';
import { readInteger, stringBytes } from '../syntax/literals.ts';
import { type Cursor, lexicon, type Token } from '../syntax/tokens.ts';
import type { Unit } from '../unit.ts';

export const GAS_LEXICON = lexicon({
  comment: /#.*/,
  name: /[A-Za-z_.\u00c0-\u1fff\u3040-\ud7ff][\w.$\u00c0-\u1fff\u3040-\ud7ff]*/,
  string: /"(?:[^"\\]|\\.)*"|'(?:\\.|.)'?/,
  mark: /<<|>>|<=|>=|<>|==|!=|&&|\|\||[-+*/%&|^~!<>=()[\]{},:$@]/,
});

/** Unlike C, the bitwise operators bind tighter than addition. */
const OPERATORS = operatorTable([
  { '||': 'either' },
  { '&&': 'both' },
  COMPARISONS,
  { '+': 'add', '-': 'subtract' },
  { '|': 'or', '&': 'and', '^': 'xor' },
  { '*': 'multiply', '/': 'divide', '%': 'remainder', '<<': 'shiftLeft', '>>': 'shiftRight' },
]);

/** There is no `\a` or `\e`. */
const ESCAPES = { b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

const GOT_NAME = '_GLOBAL_OFFSET_TABLE_';

export function gasString({ text }: Token): Uint8Array {
  return stringBytes(text.slice(1, -1), ESCAPES);
}

/** Its closing quote may be left out. */
function character({ text }: Token): Expression {
  return literal(stringBytes(text.slice(1).replace(/(?<=.)'$/, ''), ESCAPES)[0]);
}

export function isName({ kind, text }: Token): boolean {
  return kind === 'name' || text[0] === '"';
}

export class GasGrammar implements Grammar {
  readonly operators = OPERATORS;
  readonly negatesComparisons = true;
  /** How many times each numeric label has been defined. */
  private readonly numericLabels = new Map<number, number>();
  private readonly slots = new Map<string, AssemblySymbol>();

  constructor(private readonly unit: Unit) {}

  /** Takes a name, which may be in quotes. */
  symbol(cursor: Cursor): AssemblySymbol {
    if (!isName(cursor.peek())) cursor.refuse('a name');
    const { kind, text } = cursor.next();
    const symbol = this.unit.symbol(kind === 'name' ? text : text.slice(1, -1));
    if (symbol.name.startsWith('.L')) symbol.local = true;
    return symbol;
  }

  /** A new instance of a label such as `1:`. */
  nextNumericLabel(number: number): AssemblySymbol {
    const symbol = this.numericLabel(number, 1);
    this.numericLabels.set(number, (this.numericLabels.get(number) ?? 0) + 1);
    return symbol;
  }

  term(cursor: Cursor): Expression | undefined {
    const { unit } = this;
    const token = cursor.peek();
    if (token.kind === 'number') return this.number(cursor.next());
    if (token.text[0] === "'") return character(cursor.next());
    // Intel syntax has `$` for the location too.
    if (cursor.accept('.') || cursor.accept('$')) return unit.here(token);
    if (!isName(token)) return undefined;
    if (token.text === GOT_NAME) {
      const table = this.offsetTable(cursor.next());
      // In 32-bit code the name stands for the table's distance from this instruction.
      return unit.bitness === 64 ? table : combine('subtract', table, unit.here(token), token);
    }
    const symbol = this.symbol(cursor);
    return cursor.accept('@') ? this.relocation(symbol, cursor.expectKind('name'), token) : unit.mention(symbol, token);
  }

  private numericLabel(number: number, ahead: 0 | 1): AssemblySymbol {
    const symbol = this.unit.symbol(`${number}:${(this.numericLabels.get(number) ?? 0) + ahead}`);
    symbol.local = true;
    return symbol;
  }

  private number(token: Token): Expression {
    const [, digits, direction] = /^(\d+)([bf])$/.exec(token.text) ?? [];
    if (!direction) return literal(readInteger(token, true));
    const number = Number(digits);
    if (direction === 'b' && !this.numericLabels.has(number)) fail(token, `No label '${number}:' comes before this.`);
    return this.unit.mention(this.numericLabel(number, direction === 'f' ? 1 : 0), token);
  }

  private relocation(symbol: AssemblySymbol, kind: Token, at: Position): Expression {
    const { unit } = this;
    switch (kind.text.toUpperCase()) {
      case 'PLT':
        return unit.mention(symbol, at);
      case 'GOTOFF':
      case 'PLTOFF':
        return combine('subtract', unit.mention(symbol, at), this.offsetTable(at), at);
      case 'GOT':
        return combine('subtract', this.slot(symbol, at), this.offsetTable(at), at);
      case 'GOTPCREL':
        return this.slot(symbol, at);
      default: {
        const what = /TPOFF|TLS/i.test(kind.text)
          ? 'Thread-local variables need the C library'
          : `@${kind.text} is not supported`;
        return fail(kind, `${what}. ${linkingAdvice(unit, at.line.file)}`);
      }
    }
  }

  /** The global offset table, made on first use. Its slots are in another section, so their offsets get full fields. */
  private offsetTable(at: Position): Expression {
    const { unit } = this;
    const symbol = unit.symbol(GOT_NAME);
    if (!symbol.definedAt) {
      unit.within(unit.sectionNamed('.got.plt'), () => {
        unit.label(symbol, at);
        // Reserved for the dynamic linker, as in a real table.
        unit.reserve(literal(unit.bitness / 8), at);
      });
    }
    return unit.mention(symbol, at);
  }

  /** The place in the table that holds a symbol's address. */
  private slot(target: AssemblySymbol, at: Position): Expression {
    const { unit } = this;
    const slot = this.slots.get(target.name) ?? new AssemblySymbol(`${target.name}@got`);
    if (!slot.definedAt) {
      this.slots.set(target.name, slot);
      unit.within(unit.sectionNamed('.got'), () => {
        unit.label(slot, at);
        unit.data(datum(unit.mention(target, at), unit.bitness / 8, at), at);
      });
    }
    return unit.mention(slot, at);
  }
}
