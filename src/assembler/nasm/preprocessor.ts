/** NASM's preprocessor. It hands each line to the parser as it goes, so that a condition can test an `equ` above it. */
import { decodeText } from '../../support/text.ts';
import { splitLines } from '../lines.ts';
import { fail, type Position, type SourceLine, startOf } from '../source.ts';
import { type BlockMarkers, blockBody, Conditionals } from '../syntax/blocks.ts';
import { parseConstant } from '../syntax/expressions.ts';
import { Cursor, spell, type Token, tokenize } from '../syntax/tokens.ts';
import type { Unit } from '../unit.ts';
import { Defines, NameTable } from './defines.ts';
import { NASM_LEXICON, nasmString } from './grammar.ts';
import {
  accepts,
  bindArguments,
  type Invocation,
  type Macro,
  readArguments,
  readMacro,
  sameText,
  substitute,
} from './macros.ts';
import { NasmParser } from './parser.ts';

const DIRECTIVE = /^\s*%([a-z]+)\b/i;
const MACRO_BLOCK: BlockMarkers = { opens: /^\s*%i?macro\b/i, closes: /^\s*%endm(acro)?\b/i, closer: '%endmacro' };
const REPEAT_BLOCK: BlockMarkers = { opens: /^\s*%rep\b/i, closes: /^\s*%endrep\b/i, closer: '%endrep' };
const TOKEN_TESTS: Readonly<Record<string, Token['kind']>> = { num: 'number', str: 'string', id: 'name' };

/** Why a run of lines ended early. */
type Exit = 'exitrep' | 'exitmacro' | undefined;

/** A backslash at the end of a line joins the next one on. */
function joinContinued(lines: readonly SourceLine[]): SourceLine[] {
  const joined: SourceLine[] = [];
  let continues = false;
  for (const line of lines) {
    const text = line.text.replace(/\\$/, '');
    const start = continues ? joined.pop() : undefined;
    joined.push(start ? { ...start, text: start.text + text } : { ...line, text });
    continues = text !== line.text;
  }
  return joined;
}

class Preprocessor {
  private readonly defines: Defines;
  private readonly macros = new NameTable<Macro[]>();
  /** A macro is not expanded within itself, so that it can wrap the instruction of its name. */
  private readonly running = new Set<Macro>();
  /** From %push: each has a name and its own `%$` labels. */
  private readonly contexts: { readonly name: string; readonly serial: number }[] = [];
  private serial = 0;
  private predefinedFor = 0;

  constructor(
    private readonly unit: Unit,
    private readonly parser: NasmParser,
  ) {
    this.defines = new Defines((at, characters) => unit.budget.spend(at, 0, characters));
  }

  run(lines: readonly SourceLine[], invocation?: Invocation): Exit {
    const conditionals = new Conditionals();
    for (let index = 0; index < lines.length; index++) {
      const written = lines[index];
      if (this.predefinedFor !== this.unit.bitness) this.predefine(written);
      const name = DIRECTIVE.exec(written.text)?.[1].toLowerCase();
      const read = (): Cursor => this.tokensOf(written, invocation, name !== undefined);
      if (name && this.conditional(name, startOf(written), read, conditionals)) continue;
      if (!conditionals.active) continue;
      if (name === 'exitrep' || name === 'exitmacro') return name;
      if (name === 'macro' || name === 'imacro' || name === 'rep') {
        const body = blockBody(lines, index, name === 'rep' ? REPEAT_BLOCK : MACRO_BLOCK);
        index += body.length + 1;
        if (name !== 'rep') this.defineMacro(read(), body, name === 'imacro');
        else if (this.repeat(read(), body, invocation)) return 'exitmacro';
      } else if (name) this.directive(name, read(), startOf(written), invocation);
      else this.statement(this.defines.expand(read().tokens));
    }
    conditionals.checkClosed();
    return undefined;
  }

  /** The standard macros that sources test to suit the mode. */
  private predefine(line: SourceLine): void {
    const { bitness } = this.unit;
    this.predefinedFor = bitness;
    for (const [name, text] of Object.entries({
      BITS: `${bitness}`,
      OUTPUT_FORMAT: bitness === 64 ? 'elf64' : 'elf32',
    })) {
      const define = { parameters: undefined, body: tokenize({ ...line, text }, NASM_LEXICON) };
      for (const spelling of [`__${name}__`, `__?${name}?__`]) this.defines.table.set(spelling, define, false);
    }
  }

