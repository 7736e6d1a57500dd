/** NASM's statements, after preprocessing: labels, directives, data and instructions. */
import { partOfFile } from '../encoding.ts';
import { type AssemblySymbol, combine, type Expression, literal, requireNumber } from '../expression.ts';
import { NOP } from '../link/padding.ts';
import { isExecutable, type Section, sectionKind } from '../section.ts';
import { fail, type Position } from '../source.ts';
import { type Grammar, parseConstant, parseExpression } from '../syntax/expressions.ts';
import { addInstruction } from '../syntax/instruction.ts';
import { readIntelOperation } from '../syntax/intel.ts';
import { Cursor, type Token } from '../syntax/tokens.ts';
import type { Unit } from '../unit.ts';
import { isInstruction, refuseMnemonic } from '../x86/mnemonics.ts';
import { isPrefix } from '../x86/prefixes.ts';
import { findRegister } from '../x86/registers.ts';
import { DATA_SIZES, RESERVE_SIZES, readData } from './data.ts';
import { nasmGrammar } from './grammar.ts';

const HIGHEST_ORIGIN = 0xbfff0000n;
/** The second word of a line that gives a whole MASM program away. */
const MASM_WORDS = new Set(['proc', 'endp', 'segment', 'ends', 'macro']);

type Directive = (cursor: Cursor, at: Token) => void;

export class NasmParser {
  readonly grammar: Grammar;
  /** From `%use smartalign`. */
  padsWithLongNops = false;
  private defaultsToRelative = false;
  /** The last label with no leading dot, which those with one belong to. */
  private scope = '';
  /** Within `struc` or `absolute`, labels are plain numbers, and this is the next one. */
  private absolute: bigint | undefined;
  private structure: { readonly name: string; readonly base: bigint; readonly at: Position } | undefined;
  private instance: { readonly name: string; readonly start: Expression } | undefined;

  private readonly directives = new Map<string, Directive>(
    Object.entries({
      section: (cursor) => this.enterSection(cursor),
      segment: (cursor) => this.enterSection(cursor),
      bits: (cursor) => this.setMode(this.number(cursor), cursor.peek(-1)),
      use16: (_, at) => this.setMode(16n, at),
      use32: (_, at) => this.setMode(32n, at),
      use64: (_, at) => this.setMode(64n, at),
      org: (cursor, at) => this.setOrigin(this.number(cursor), at),
      default: (cursor) => this.setDefault(cursor),
      global: (cursor) => cursor.rest(),
      static: (cursor) => cursor.rest(),
      cpu: (cursor) => cursor.rest(),
      alignmode: (cursor) => cursor.rest(),
      extern: (cursor) => this.declareExternal(cursor),
      common: (cursor, at) => this.common(cursor, at),
      align: (cursor, at) =>
        this.align(cursor, at, this.padsWithLongNops && isExecutable(this.unit.section) ? 'nops' : NOP),
      alignb: (cursor, at) => this.align(cursor, at, 0),
      absolute: (cursor) => this.startAbsolute(cursor),
      struc: (cursor) => this.startStructure(cursor),
      endstruc: (_, at) => this.endStructure(at),
      istruc: (cursor, at) => this.startInstance(cursor, at),
      at: (cursor, at) => this.instanceField(cursor, at),
      iend: (_, at) => this.endInstance(at),
      times: (cursor) => this.content(cursor, this.expression(cursor)),
    } satisfies Record<string, Directive>),
  );

  constructor(private readonly unit: Unit) {
    this.grammar = nasmGrammar({
      symbol: (token) => unit.mention(this.symbolOf(token), token),
      here: (token) => (this.absolute === undefined ? unit.here(token) : literal(this.absolute)),
      sectionStart: (token) => unit.sectionStart(token),
    });
  }

  statement(tokens: readonly Token[]): void {
    if (tokens.length === 0) return;
    const bracketed = tokens[0].text === '[' && tokens.at(-1)?.text === ']';
    // NASM lets any line end in a comma.
    const end = bracketed || tokens.at(-1)?.text === ',' ? -1 : undefined;
    const cursor = new Cursor(tokens.slice(bracketed ? 1 : 0, end), tokens[0]);
    if (bracketed && ['warning', 'list', 'map', 'float'].includes(cursor.word())) return;
    while (this.startsWithLabel(cursor)) this.label(cursor);
    this.body(cursor);
    cursor.expectEnd();
  }

  finish(): void {
    if (this.structure) fail(this.structure.at, "This 'struc' has no 'endstruc'.");
  }

