/** The macro language of GNU as: .macro, .rept, .irp, .if and .include. It hands other lines to the parser. */
import { decodeText } from '../../support/text.ts';
import { replaceWithinLimit } from '../limits.ts';
import { splitLines } from '../lines.ts';
import { fail, type Position, type SourceLine, startOf } from '../source.ts';
import { type BlockMarkers, blockBody, Conditionals } from '../syntax/blocks.ts';
import { parseConstant } from '../syntax/expressions.ts';
import { Cursor, tokenize } from '../syntax/tokens.ts';
import type { Unit } from '../unit.ts';
import { GAS_LEXICON } from './grammar.ts';
import { GasParser } from './parser.ts';
import { gasStatements } from './statements.ts';

interface Parameter {
  readonly name: string;
  readonly fallback: string;
  readonly qualifier: string | undefined;
}

interface Macro {
  readonly parameters: readonly Parameter[];
  readonly body: readonly SourceLine[];
}

/** A line's first word after any label, and where its operands start. */
interface Head {
  readonly line: SourceLine;
  readonly word: string;
  readonly from: number;
}

const HEAD = /^(\s*(?:[\w.$]+:\s*)?)([\w.$]+)(?![\w.$]|\s*[:=])/;
const MACRO_BLOCK: BlockMarkers = { opens: /^\s*\.macro\b/i, closes: /^\s*\.endm\b/i, closer: '.endm' };
const REPEAT_BLOCK: BlockMarkers = { opens: /^\s*\.(rept|irpc?)\b/i, closes: /^\s*\.endr\b/i, closer: '.endr' };

const SIGN_TESTS = new Map<string, (value: bigint) => boolean>([
  ['', (value) => value !== 0n],
  ['ne', (value) => value !== 0n],
  ['eq', (value) => value === 0n],
  ['lt', (value) => value < 0n],
  ['le', (value) => value <= 0n],
  ['gt', (value) => value > 0n],
  ['ge', (value) => value >= 0n],
]);

/** Arguments are apart by commas or spaces, except within quotes or parentheses, or around an operator. */
function splitArguments(text: string): string[] {
  const values: string[] = [];
  let [current, depth] = ['', 0];
  const tidied = text.trim().replace(/"(?:[^"\\]|\\.)*"|\s+/g, (match) => (match[0] === '"' ? match : ' '));
  const parts = tidied.match(/"(?:[^"\\]|\\.)*"| ?[,=+*/|&^<>] ?| - |./g) ?? [];
  for (const part of parts) {
    if (depth === 0 && (part === ' ' || part.trim() === ',')) {
      values.push(current);
      current = '';
      continue;
    }
    if (part === '(' || part === '[') depth++;
    if (part === ')' || part === ']') depth--;
    current += part[0] === '"' ? part : part.trim() || part;
  }
  return parts.length > 0 ? [...values, current] : [];
}

function unquoted(text: string): string {
  return text.replace(/^"(.*)"$/, '$1');
}

function bind({ parameters }: Macro, written: readonly string[], at: Position): Map<string, string> {
  const values = new Map<string, string>();
  for (const [index, text] of written.entries()) {
    const [, keyword, value] = /^(\w+)=(.*)$/.exec(text) ?? [];
    if (parameters.some(({ name }) => name === keyword)) {
      values.set(keyword, unquoted(value));
      continue;
    }
    const { name, qualifier } =
      parameters[index] ?? fail(at, `This macro takes ${parameters.length} parameters at most.`);
    values.set(name, qualifier === 'vararg' ? written.slice(index).join(', ') : unquoted(text));
    if (qualifier === 'vararg') break;
  }
  for (const { name, fallback, qualifier } of parameters) {
    if (!values.get(name) && qualifier === 'req') fail(at, `The macro needs a value for '${name}'.`);
    values.set(name, values.get(name) || fallback);
  }
  return values;
}

class MacroProcessor {
  private readonly macros = new Map<string, Macro>();
  /** `\@`. */
  private expansions = 0;
  private ended = false;

  constructor(
    private readonly unit: Unit,
    private readonly parser: GasParser,
  ) {}

  /** Says whether an .exitm ended it. */
  run(lines: readonly SourceLine[]): boolean {
    const conditionals = new Conditionals();
    for (let index = 0; index < lines.length && !this.ended; index++) {
      const line = lines[index];
      const [matched = '', label = '', written = ''] = HEAD.exec(line.text) ?? [];
      const head = { line, word: written.toLowerCase(), from: matched.length };
      const { word } = head;
      if (this.conditional(head, conditionals) || !conditionals.active) continue;
      if (word === '.exitm') return true;
      const markers =
        word === '.macro' ? MACRO_BLOCK : ['.rept', '.irp', '.irpc'].includes(word) ? REPEAT_BLOCK : undefined;
      const macro = this.macros.get(word);
      if (markers) {
        const body = blockBody(lines, index, markers);
        index += body.length + 1;
        if (word === '.macro') this.define(head, body);
        else if (this.repeat(head, body)) return true;
      } else if (macro) {
        this.parser.statement({ ...line, text: label });
        this.invoke(macro, head);
      } else if (label.includes(':') || !(this.directive(head) || this.parser.skips(word))) this.parser.statement(line);
    }
    if (!this.ended) conditionals.checkClosed();
    return false;
  }

