/** The directives of GNU as that put bytes in a section. */
import { concatenate, datum, type Encoding, partOfFile, plain } from '../encoding.ts';
import { combine, type Expression, requireNumber, ZERO } from '../expression.ts';
import { NOP } from '../link/padding.ts';
import { isExecutable } from '../section.ts';
import { fail } from '../source.ts';
import { type Grammar, parseConstant, parseExpression } from '../syntax/expressions.ts';
import { floatBytes } from '../syntax/floats.ts';
import { integerValue, littleEndian } from '../syntax/literals.ts';
import { type Cursor, spell, type Token } from '../syntax/tokens.ts';
import type { Unit } from '../unit.ts';
import { gasString } from './grammar.ts';

export interface DirectiveContext {
  readonly cursor: Cursor;
  /** The directive's name. */
  readonly at: Token;
  readonly unit: Unit;
  readonly grammar: Grammar;
}

type DataDirective = (context: DirectiveContext) => void;

/** Each value is a piece of its own, as `.` moves on from one to the next. */
function each(read: (context: DirectiveContext) => Encoding): DataDirective {
  return (context) => context.cursor.list(() => context.unit.data(read(context), context.at));
}

function integers(size: number): DataDirective {
  return each(({ cursor, grammar }) => {
    const at = cursor.peek();
    return datum(parseExpression(cursor, grammar), size, at);
  });
}

function floats(size: number): DataDirective {
  return each(({ cursor }) => {
    const at = cursor.peek();
    const text = spell(cursor.argument(), '').replace(/^([+-]?)0[fd]/i, '$1');
    return plain(floatBytes(text, size) ?? fail(at, 'Expected a floating-point number.'));
  });
}

function strings(terminator: number): DataDirective {
  return each(({ cursor }) => {
    const parts: Encoding[] = [];
    do parts.push(plain(gasString(cursor.expectKind('string'))));
    while (cursor.peek().kind === 'string');
    return concatenate([...parts, plain(new Uint8Array(terminator))]);
  });
}

function leb128(signed: boolean): DataDirective {
  return each(({ cursor, grammar }) => {
    const value = parseConstant(cursor, grammar);
    const bytes: number[] = [];
    for (let rest = signed ? value : BigInt.asUintN(64, value); ; rest >>= 7n) {
      const isLast = rest === (signed ? BigInt.asIntN(7, rest) : rest & 0x7fn);
      bytes.push(Number(rest & 0x7fn) | (isLast ? 0 : 0x80));
      if (isLast) return plain(Uint8Array.from(bytes));
    }
  });
}

const octa = each(({ cursor }) => {
  const token = cursor.expectKind('number');
  return plain(littleEndian(integerValue(token.text, true) ?? fail(token, 'Expected an integer.'), 16));
});

/** The next operand, if there is one and it is not left empty. */
function optional({ cursor, grammar }: DirectiveContext): Expression | undefined {
  return cursor.accept(',') && !cursor.atEnd && cursor.word() !== ',' ? parseExpression(cursor, grammar) : undefined;
}

function optionalNumber(context: DirectiveContext): number | undefined {
  const value = optional(context);
  return value && Number(requireNumber(value, context.at));
}

function pad(context: DirectiveContext, bytes: Expression): void {
  context.unit.data(datum(optional(context) ?? ZERO, 1, context.at), context.at, bytes);
}

function space(context: DirectiveContext): void {
  pad(context, parseExpression(context.cursor, context.grammar));
}

function fill(context: DirectiveContext): void {
  const { cursor, grammar, unit, at } = context;
  const count = parseExpression(cursor, grammar);
  const size = optionalNumber(context) ?? 1;
  if (size < 0 || size > 8) fail(at, 'The size in .fill must be from 0 to 8.');
  // Only the low four bytes of the value are used.
  const value = BigInt.asUintN(32, requireNumber(optional(context) ?? ZERO, at));
  unit.data(plain(littleEndian(value, size)), at, count);
}

/** Moves on to an address, or to an offset in the section. */
export function advance(context: DirectiveContext): void {
  const { cursor, grammar, unit, at } = context;
  const written = parseExpression(cursor, grammar);
  const target = written.kind === 'number' ? combine('add', unit.sectionStart(at), written, at) : written;
  pad(context, combine('subtract', target, unit.here(at), at));
}

function alignment(isPower: boolean): DataDirective {
  return (context) => {
    const { cursor, grammar, unit, at } = context;
    const written = parseConstant(cursor, grammar);
    const boundary = isPower ? 1n << BigInt.asUintN(8, written) : written || 1n;
    const fill = optionalNumber(context);
    const mostBytes = optionalNumber(context) || undefined;
    const nops = isExecutable(unit.section) && (fill ?? NOP) === NOP;
    unit.align(boundary, at, { fill: nops ? 'nops' : fill, mostBytes });
  };
}

function includeBytes(context: DirectiveContext): void {
  const { cursor, unit, at } = context;
  const file = unit.readFile(cursor.expectKind('string').text.slice(1, -1), at);
  unit.data(partOfFile(file, at, optionalNumber(context), optionalNumber(context)), at);
}

const TABLE: readonly (readonly [string, DataDirective])[] = [
  ['.byte', integers(1)],
  ['.short .value .word .hword .2byte', integers(2)],
  ['.long .int .4byte', integers(4)],
  ['.quad .8byte', integers(8)],
  ['.octa', octa],
  ['.uleb128', leb128(false)],
  ['.sleb128', leb128(true)],
  ['.float .single', floats(4)],
  ['.double', floats(8)],
  ['.tfloat', floats(10)],
  ['.ascii', strings(0)],
  ['.asciz .string', strings(1)],
  ['.zero .skip .space', space],
  ['.fill', fill],
  ['.org', advance],
  ['.align .balign', alignment(false)],
  ['.p2align', alignment(true)],
  ['.incbin', includeBytes],
];

export function byName<Entry>(table: readonly (readonly [string, Entry])[]): Map<string, Entry> {
  return new Map(table.flatMap(([names, entry]) => names.split(' ').map((name) => [name, entry])));
}

export const DATA_DIRECTIVES = byName(TABLE);
