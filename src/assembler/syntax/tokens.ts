/** Splits a line into tokens, and reads through them. */
import { fail, type Position, type SourceLine } from '../source.ts';

export interface Token extends Position {
  readonly kind: 'name' | 'number' | 'string' | 'mark' | 'end';
  readonly text: string;
}

/** A pattern whose groups are: leading space, comment, name, number, string, mark. */
export type Lexicon = RegExp;

/** A float with a signed exponent comes first, so that the sign is not taken for an operator. */
const NUMBER = /0[xX][\da-fA-F_.]+[pP][+-]\d+|(?:0[fd])?\d[\d_]*(?:\.[\d_]*)?[eE][+-]\d+(?!\w)|\d[\w.]*/;

export function lexicon(parts: { comment: RegExp; name: RegExp; string: RegExp; mark: RegExp }): Lexicon {
  const groups = [parts.comment, parts.name, NUMBER, parts.string, parts.mark].map((part) => `(${part.source})`);
  return new RegExp(`([\\s\\u200b]*)(?:${groups.join('|')}|$)`, 'y');
}

function refuseCharacter(line: SourceLine, from: number): never {
  const column = from + line.text.slice(from).search(/[^\s\u200b]/) + 1;
  const [character] = line.text.slice(column - 1);
  if ('\'"`'.includes(character)) fail({ line, column }, 'This string has no closing quote.');
  const code = (character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0');
  const pasted = /[\u2010-\u201f\u2212]/.test(character) ? ' Retype it as a plain quote or minus sign.' : '';
  return fail({ line, column }, `Unexpected character '${character}' (U+${code}).${pasted}`);
}

export function tokenize(line: SourceLine, pattern: Lexicon, from = 0): Token[] {
  const tokens: Token[] = [];
  for (let at = from; at < line.text.length; at = pattern.lastIndex) {
    pattern.lastIndex = at;
    const { 1: space, 3: name, 4: number, 5: string, 6: mark } = pattern.exec(line.text) ?? refuseCharacter(line, at);
    const text = name ?? number ?? string ?? mark;
    if (text === undefined) break;
    const kind = name ? 'name' : number ? 'number' : string ? 'string' : 'mark';
    tokens.push({ kind, text, line, column: at + space.length + 1 });
  }
  return tokens;
}

const OPENING = new Set(['(', '[', '{']);
const CLOSING = new Set([')', ']', '}']);

export class Cursor {
  index = 0;
  private readonly end: Token;

  /** `start` stands in for the end of an empty list. */
  constructor(
    readonly tokens: readonly Token[],
    start: Position,
  ) {
    const last = tokens.at(-1);
    const column = last ? last.column + last.text.length : start.column;
    this.end = { kind: 'end', text: '', line: (last ?? start).line, column };
  }

  get atEnd(): boolean {
    return this.index >= this.tokens.length;
  }

  peek(ahead = 0): Token {
    return this.tokens[this.index + ahead] ?? this.end;
  }

  /** A token's text in lower case, for matching keywords. */
  word(ahead = 0): string {
    return this.peek(ahead).text.toLowerCase();
  }

  next(): Token {
    return this.tokens[this.index++] ?? this.end;
  }

  accept(word: string): boolean {
    if (this.word() !== word) return false;
    this.index++;
    return true;
  }

  expect(word: string): void {
    if (!this.accept(word)) this.refuse(`'${word}'`);
  }

  expectKind(kind: Token['kind']): Token {
    return this.peek().kind === kind ? this.next() : this.refuse(`a ${kind}`);
  }

  expectEnd(): void {
    if (!this.atEnd) this.refuse('a comma or the end of the line');
  }

  refuse(wanted: string): never {
    const found = this.atEnd ? 'the line ends' : `found '${this.peek().text}'`;
    return fail(this.peek(), `Expected ${wanted}, but ${found}.`);
  }

  /** Items between commas, up to the end of the line. */
  list<Item>(read: () => Item): Item[] {
    const items: Item[] = [];
    if (this.atEnd) return items;
    do items.push(read());
    while (this.accept(','));
    return items;
  }

  /** The tokens up to the next comma or closing bracket that is not within brackets. */
  argument(): Token[] {
    const from = this.index;
    for (let depth = 0; !this.atEnd; this.index++) {
      const { text } = this.peek();
      if (depth === 0 && (text === ',' || CLOSING.has(text))) break;
      if (OPENING.has(text)) depth++;
      if (CLOSING.has(text)) depth--;
    }
    return this.tokens.slice(from, this.index);
  }

  /** The tokens up to the next space or comma as one word, for names such as `.note.GNU-stack`. */
  unbrokenWord(): string {
    if (this.atEnd) this.refuse('a name');
    let last = this.next();
    let text = last.text;
    while (!this.atEnd && this.word() !== ',' && this.peek().column === last.column + last.text.length) {
      last = this.next();
      text += last.text;
    }
    return text;
  }

  rest(): Token[] {
    const tokens = this.tokens.slice(this.index);
    this.index = this.tokens.length;
    return tokens;
  }
}

export function spell(tokens: readonly Token[], separator = ' '): string {
  return tokens.map((token) => token.text).join(separator);
}
