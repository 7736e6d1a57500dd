/**
 * C++ symbol names in readable form, by the Itanium C++ ABI's grammar (section 5.1). Expressions in template arguments
 * and `decltype` are left out: a function with one in its signature is shown by its name alone.
 */
import { each, listOf, packOf, plain, pointing, qualified, show, type Type, withArguments } from './types.ts';
import {
  ABBREVIATIONS,
  ABOUT_FUNCTIONS,
  ABOUT_NAMES,
  ABOUT_TYPES,
  BUILT_IN_TYPES,
  LITERAL_SUFFIXES,
  OPERATORS,
} from './vocabulary.ts';

/** Substitutions can make a short symbol stand for an enormous name. */
const LONGEST_TEXT = 2 ** 14;
const DEEPEST_NESTING = 128;
const POINTER_MARKS: Readonly<Record<string, string>> = { P: '*', R: '&', O: '&&' };

class NotUnderstood extends Error {}

function giveUp(): never {
  throw new NotUnderstood();
}

interface Name {
  readonly text: string;
  /** Of a member function. */
  readonly qualifiers?: string;
  /** Set when the name ends in template arguments. */
  readonly templateArguments?: readonly Type[];
  /** Constructors, destructors and conversions state no return type. */
  readonly returnsNothing?: boolean;
}

/** The last name of a scope, with no template arguments or tags: what its constructor is called. */
function className(scope: string): string {
  let bare = scope;
  for (let before = ''; bare !== before; ) [before, bare] = [bare, bare.replace(/<[^<>]*>|\[abi:\w+\]/g, '')];
  return bare.slice(bare.lastIndexOf(':') + 1);
}

class Parser {
  /** The outermost function's name, once it has been read. */
  functionName: string | undefined;
  private at = 2;
  private depth = 0;
  private readonly substitutions: Type[] = [];
  private templateArguments: readonly Type[] = [];
  private isInLambda = false;

  constructor(private readonly symbol: string) {}

  whole(): string {
    const text = this.encoding();
    return this.at === this.symbol.length ? text : giveUp();
  }

  private sees(pattern: RegExp): boolean {
    return pattern.test(this.symbol.slice(this.at, this.at + 3));
  }

  private take(code: string): boolean {
    const isNext = this.symbol.startsWith(code, this.at);
    if (isNext) this.at += code.length;
    return isNext;
  }

  /** Takes what a pattern, anchored with ^, matches. */
  private match(pattern: RegExp): RegExpExecArray | undefined {
    const found = pattern.exec(this.symbol.slice(this.at)) ?? undefined;
    this.at += found?.[0].length ?? 0;
    return found;
  }

  private lookUp(table: ReadonlyMap<string, string>): string | undefined {
    const code = [1, 2, 3]
      .map((length) => this.symbol.slice(this.at, this.at + length))
      .find((each) => table.has(each));
    return code !== undefined && this.take(code) ? table.get(code) : undefined;
  }

  private nested<T>(read: () => T): T {
    if (++this.depth > DEEPEST_NESTING) giveUp();
    const result = read();
    this.depth--;
    return result;
  }

  private remember(type: Type): Type {
    if (type.left.length + type.right.length > LONGEST_TEXT) giveUp();
    this.substitutions.push(type);
    return type;
  }

  private encoding(showsResult = true): string {
    const special = this.specialName();
    if (special !== undefined) return special;
    const { text, qualifiers = '', templateArguments, returnsNothing } = this.name();
    if (this.depth === 0) this.functionName = text;
    if (this.sees(/^(E|$)/)) return text;
    if (templateArguments) this.templateArguments = templateArguments;
    const result = templateArguments && !returnsNothing ? this.type() : undefined;
    const signature = `${text}${this.parameters()}${qualifiers}`;
    return result && showsResult ? `${result.left}${result.right ? '' : ' '}${signature}${result.right}` : signature;
  }