  private operands({ line, from }: Head): Cursor {
    return new Cursor(tokenize(line, GAS_LEXICON, from), { line, column: from + 1 });
  }

  private number(head: Head): bigint {
    const cursor = this.operands(head);
    const value = parseConstant(cursor, this.parser.grammar);
    cursor.expectEnd();
    return value;
  }

  /** Says whether the line was one of the .if family. */
  private conditional(head: Head, conditionals: Conditionals): boolean {
    const { word, line } = head;
    if (word.startsWith('.if')) conditionals.begin(startOf(line), () => this.test(word.slice('.if'.length), head));
    else if (word === '.elseif') conditionals.otherwise(startOf(line), () => this.test('', head));
    else if (word === '.else') conditionals.otherwise(startOf(line), () => true);
    else if (word === '.endif') conditionals.end(startOf(line));
    else return false;
    return true;
  }

  private test(kind: string, head: Head): boolean {
    const signTest = SIGN_TESTS.get(kind);
    if (signTest) return signTest(this.number(head));
    const text = head.line.text.slice(head.from).trim();
    const [, negated, subject] =
      /^(n|not)?(def|b|c|eqs|es)$/.exec(kind) ?? fail(startOf(head.line), `'.if${kind}' is not supported.`);
    const [left, right = ''] = text.split(',').map((part) => unquoted(part.trim()));
    if (subject === 'def') return (this.unit.symbols.get(text)?.definedAt !== undefined) !== Boolean(negated);
    return (subject === 'b' ? text === '' : left === right) !== Boolean(negated);
  }

  /** Says whether the line was one of the directives here that take no block. */
  private directive(head: Head): boolean {
    const { word, line } = head;
    if (word === '.end') this.ended = true;
    else if (word === '.purgem') this.macros.delete(this.operands(head).word());
    else if (word === '.endm' || word === '.endr') fail(startOf(line), `This '${word}' closes nothing.`);
    else if (word === '.include') {
      const at = this.operands(head).expectKind('string');
      const path = at.text.slice(1, -1);
      const lines = gasStatements(splitLines(decodeText(this.unit.readFile(path, at)), path));
      this.unit.budget.nest(at, 1, () => this.runCounted(lines, at));
    } else return false;
    return true;
  }

  private define({ line, from }: Head, body: readonly SourceLine[]): void {
    const [name, ...written] = splitArguments(line.text.slice(from));
    if (!name) fail(startOf(line), 'A macro needs a name.');
    const parameters = written.map((text) => {
      const match =
        /^(\w+)(?::(req|vararg))?(?:=(.*))?$/.exec(text) ?? fail(startOf(line), `'${text}' is not a parameter.`);
      return { name: match[1], qualifier: match[2], fallback: unquoted(match[3] ?? '') };
    });
    this.macros.set(name.toLowerCase(), { parameters, body });
  }

  private runCounted(lines: readonly SourceLine[], at: Position): boolean {
    this.unit.budget.spendOn(at, lines);
    return this.run(lines);
  }

  private substitute(
    body: readonly SourceLine[],
    values: ReadonlyMap<string, string>,
    usedAt?: SourceLine,
  ): SourceLine[] {
    const lines = body.map((line) => {
      const text = replaceWithinLimit(line, /\\(\w+|@|\(\))/g, ([match, name]) =>
        name === '()' ? '' : (values.get(name) ?? match),
      );
      this.unit.budget.spend(startOf(line), 0, Math.max(0, text.length - line.text.length));
      return { ...line, text, usedAt: usedAt ?? line.usedAt };
    });
    // An argument may hold several statements.
    return gasStatements(lines);
  }

  private invoke(macro: Macro, { line, from }: Head): void {
    const at = startOf(line);
    const values = bind(macro, splitArguments(line.text.slice(from)), at).set('@', String(this.expansions++));
    this.unit.budget.nest(at, 1, () => this.runCounted(this.substitute(macro.body, values, line), at));
  }

  /** Says whether an .exitm ended it. */
  private repeat(head: Head, body: readonly SourceLine[]): boolean {
    const { word, line, from } = head;
    const at = startOf(line);
    const [name = '', ...written] = word === '.rept' ? [] : splitArguments(line.text.slice(from));
    const values = word === '.irpc' ? [...unquoted(written.join(''))] : written.map(unquoted);
    const count = word === '.rept' ? Number(this.number(head)) : Math.max(1, values.length);
    if (count < 0) fail(at, `The count is negative (${count}).`);
    let exited = false;
    this.unit.budget.nest(at, count, () => {
      for (let done = 0; done < count && !exited; done++) {
        exited = this.runCounted(
          word === '.rept' ? body : this.substitute(body, new Map([[name, values[done] ?? '']])),
          at,
        );
      }
    });
    return exited;
  }
}

export function parseGas(lines: readonly SourceLine[], unit: Unit, startsInIntelSyntax: boolean): void {
  const parser = new GasParser(unit, startsInIntelSyntax);
  new MacroProcessor(unit, parser).run(gasStatements(lines));
  parser.finish();
}
