/** Single-line macros: what %define, %xdefine and %assign make. */
import { inFigures, LIMITS } from '../limits.ts';
import { fail, type Position } from '../source.ts';
import { Cursor, type Token } from '../syntax/tokens.ts';

/** A token takes about as much work as this many characters of plain text. */
const TOKEN_COST = 8;

interface Define {
  readonly parameters: readonly string[] | undefined;
  readonly body: readonly Token[];
}

/** A table whose names may each be defined to ignore case. */
export class NameTable<Entry> {
  private readonly exact = new Map<string, Entry>();
  private readonly anyCase = new Map<string, Entry>();

  get(name: string): Entry | undefined {
    return this.exact.get(name) ?? (this.anyCase.size > 0 ? this.anyCase.get(name.toLowerCase()) : undefined);
  }

  set(name: string, entry: Entry, ignoresCase: boolean): void {
    if (ignoresCase) this.anyCase.set(name.toLowerCase(), entry);
    else this.exact.set(name, entry);
  }

  delete(name: string): void {
    this.exact.delete(name);
    this.anyCase.delete(name.toLowerCase());
  }
}

/** Joins the tokens on either side of each `%+`. */
function paste(tokens: readonly Token[]): Token[] {
  const pasted: Token[] = [];
  for (let index = 0; index < tokens.length; index++) {
    const left = tokens[index].text === '%+' && index + 1 < tokens.length ? pasted.pop() : undefined;
    pasted.push(left ? { ...left, text: left.text + tokens[++index].text } : tokens[index]);
  }
  return pasted;
}

export class Defines {
  readonly table = new NameTable<Define>();
  /** The macros being expanded. None is expanded within itself. */
  private readonly active = new Set<Define>();
  private depth = 0;
  private produced = 0;

  /** `spend` is told how much each line grew, in characters. */
  constructor(private readonly spend: (at: Position, characters: number) => void) {}

  expand(tokens: readonly Token[]): readonly Token[] {
    this.produced = 0;
    const expanded = this.expandAll(tokens);
    return expanded.some((token) => token.text === '%+') ? this.expandAll(paste(expanded)) : expanded;
  }

  private expandAll(tokens: readonly Token[]): readonly Token[] {
    if (!tokens.some((token) => this.table.get(token.text))) return tokens;
    if (++this.depth > LIMITS.nesting) fail(tokens[0], `Macros nest more than ${LIMITS.nesting} deep.`);
    const cursor = new Cursor(tokens, tokens[0]);
    const result: Token[] = [];
    while (!cursor.atEnd) {
      const token = cursor.next();
      const define = this.table.get(token.text);
      const applies = define && !this.active.has(define) && (!define.parameters || cursor.word() === '(');
      for (const produced of applies ? this.invoke(define, token, cursor) : [token]) result.push(produced);
    }
    this.depth--;
    return result;
  }

  private invoke(define: Define, name: Token, cursor: Cursor): readonly Token[] {
    const { parameters = [], body } = define;
    let values: (readonly Token[])[] = [];
    if (define.parameters) {
      cursor.expect('(');
      if (cursor.word() !== ')') values = cursor.list(() => this.expandAll(cursor.argument()));
      cursor.expect(')');
      if (values.length !== parameters.length) {
        fail(name, `'${name.text}' takes ${parameters.length} parameters, not ${values.length}.`);
      }
    }
    // Errors in the result point at the use.
    const { line, column } = name;
    const replaced = body.flatMap((token) => {
      const value = values[parameters.indexOf(token.text)] ?? [{ ...token, line, column }];
      this.produced += value.length;
      if (this.produced > LIMITS.lineTokens)
        fail(name, `This expands to more than ${inFigures(LIMITS.lineTokens)} tokens.`);
      for (const { text } of value) this.spend(name, text.length + TOKEN_COST);
      return value;
    });
    this.active.add(define);
    const result = this.expandAll(replaced);
    this.active.delete(define);
    return result;
  }
}
