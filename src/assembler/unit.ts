/** What a parser builds: sections of pieces, and symbols. Nothing in it has an address yet. */
import type { Bitness } from '../decode/instruction.ts';
import { type Encoding, plain } from './encoding.ts';
import { AssemblySymbol, type Expression, evaluate, knownNumber, literal, use } from './expression.ts';
import { ExpansionBudget, inFigures, inMiB, LIMITS, TOO_MUCH_STORED } from './limits.ts';
import { type Alignment, type Content, createSection, type Origin, type Section, type SectionKind } from './section.ts';
import { fail, outermost, type Position } from './source.ts';
import { selectEncodings } from './x86/select.ts';
import type { Convention, Statement } from './x86/statement.ts';

/** Thrown at the first sign of 64-bit code in a source that declares no mode, to start again in that mode. */
export class Needs64BitMode extends Error {}

export type FileReader = (path: string) => Uint8Array;

/** Labels between which every size is known share a run, so that their distance is a number at once. */
interface Run {
  length: number;
}

const ZERO_BYTE = plain(new Uint8Array(1));

export class Unit {
  readonly sections = new Map<string, Section>();
  readonly symbols = new Map<string, AssemblySymbol>();
  readonly budget = new ExpansionBudget();
  /** Instructions that mention a symbol defined further down. */
  readonly waiting: { readonly piece: Content; readonly statement: Statement }[] = [];
  /** Labels with no colon, alone on a line. One that nothing uses may be a misspelt instruction. */
  readonly loneWords: AssemblySymbol[] = [];
  bitness: Bitness;
  section: Section;
  /** From `org`. */
  origin: number | undefined = undefined;
  /** Whether the source names a section or relies on where one starts, so that its pieces must stay as written. */
  arranged = false;
  /** From `.loc`: the line of the compiler's input that the next pieces come from. */
  compiledFrom: Origin | undefined = undefined;

  private modeDeclared: boolean;
  private readonly runs = new Map<Section, Run>();
  /** Encodings by the text of instructions that mention no symbol. */
  private readonly encoded = new Map<string, readonly Encoding[]>();
  private mentions = 0;
  /** Those of symbols with no value yet. */
  private earlyMentions = 0;
  private storedBytes = 0;
  private pieces = 0;

  constructor(
    readonly convention: Convention,
    bitness: Bitness | undefined,
    private readonly reader: FileReader | undefined,
  ) {
    this.bitness = bitness ?? 32;
    this.modeDeclared = bitness !== undefined;
    this.section = this.sectionNamed('.text');
  }

  setMode(bitness: Bitness): void {
    this.bitness = bitness;
    this.modeDeclared = true;
    this.forgetInstructions();
  }

  /** Notes something that only 64-bit code has. */
  suggest64BitMode(): void {
    if (!this.modeDeclared) throw new Needs64BitMode();
  }

  readFile(path: string, at: Position): Uint8Array {
    if (!this.reader) fail(at, `Other files cannot be read here. Paste the contents of '${path}' in.`);
    try {
      return this.reader(path);
    } catch (error) {
      return fail(at, error instanceof Error ? error.message : `Cannot read '${path}'.`);
    }
  }

  sectionNamed(name: string, kind?: SectionKind): Section {
    const section = this.sections.get(name) ?? createSection(name, kind);
    this.sections.set(name, section);
    return section;
  }

  enter(section: Section): void {
    this.section = section;
    this.arranged = true;
  }

  /** Adds to another section, and comes back. */
  within(section: Section, add: () => void): void {
    const outer = this.section;
    this.section = section;
    add();
    this.section = outer;
  }

  symbol(name: string): AssemblySymbol {
    const symbol = this.symbols.get(name) ?? new AssemblySymbol(name);
    this.symbols.set(name, symbol);
    return symbol;
  }

  mention(symbol: AssemblySymbol, at: Position): Expression {
    this.mentions++;
    symbol.mentioned = true;
    if (symbol.definition?.kind === 'number') return symbol.definition;
    const mention = use(symbol, at);
    if (!symbol.home && evaluate(mention).missing) this.earlyMentions++;
    return mention;
  }

  label(symbol: AssemblySymbol, at: Position): void {
    this.claim(symbol, at);
    const run = this.run();
    symbol.home = run;
    symbol.offset = run.length;
    this.section.pieces.push({ kind: 'label', symbol });
  }

  /** The address of the next piece. */
  here(at: Position): Expression {
    const symbol = new AssemblySymbol('');
    symbol.local = true;
    this.label(symbol, at);
    return this.mention(symbol, at);
  }

  sectionStart(at: Position): Expression {
    this.arranged = true;
    this.run();
    return this.mention(this.section.start, at);
  }

  define(symbol: AssemblySymbol, value: Expression, at: Position): void {
    this.claim(symbol, at);
    const number = knownNumber(value);
    symbol.definition = number === undefined ? value : literal(number);
  }

