/** Once the whole source is read: checks that every symbol is defined, and encodes what waited for one. */
import { suggestion } from '../../support/errors.ts';
import { type Expression, evaluate, type SymbolUse, symbolsIn } from '../expression.ts';
import { fail } from '../source.ts';
import type { Unit } from '../unit.ts';
import { icedMnemonics } from '../x86/forms.ts';
import { registerNames } from '../x86/registers.ts';
import { selectEncodings } from '../x86/select.ts';
import { expressionsOf, type Statement } from '../x86/statement.ts';
import { isEntryName } from './entry.ts';

export function linkingAdvice(unit: Unit, file: string): string {
  const flag = unit.bitness === 64 ? '-m64' : '-m32';
  const build =
    unit.convention === 'gas'
      ? `gcc ${flag} -static ${file} -o program`
      : `nasm -f elf${unit.bitness === 64 ? 64 : 32} ${file} -o program.o && gcc ${flag} -static program.o -o program`;
  return `Assembly files are not linked with libraries. Link a binary and run that instead: ${build}`;
}

function refuseUndefined(unit: Unit, { symbol, at }: SymbolUse, isCall: boolean): never {
  const { name } = symbol;
  if (/^\d/.test(name)) fail(at, `No label '${name.split(':')[0]}:' follows.`);
  if (unit.convention === 'gas' && /^(byte|[dq]?word)$/i.test(name)) {
    fail(at, `'${name}' is not defined. For a size, GNU as wants '${name} ptr'.`);
  }
  const defined = [...unit.symbols.values()].filter((other) => other.definedAt).map((other) => other.name);
  const near = symbol.external ? '' : suggestion(name, isCall ? defined : [...defined, ...registerNames()]);
  const fromLibrary = symbol.external || isCall || (unit.convention === 'gas' && near === '' && !name.startsWith('.'));
  const advice = fromLibrary ? ` ${linkingAdvice(unit, at.line.file)}` : '';
  const hexadecimal = /^[\da-f]+h$/i.test(name) ? ` A hexadecimal number starts with a digit: 0${name}.` : '';
  return fail(at, `'${name}' is not defined.${hexadecimal || near}${advice}`);
}

function checkDefined(unit: Unit, expression: Expression, isCall = false): void {
  const { missing } = evaluate(expression);
  if (missing) refuseUndefined(unit, missing, isCall);
}

/** Checks the symbols of an operand one by one, as the whole may hold registers. */
function checkOperands(unit: Unit, { operands, mnemonic }: Statement): void {
  for (const mention of operands.flatMap(expressionsOf).flatMap(symbolsIn)) {
    checkDefined(unit, mention, mnemonic === 'call');
  }
}

export function resolve(unit: Unit): void {
  for (const { name, definedAt, mentioned, local } of unit.loneWords) {
    if (!definedAt || mentioned || local || isEntryName(name)) continue;
    fail(
      definedAt,
      `Unknown instruction '${name}'.${suggestion(name, icedMnemonics())} If it is a label, add a colon.`,
    );
  }
  for (const { piece, statement } of unit.waiting) {
    checkOperands(unit, statement);
    piece.encodings = selectEncodings(statement, true);
  }
  for (const section of unit.sections.values()) {
    if (section.kind === 'unloaded') continue;
    for (const piece of section.pieces) {
      if (piece.kind !== 'content') continue;
      if (piece.count) checkDefined(unit, piece.count);
      if (!piece.isCode) for (const field of piece.encodings[0].fields) checkDefined(unit, field.value);
    }
  }
}
