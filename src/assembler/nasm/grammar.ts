/** NASM's tokens, operators and terms. */
import { type Expression, literal } from '../expression.ts';
import { fail } from '../source.ts';
import { COMPARISONS, type Grammar, operatorTable } from '../syntax/expressions.ts';
import { floatBytes } from '../syntax/floats.ts';
import { readInteger, stringBytes } from '../syntax/literals.ts';
import { type Cursor, lexicon, spell, type Token } from '../syntax/tokens.ts';
import { findRegister } from '../x86/registers.ts';

const ESCAPES = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 };

/** `#` and `//` start no comment in NASM, but they do in listings that people paste. */
export const NASM_LEXICON = lexicon({
  comment: /;.*|#.*|\/\/(?<=^\s*..).*/,
  name: /\$?[A-Za-z_.?@\u00c0-\u1fff\u3040-\ud7ff][\w$#@~.?\u00c0-\u1fff\u3040-\ud7ff]*/,
  string: /'[^']*'|"[^"]*"|`(?:[^`\\]|\\.)*`/,
  mark: /\$\d\w*|\$\$|<<<|>>>|<<|>>|<=|>=|<>|==|!=|&&|\|\||\^\^|\/\/|%%|%\+|[-+*/%&|^~!<>=()[\]{},:$]/,
});

const OPERATORS = operatorTable([
  { '||': 'either' },
  { '^^': 'justOne' },
  { '&&': 'both' },
  { ...COMPARISONS, '=': 'equal' },
  { '|': 'or' },
  { '^': 'xor' },
  { '&': 'and' },
  { '<<': 'shiftLeft', '<<<': 'shiftLeft', '>>': 'shiftRight', '>>>': 'signedShiftRight' },
  { '+': 'add', '-': 'subtract' },
  { '*': 'multiply', '/': 'unsignedDivide', '//': 'divide', '%': 'unsignedRemainder', '%%': 'remainder' },
]);

export function nasmString({ text }: Token): Uint8Array {
  return stringBytes(text.slice(1, -1), text[0] === '`' ? ESCAPES : undefined);
}

function packed(bytes: Uint8Array): Expression {
  return literal(bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n));
}

/** `__float32__(1.5)` and `__?float64?__(1.5)`: the bits of a float, as an integer. */
function floatBits(cursor: Cursor, bits: number): Expression {
  const at = cursor.next();
  cursor.expect('(');
  const bytes = floatBytes(spell(cursor.argument(), ''), bits / 8) ?? fail(at, 'Expected a floating-point number.');
  cursor.expect(')');
  return packed(bytes);
}

export interface Names {
  symbol(token: Token): Expression;
  here(token: Token): Expression;
  sectionStart(token: Token): Expression;
}

function readTerm(cursor: Cursor, names: Names): Expression | undefined {
  const token = cursor.peek();
  if (token.kind === 'number' || /^\$\d/.test(token.text)) return literal(readInteger(cursor.next(), false));
  if (token.kind === 'string') {
    const bytes = nasmString(cursor.next());
    return bytes.length > 8 ? fail(token, 'A string used as a number can have 8 bytes at most.') : packed(bytes);
  }
  if (cursor.accept('$')) return names.here(token);
  if (cursor.accept('$$')) return names.sectionStart(token);
  if (token.kind !== 'name') return undefined;
  const float = /^__\??float(16|32|64)\??__$/.exec(token.text);
  if (float) return floatBits(cursor, Number(float[1]));
  if (findRegister(cursor.word())) fail(token, `The register ${token.text} cannot be part of a value here.`);
  const symbol = names.symbol(cursor.next());
  // With no libraries, a function is its own PLT entry.
  if (cursor.accept('wrt')) cursor.expect('..plt');
  return symbol;
}

export function nasmGrammar(names: Names): Grammar {
  return { operators: OPERATORS, term: (cursor) => readTerm(cursor, names) };
}