  data(encoding: Encoding, at: Position, count?: Expression): void {
    const isZero = (): boolean => encoding.fields.length === 0 && encoding.bytes.every((byte) => byte === 0);
    if (this.section.kind === 'zeros' && !isZero()) {
      fail(at, `${this.section.name} only reserves space. Put values in .data.`);
    }
    this.add([encoding], at, false, count);
  }

  reserve(bytes: Expression, at: Position): void {
    this.data(ZERO_BYTE, at, bytes);
  }

  /** Space in .bss, whatever the current section. */
  common(symbol: AssemblySymbol, bytes: Expression, alignment: bigint, at: Position): void {
    this.within(this.sectionNamed('.bss'), () => {
      this.align(alignment, at);
      this.label(symbol, at);
      this.reserve(bytes, at);
    });
  }

  /** Bytes that are part of an instruction, such as a prefix on a line of its own. */
  code(encoding: Encoding, at: Position, count?: Expression): void {
    this.add([encoding], at, true, count);
  }

  /** `text` identifies the instruction, so that one which has been seen need not be parsed again. */
  instruction(text: string, at: Position, parse: () => Statement, count?: Expression): void {
    const known = this.encoded.get(text);
    if (known) {
      this.add(known, at, true, count);
      return;
    }
    const { mentions, earlyMentions } = this;
    const statement = parse();
    const encodings = this.earlyMentions === earlyMentions ? selectEncodings(statement, false) : [];
    if (this.mentions === mentions) this.encoded.set(text, encodings);
    // Each copy of a branch has its own distance to go, and so its own size.
    const copies = count && encodings.length !== 1 ? Number(knownNumber(count) ?? 0) : 0;
    this.budget.spend(at, Math.max(copies, 0), 0);
    for (let copy = 0; copy < Math.max(copies, 1); copy++) {
      const piece = this.add(encodings, at, true, copies > 0 ? undefined : count);
      if (encodings.length === 0) this.waiting.push({ piece, statement });
    }
  }

  /** For a change of mode or syntax, after which the same text may be another instruction. */
  forgetInstructions(): void {
    this.encoded.clear();
  }

  align(boundary: bigint, at: Position, padding: Partial<Pick<Alignment, 'fill' | 'mostBytes'>> = {}): void {
    this.raiseAlignment(boundary, at);
    const { fill = 0, mostBytes = Number.POSITIVE_INFINITY } = padding;
    const { bitness } = this;
    this.endRun();
    this.section.pieces.push({
      kind: 'alignment',
      boundary: Number(boundary),
      fill,
      mostBytes,
      bitness,
      address: 0,
      size: 0,
    });
  }

  raiseAlignment(boundary: bigint, at: Position): void {
    if (boundary < 1n || boundary > LIMITS.alignment || boundary & (boundary - 1n)) {
      fail(at, `An alignment must be a power of two, up to ${inMiB(LIMITS.alignment)}.`);
    }
    this.section.alignment = Math.max(this.section.alignment, Number(boundary));
  }

  private claim(symbol: AssemblySymbol, at: Position): void {
    if (symbol.definedAt) fail(at, `'${symbol.name}' is already defined, on line ${symbol.definedAt.line.number}.`);
    symbol.definedAt = at;
  }

  private run(): Run {
    const known = this.runs.get(this.section);
    if (known) return known;
    const run = { length: 0 };
    this.runs.set(this.section, run);
    this.section.start.home = run;
    return run;
  }

  private endRun(): void {
    this.run();
    this.runs.set(this.section, { length: 0 });
  }

  private add(encodings: readonly Encoding[], at: Position, isCode: boolean, count?: Expression): Content {
    const { section, bitness } = this;
    if (isCode && section.kind === 'zeros') fail(at, `${section.name} cannot hold instructions. Put them in .text.`);
    const copies = count ? knownNumber(count) : 1n;
    if (encodings.length === 1 && copies !== undefined) this.run().length += encodings[0].bytes.length * Number(copies);
    else this.endRun();
    // The full check comes with the layout; this one stops a macro that makes data without end.
    this.storedBytes += encodings[0]?.bytes.length ?? 0;
    if (this.storedBytes > LIMITS.storedBytes) fail(at, TOO_MUCH_STORED);
    if (++this.pieces > LIMITS.pieces) {
      fail(at, `There are over ${inFigures(LIMITS.pieces)} instructions and items of data. Use incbin for a table.`);
    }
    const origin = (isCode && this.compiledFrom) || outermost(at.line);
    const piece: Content = {
      kind: 'content',
      at,
      origin,
      isCode,
      bitness,
      encodings,
      choice: 0,
      count,
      address: 0,
      size: 0,
    };
    section.pieces.push(piece);
    return piece;
  }
}