  private specialName(): string | undefined {
    const aboutType = this.lookUp(ABOUT_TYPES);
    if (aboutType) return `${aboutType} ${show(this.type())}`;
    if (this.take('TC')) {
      const derived = show(this.type());
      this.ordinal();
      return `construction vtable for ${show(this.type())}-in-${derived}`;
    }
    const aboutName = this.lookUp(ABOUT_NAMES);
    if (aboutName) return `${aboutName} ${this.name().text}`;
    const aboutFunction = this.lookUp(ABOUT_FUNCTIONS);
    if (!aboutFunction) return undefined;
    this.match(/^(n?\d+_){1,2}/);
    return `${aboutFunction} ${this.nested(() => this.encoding())}`;
  }

  private parameters(): string {
    const types: Type[] = [];
    while (!this.sees(/^([RO]?E|$)/)) types.push(this.type());
    return `(${listOf(types).replace(/^void$/, '')})`;
  }

  private name(): Name {
    return this.nested(() => {
      if (this.take('N')) return this.nestedName();
      if (this.take('Z')) return this.localName();
      const name = this.unqualifiedName(this.take('St') ? 'std' : '');
      if (!this.sees(/^I/)) return name;
      this.remember(plain(name.text));
      return this.instance(name);
    });
  }

  private nestedName(): Name {
    const qualifiers = this.qualifiers() + this.referenceQualifier();
    let name: Name = { text: '' };
    while (!this.take('E')) {
      if (this.take('M')) continue;
      if (this.sees(/^S/)) {
        name = { text: this.take('St') ? 'std' : show(this.substitution()) };
        continue;
      }
      if (this.sees(/^T/)) name = { text: show(this.templateParameter()) };
      else name = this.sees(/^I/) ? this.instance(name) : this.unqualifiedName(name.text);
      if (!this.sees(/^E/)) this.remember(plain(name.text));
    }
    return { ...name, qualifiers };
  }

  private localName(): Name {
    const outer = this.templateArguments;
    const scope = this.encoding(false);
    if (!this.take('E')) giveUp();
    const name = this.take('s') ? { text: 'string literal' } : this.name();
    this.match(/^(_\d|__\d+_)/);
    if (outer.length > 0) this.templateArguments = outer;
    return { ...name, text: `${scope}::${name.text}` };
  }

  private unqualifiedName(scope: string): Name {
    const returnsNothing = this.sees(/^(C[1-5]|D[0-5]|cv)/);
    let text = this.ownName(scope);
    while (this.take('B')) text += `[abi:${this.sourceName()}]`;
    return { text: scope === '' ? text : `${scope}::${text}`, returnsNothing };
  }

  private ownName(scope: string): string {
    if (this.take('L') || this.sees(/^\d/)) return this.sourceName();
    if (this.match(/^C[1-5]/)) return className(scope);
    if (this.match(/^D[0-5]/)) return `~${className(scope)}`;
    if (this.take('Ut')) return `{unnamed type#${this.ordinal() + 1}}`;
    if (this.take('Ul')) return this.lambda();
    if (this.take('cv')) return `operator ${show(this.type())}`;
    if (this.take('li')) return `operator"" ${this.sourceName()}`;
    const operator = this.lookUp(OPERATORS) ?? giveUp();
    return `operator${/^\w/.test(operator) ? ' ' : ''}${operator}`;
  }

  private lambda(): string {
    const wasInLambda = this.isInLambda;
    this.isInLambda = true;
    const parameters = this.parameters();
    this.isInLambda = wasInLambda;
    return this.take('E') ? `{lambda${parameters}#${this.ordinal() + 1}}` : giveUp();
  }

  private sourceName(): string {
    const length = Number((this.match(/^\d+/) ?? giveUp())[0]);
    if (this.at + length > this.symbol.length) giveUp();
    this.at += length;
    const text = this.symbol.slice(this.at - length, this.at);
    return text.startsWith('_GLOBAL__N') ? '(anonymous namespace)' : text;
  }

  /** "_" is 0, "0_" is 1, and so on. */
  private ordinal(radix = 10): number {
    const digits = (this.match(/^([0-9A-Z]*)_/) ?? giveUp())[1];
    return digits === '' ? 0 : Number.parseInt(digits, radix) + 1;
  }

  private qualifiers(): string {
    const [isRestricted, isVolatile, isConstant] = [this.take('r'), this.take('V'), this.take('K')];
    return (isConstant ? ' const' : '') + (isVolatile ? ' volatile' : '') + (isRestricted ? ' restrict' : '');
  }