  /** The tokens of a line, after any directive's name, with macro parameters, `%$` and `%[...]` replaced. */
  private tokensOf(written: SourceLine, invocation: Invocation | undefined, isDirective: boolean): Cursor {
    let line = invocation ? substitute(written, invocation) : written;
    if (invocation) this.unit.budget.spend(startOf(written), 0, line.text.length);
    if (/%[$[]/.test(line.text)) line = this.withIndirections(line);
    const from = isDirective ? (DIRECTIVE.exec(line.text)?.[0].length ?? 0) : 0;
    return new Cursor(tokenize(line, NASM_LEXICON, from), { line, column: from + 1 });
  }

  private withIndirections(line: SourceLine): SourceLine {
    const text = line.text.replace(/'[^']*'|"[^"]*"|;.*|%(\$+)|%\[([^\]]*)\]/g, (match, dollars, inner, offset) => {
      if (inner !== undefined) return spell(this.defines.expand(tokenize({ ...line, text: inner }, NASM_LEXICON)), '');
      if (!dollars) return match;
      const context = this.contexts.at(-dollars.length) ?? fail({ line, column: offset + 1 }, 'No %push is open here.');
      return `..@${context.serial}.`;
    });
    return { ...line, text };
  }

  private expanded(cursor: Cursor): Cursor {
    const start = cursor.peek();
    return new Cursor(this.defines.expand(cursor.rest()), start);
  }

  private number(written: Cursor): bigint {
    const cursor = this.expanded(written);
    const value = parseConstant(cursor, this.parser.grammar);
    cursor.expectEnd();
    return value;
  }

  /** Says whether the directive was one of the %if family. */
  private conditional(name: string, at: Position, read: () => Cursor, conditionals: Conditionals): boolean {
    const [, opener, negated, kind] = /^(if|elif)(n(?!um))?(.*)$/.exec(name) ?? [];
    const test = (): boolean => this.test(kind, read(), at) !== Boolean(negated);
    if (opener === 'if') conditionals.begin(at, test);
    else if (opener) conditionals.otherwise(at, test);
    else if (name === 'else') conditionals.otherwise(at, () => true);
    else if (name === 'endif') conditionals.end(at);
    else return false;
    return true;
  }

  private test(kind: string, written: Cursor, at: Position): boolean {
    if (kind === '') return this.number(written) !== 0n;
    if (kind === 'def') return this.defines.table.get(written.expectKind('name').text) !== undefined;
    if (kind === 'macro') return this.macros.get(written.expectKind('name').text) !== undefined;
    if (kind === 'ctx') return written.rest().some(({ text }) => text === this.contexts.at(-1)?.name);
    const cursor = this.expanded(written);
    if (kind === 'empty') return cursor.atEnd;
    if (kind === 'idn' || kind === 'idni') {
      const left = cursor.argument();
      cursor.expect(',');
      return sameText(left, cursor.rest(), kind === 'idni');
    }
    if (!Object.hasOwn(TOKEN_TESTS, kind)) fail(at, `The test '%if${kind}' is not supported.`);
    if (kind === 'num') cursor.accept('-');
    return cursor.peek().kind === TOKEN_TESTS[kind];
  }

  private directive(name: string, cursor: Cursor, at: Position, invocation: Invocation | undefined): void {
    if (/^(i?x?define|xidefine|i?assign|strlen)$/.test(name)) this.define(name, cursor);
    else if (name === 'undef') this.defines.table.delete(cursor.expectKind('name').text);
    else if (name === 'unmacro') this.macros.delete(cursor.expectKind('name').text);
    else if (name === 'push') this.contexts.push({ name: cursor.peek().text, serial: ++this.serial });
    else if (name === 'pop' || name === 'repl') {
      const { serial } = this.contexts.pop() ?? fail(at, 'No %push is open here.');
      if (name === 'repl') this.contexts.push({ name: cursor.peek().text, serial });
    } else if (name === 'rotate') {
      const running = invocation ?? fail(at, '%rotate can only be within a macro.');
      const steps = Number(this.number(cursor) % BigInt(running.values.length || 1));
      running.values = [...running.values.slice(steps), ...running.values.slice(0, steps)];
    } else if (name === 'include') {
      const path = this.expanded(cursor).expectKind('string').text.slice(1, -1);
      const lines = joinContinued(splitLines(decodeText(this.unit.readFile(path, at)), path));
      this.unit.budget.nest(at, 1, () => this.runCounted(lines, at));
    } else if (name === 'use' && cursor.accept('smartalign')) this.parser.padsWithLongNops = true;
    else if (name === 'error' || name === 'fatal') fail(at, spell(this.expanded(cursor).rest()));
    else if (/^end(rep|m|macro)$/.test(name)) fail(at, `This '%${name}' closes nothing.`);
    else if (!['warning', 'line', 'pragma'].includes(name)) fail(at, `The directive '%${name}' is not supported.`);
  }

  private define(directive: string, cursor: Cursor): void {
    const name = cursor.expectKind('name');
    let parameters: string[] | undefined;
    if (directive.endsWith('define') && cursor.peek().column === name.column + name.text.length && cursor.accept('(')) {
      parameters = cursor.word() === ')' ? [] : cursor.list(() => cursor.expectKind('name').text);
      cursor.expect(')');
    }
    const spelt = (value: bigint | number): Token[] => tokenize({ ...name.line, text: String(value) }, NASM_LEXICON);
    let body: readonly Token[];
    if (directive === 'strlen') body = spelt(nasmString(this.expanded(cursor).expectKind('string')).length);
    else if (directive.endsWith('assign')) body = spelt(this.number(cursor));
    else body = directive.includes('x') ? this.defines.expand(cursor.rest()) : cursor.rest();
    this.defines.table.set(name.text, { parameters, body }, /^x?i/.test(directive));
  }

  private defineMacro(cursor: Cursor, body: readonly SourceLine[], ignoresCase: boolean): void {
    const { text } = cursor.expectKind('name');
    const macro = readMacro(cursor, body);
    const others = (this.macros.get(text) ?? []).filter(
      ({ fewest, most }) => fewest !== macro.fewest || most !== macro.most,
    );
    this.macros.set(text, [macro, ...others], ignoresCase);
  }

  private runCounted(lines: readonly SourceLine[], at: Position, invocation?: Invocation): Exit {
    this.unit.budget.spendOn(at, lines);
    return this.run(lines, invocation);
  }

  /** Says whether an %exitmacro ended it. */
  private repeat(cursor: Cursor, body: readonly SourceLine[], invocation: Invocation | undefined): boolean {
    const at = cursor.peek();
    const count = Number(this.number(cursor));
    if (count < 0) fail(at, `The count is negative (${count}).`);
    const mayExit = body.some((line) => /^\s*%exit/i.test(line.text));
    let exit: Exit;
    this.unit.budget.nest(at, mayExit ? 1 : count, () => {
      for (let done = 0; done < count && !exit; done++) exit = this.runCounted(body, at, invocation);
    });
    return exit === 'exitmacro';
  }

  /** A line that is no directive: a use of a macro, perhaps after a label, or a statement for the parser. */
  private statement(tokens: readonly Token[]): void {
    const available = (token: Token | undefined): Macro[] =>
      (token && this.macros.get(token.text)?.filter((macro) => !this.running.has(macro))) ?? [];
    let position = tokens[1]?.text === ':' ? 2 : 0;
    if (position === 0 && available(tokens[0]).length === 0 && available(tokens[1]).length > 0) {
      if (!this.parser.isKeyword(tokens[0].text.toLowerCase())) position = 1;
    }
    const name = tokens[position];
    const overloads = available(name);
    const values = overloads.length > 0 ? readArguments(new Cursor(tokens.slice(position + 1), name)) : [];
    const macro = overloads.find((overload) => accepts(overload, values.length));
    if (!macro) {
      if (overloads.length > 0 && !this.parser.isKeyword(name.text.toLowerCase())) {
        fail(name, `The macro '${name.text}' does not take ${values.length} parameters.`);
      }
      this.parser.statement(tokens);
      return;
    }
    if (position > 0) this.parser.statement([tokens[0], { ...name, kind: 'mark', text: ':' }]);
    const invocation = { macro, line: name.line, serial: ++this.serial, values: bindArguments(macro, values) };
    this.running.add(macro);
    this.unit.budget.nest(name, 1, () => this.runCounted(macro.body, name, invocation));
    this.running.delete(macro);
  }
}

export function parseNasm(lines: readonly SourceLine[], unit: Unit): void {
  const parser = new NasmParser(unit);
  new Preprocessor(unit, parser).run(joinContinued(lines));
  parser.finish();
}