  /** Whether a word starts a statement, and so is not a label. */
  isKeyword(word: string): boolean {
    if (this.directives.has(word) || DATA_SIZES.has(word) || RESERVE_SIZES.has(word)) return true;
    return word === 'incbin' || isPrefix(word) || isInstruction(word);
  }

  private expression(cursor: Cursor): Expression {
    return parseExpression(cursor, this.grammar);
  }

  private number(cursor: Cursor): bigint {
    return parseConstant(cursor, this.grammar);
  }

  private symbolOf({ text }: Token): AssemblySymbol {
    const name = text.replace(/^\$/, '');
    const symbol = this.unit.symbol(/^\.(?!\.)/.test(name) ? this.scope + name : name);
    if (name[0] === '.') symbol.local = true;
    return symbol;
  }

  private startsWithLabel(cursor: Cursor): boolean {
    const token = cursor.peek();
    if (token.kind !== 'name') return false;
    const [word, second] = [cursor.word(), cursor.word(1)];
    if (second === ':' || second === 'equ') return true;
    // `str db 0` names data, but `jnz do` jumps.
    const startsData = (DATA_SIZES.has(second) || RESERVE_SIZES.has(second)) && !['', ','].includes(cursor.word(2));
    if (this.isKeyword(word)) return startsData;
    if (word === '.model' || (MASM_WORDS.has(second) && cursor.peek(2).kind !== 'mark')) {
      fail(token, "MASM's directives are not supported. Use NASM's: section, a label, equ and %macro.");
    }
    const isLabel = second === '' || (cursor.peek(1).kind === 'name' && this.isKeyword(second));
    return isLabel && !findRegister(second) ? true : refuseMnemonic(word, token);
  }

  private label(cursor: Cursor): void {
    const token = cursor.next();
    if (findRegister(token.text.toLowerCase())) fail(token, `${token.text} is a register, and cannot be a label.`);
    const symbol = this.symbolOf(token);
    const hasColon = cursor.accept(':');
    if (cursor.accept('equ')) {
      this.unit.define(symbol, this.expression(cursor), token);
      return;
    }
    if (!hasColon && cursor.atEnd) this.unit.loneWords.push(symbol);
    if (!symbol.local) this.scope = symbol.name;
    if (this.absolute === undefined) this.unit.label(symbol, token);
    else this.unit.define(symbol, literal(this.absolute), token);
  }

  private body(cursor: Cursor): void {
    if (cursor.atEnd) return;
    const directive = this.directives.get(cursor.word());
    if (directive) directive(cursor, cursor.next());
    else this.content(cursor, undefined);
  }

  /** Data, reserved space or an instruction, `count` times. */
  private content(cursor: Cursor, count: Expression | undefined): void {
    const { unit, grammar, defaultsToRelative } = this;
    const at = cursor.peek();
    const reserveSize = RESERVE_SIZES.get(cursor.word());
    const dataSize = DATA_SIZES.get(cursor.word());
    if (reserveSize) {
      cursor.next();
      const bytes = combine('multiply', this.expression(cursor), literal(reserveSize), at);
      this.reserve(count ? combine('multiply', bytes, count, at) : bytes, at);
    } else if (this.absolute !== undefined) {
      fail(at, "Only resb, resw, resd and the like can be within 'struc' or 'absolute'.");
    } else if (dataSize) {
      cursor.next();
      if (!cursor.atEnd) unit.data(readData(cursor, dataSize, grammar), at, count);
    } else if (cursor.accept('incbin')) {
      const file = unit.readFile(cursor.expectKind('string').text.slice(1, -1), at);
      const [skip, length] = cursor.accept(',') ? cursor.list(() => Number(this.number(cursor))) : [];
      unit.data(partOfFile(file, at, skip, length), at, count);
    } else {
      addInstruction(cursor, unit, () => readIntelOperation(cursor, { unit, grammar, defaultsToRelative }), count);
    }
  }

  private reserve(bytes: Expression, at: Position): void {
    if (this.absolute === undefined) this.unit.reserve(bytes, at);
    else this.absolute += requireNumber(bytes, at);
  }

  private align(cursor: Cursor, at: Token, usualFill: number | 'nops'): void {
    const boundary = this.number(cursor);
    let fill = usualFill;
    if (cursor.accept(',')) {
      if (cursor.accept('nop')) fill = NOP;
      else if (cursor.accept('int3')) fill = 0xcc;
      else if (cursor.accept('db')) fill = Number(this.number(cursor) & 0xffn);
      else if (cursor.accept('resb') && this.number(cursor) === 1n) fill = 0;
      else cursor.refuse("'nop', 'int3', 'db' and a value, or 'resb 1'");
    }
    this.unit.raiseAlignment(boundary, at);
    if (this.absolute === undefined) this.unit.align(boundary, at, { fill });
    else this.absolute = (this.absolute + boundary - 1n) & -boundary;
  }