  private referenceQualifier(): string {
    return this.take('R') ? ' &' : this.take('O') ? ' &&' : '';
  }

  private substitution(): Type {
    const abbreviation = this.lookUp(ABBREVIATIONS);
    if (abbreviation) return plain(abbreviation);
    this.take('S');
    const type = this.substitutions[this.ordinal(36)] ?? giveUp();
    return type.parameter === undefined ? type : this.argumentAt(type.parameter);
  }

  private templateParameter(): Type {
    this.take('T');
    return this.argumentAt(this.ordinal());
  }

  private argumentAt(index: number): Type {
    const type = this.isInLambda ? plain(`auto:${index + 1}`) : (this.templateArguments[index] ?? giveUp());
    return { ...type, parameter: index };
  }

  private instance(name: Name): Name {
    this.take('I');
    const templateArguments = this.nested(() => this.argumentList());
    return { ...name, text: withArguments(name.text, templateArguments), templateArguments };
  }

  private argumentList(): Type[] {
    const types: Type[] = [];
    while (!this.take('E')) {
      if (this.match(/^[IJ]/)) types.push(packOf(this.nested(() => this.argumentList())));
      else types.push(this.take('L') ? plain(this.literal()) : this.type());
    }
    return types;
  }

  private literal(): string {
    const type = show(this.type());
    const value = (this.match(/^(n?[0-9a-f]*)E/) ?? giveUp())[1].replace('n', '-');
    if (type === 'bool') return String(value !== '0');
    const suffix = LITERAL_SUFFIXES.get(type);
    return suffix === undefined ? `(${type})${value}` : value + suffix;
  }

  private type(): Type {
    const builtIn = this.lookUp(BUILT_IN_TYPES);
    if (builtIn) return plain(builtIn);
    if (!this.sees(/^(S[^t]|T)/))
      return this.remember({ ...this.nested(() => this.compoundType()), parameter: undefined });
    const type = this.sees(/^T/) ? this.remember(this.templateParameter()) : this.substitution();
    return this.sees(/^I/) ? this.remember(plain(this.instance({ text: show(type) }).text)) : type;
  }

  private compoundType(): Type {
    const qualifiers = this.qualifiers();
    if (this.sees(/^(F|DoF)/)) return this.functionType(qualifiers);
    if (qualifiers) return each(this.type(), (type) => qualified(type, qualifiers));
    const mark = POINTER_MARKS[this.match(/^[PRO]/)?.[0] ?? ''];
    if (mark) return each(this.type(), (type) => pointing(type, mark));
    if (this.take('M')) {
      const owner = show(this.type());
      return pointing(this.type(), `${owner}::*`);
    }
    if (this.take('Dp')) return this.type();
    if (this.take('C')) return plain(`${show(this.type())} _Complex`);
    const lanes = this.match(/^Dv(\d+)_/);
    if (lanes) return plain(`${show(this.type())} __vector(${lanes[1]})`);
    const bound = this.match(/^A(\d*)_/);
    if (!bound) return plain(this.name().text);
    const { left, right, kind } = this.type();
    return { kind: 'array', left, right: ` [${bound[1]}]${kind === 'array' ? right.trimStart() : right}` };
  }

  private functionType(qualifiers: string): Type {
    const exceptions = this.take('Do') ? ' noexcept' : '';
    this.match(/^FY?/);
    const { left, right } = this.type();
    const signature = this.parameters() + qualifiers + this.referenceQualifier() + exceptions;
    return this.take('E') ? { kind: 'function', left, right: signature + right } : giveUp();
  }
}

/** Any other name is returned as it is. */
export function demangle(symbol: string): string {
  const [, mangled, suffixes] = /^(_Z[\w$]+)((?:\.\w+)*)$/.exec(symbol) ?? [];
  if (mangled === undefined || symbol.length > LONGEST_TEXT) return symbol;
  const clones = suffixes.replace(/\.\w+(\.\d+)*/g, ' [clone $&]');
  const parser = new Parser(mangled);
  try {
    return parser.whole() + clones;
  } catch (error) {
    if (!(error instanceof NotUnderstood)) throw error;
    return parser.functionName === undefined ? symbol : parser.functionName + clones;
  }
}
