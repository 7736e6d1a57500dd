/** Prepares GNU as source: comments go, and each statement gets a line of its own. */
import { fail, type Position, type SourceLine, startOf } from '../source.ts';

/** A C++ name such as `square(int):`, as Compiler Explorer shows it. */
export const DEMANGLED_LABEL = /^([A-Za-z_][^#"%$(]*\([^#"%$]*):\s*$/;

const SPECIAL = /"(?:[^"\\]|\\.)*"|'(?:\\.|.)'?|\/\*|\/\/|[#;]/g;
const LABEL_BEFORE_BLOCK = /^\s*[\w.$]+:(?=\s*\.(?:rept|irpc?|endr|if\w*|else\w*|endif|endm)\b)/;
/** A statement keeps its columns up to here; padding every statement of a huge line would take too much memory. */
const WIDEST_INDENT = 400;

interface Scan {
  readonly statements: SourceLine[];
  /** The start of a block comment that is still open. */
  comment: Position | undefined;
}

function addStatement(scan: Scan, line: SourceLine, start: number, text: string): void {
  if (!/\S/.test(text)) return;
  const label = LABEL_BEFORE_BLOCK.exec(text)?.[0];
  if (label) {
    addStatement(scan, line, start, label);
    addStatement(scan, line, start + label.length, text.slice(label.length));
  } else if (text === line.text) scan.statements.push(line);
  else scan.statements.push({ ...line, text: ' '.repeat(Math.min(start, WIDEST_INDENT)) + text });
}

function scanLine(scan: Scan, line: SourceLine): void {
  const { text } = line;
  let [start, at, statement] = [0, 0, ''];
  while (at < text.length) {
    if (scan.comment) {
      const close = text.indexOf('*/', at);
      if (close < 0) break;
      statement += ' '.repeat(close + 2 - at);
      [at, scan.comment] = [close + 2, undefined];
    }
    SPECIAL.lastIndex = at;
    const { 0: found, index } = SPECIAL.exec(text) ?? { 0: '#', index: text.length };
    statement += text.slice(at, index);
    at = index + found.length;
    if (found === '#' || found === '//') break;
    if (found === '/*') {
      scan.comment = { line, column: index + 1 };
      statement += '  ';
    } else if (found === ';') {
      addStatement(scan, line, start, statement);
      [start, statement] = [at, ''];
    } else statement += found;
  }
  addStatement(scan, line, start, statement);
}

/** Puts quotes around demangled names, where they are defined and where they are branched to. */
function quoteDemangled(lines: SourceLine[]): SourceLine[] {
  const names = new Set(lines.flatMap(({ text }) => DEMANGLED_LABEL.exec(text)?.[1] ?? []));
  if (names.size === 0) return lines;
  return lines.map((line) => {
    const [, before, name] =
      /^(\s+(?:call[lq]?|j[a-z]+)\s+|)(.*)$/.exec(line.text.trimEnd().replace(/(:|@PLT)$/, '')) ?? [];
    if (!names.has(name) && !(before && /^[\w:]+\([^%]*\)$/.test(name))) return line;
    return { ...line, text: `${before}"${name}"${before ? '' : ':'}` };
  });
}

export function gasStatements(lines: readonly SourceLine[]): SourceLine[] {
  const scan: Scan = { statements: [], comment: undefined };
  for (const line of lines) {
    if (!scan.comment && /^#(?:include\s*[<"]|define\s+[A-Z_]|ifn?def\s)/.test(line.text)) {
      fail(startOf(line), `This needs the C preprocessor. Run 'gcc -E ${line.file}' and assemble its output.`);
    }
    // A slash starts a comment too, but only at the start of a line.
    if (scan.comment || !/^\s*\/(?!\*)/.test(line.text)) scanLine(scan, line);
  }
  if (scan.comment) fail(scan.comment, "This comment has no '*/'.");
  return quoteDemangled(scan.statements);
}