  private enterSection(cursor: Cursor): void {
    const written = cursor.unbrokenWord();
    const section = this.unit.sectionNamed(
      /^\.(text|data|rodata|bss)$/i.test(written) ? written.toLowerCase() : written,
    );
    this.absolute = undefined;
    this.unit.enter(section);
    while (!cursor.atEnd) this.sectionAttribute(cursor, section);
  }

  private sectionAttribute(cursor: Cursor, section: Section): void {
    const at = cursor.expectKind('name');
    const word = at.text.toLowerCase();
    const { kind } = section;
    const flags = {
      executable: isExecutable(section),
      writable: kind !== 'code' && kind !== 'constants',
      zeros: kind === 'zeros',
    };
    if (word === 'align' && cursor.accept('=')) this.unit.raiseAlignment(this.number(cursor), at);
    else if (word === 'exec' || word === 'noexec') flags.executable = word === 'exec';
    else if (word === 'write' || word === 'nowrite') flags.writable = word === 'write';
    else if (word === 'nobits' || word === 'progbits') flags.zeros = word === 'nobits';
    else if (word !== 'alloc' && word !== 'noalloc') fail(at, `The section attribute '${word}' is not supported.`);
    if (kind !== 'unloaded') section.kind = sectionKind(flags);
  }

  private setMode(bits: bigint, at: Position): void {
    if (bits !== 16n && bits !== 32n && bits !== 64n) fail(at, 'The mode must be 16, 32 or 64 bits.');
    this.unit.setMode(Number(bits) as 16 | 32 | 64);
  }

  private setOrigin(address: bigint, at: Position): void {
    if (this.unit.origin !== undefined) fail(at, "A program can have only one 'org'.");
    if (address < 0n || address > HIGHEST_ORIGIN)
      fail(at, `The origin must be from 0 to 0x${HIGHEST_ORIGIN.toString(16)}.`);
    this.unit.origin = Number(address);
  }

  private setDefault(cursor: Cursor): void {
    this.defaultsToRelative = cursor.accept('rel');
    if (this.defaultsToRelative) this.unit.suggest64BitMode();
    else cursor.expect('abs');
  }

  private declareExternal(cursor: Cursor): void {
    cursor.list(() => {
      this.symbolOf(cursor.expectKind('name')).external = true;
      cursor.argument();
    });
  }

  private common(cursor: Cursor, at: Token): void {
    const symbol = this.symbolOf(cursor.expectKind('name'));
    const size = this.expression(cursor);
    this.unit.common(symbol, size, cursor.accept(':') ? this.number(cursor) : 4n, at);
  }

  private startAbsolute(cursor: Cursor): void {
    this.absolute = this.number(cursor);
  }

  private startStructure(cursor: Cursor): void {
    const at = cursor.expectKind('name');
    const base = cursor.accept(',') ? this.number(cursor) : 0n;
    this.unit.define(this.symbolOf(at), literal(base), at);
    this.structure = { name: at.text, base, at };
    this.scope = at.text;
    this.absolute = base;
  }

  private endStructure(at: Token): void {
    const { name, base } = this.structure ?? fail(at, "This 'endstruc' has no 'struc'.");
    this.unit.define(this.unit.symbol(`${name}_size`), literal((this.absolute ?? base) - base), at);
    this.structure = undefined;
    this.absolute = undefined;
  }

  private startInstance(cursor: Cursor, at: Token): void {
    this.instance = { name: cursor.expectKind('name').text, start: this.unit.here(at) };
  }

  /** Pads the open instance with zeros, up to the offset that `offsetIn` gives for its structure. */
  private padInstance(at: Token, offsetIn: (structure: string) => Expression): void {
    const { unit } = this;
    const { name, start } = this.instance ?? fail(at, `This '${at.text}' has no 'istruc'.`);
    unit.reserve(combine('subtract', offsetIn(name), combine('subtract', unit.here(at), start, at), at), at);
  }

  private instanceField(cursor: Cursor, at: Token): void {
    const { unit } = this;
    this.padInstance(at, (name) => {
      const field = cursor.word().startsWith('.')
        ? unit.mention(unit.symbol(name + cursor.next().text), at)
        : this.expression(cursor);
      return combine('subtract', field, unit.mention(unit.symbol(name), at), at);
    });
    if (cursor.accept(',')) this.content(cursor, cursor.accept('times') ? this.expression(cursor) : undefined);
  }

  private endInstance(at: Token): void {
    this.padInstance(at, (name) => this.unit.mention(this.unit.symbol(`${name}_size`), at));
    this.instance = undefined;
  }
}
