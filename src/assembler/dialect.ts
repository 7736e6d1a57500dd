/** Tells NASM from GNU as, and AT&T operands from Intel ones, by what the lines of a source look like. */
import { DEMANGLED_LABEL } from './gas/statements.ts';
import type { SourceLine } from './source.ts';

export type Dialect = 'nasm' | 'att' | 'gasIntel';

const REGISTER = '(?:[re]?(?:[abcd]x|[sd]i|[sb]p)|[abcd][lh]|rip|r\\d+[bwd]?|x?mm\\d+|st|[c-gs]s|[cd]r\\d)';
const LABEL = '\\s*(?:[\\w.$]+:\\s*)?';

const pattern = (source: string): RegExp => new RegExp(source, 'i');

const NASM_SIGN = pattern(
  `^${LABEL}(?:%[a-z]|\\[?(?:section|segment|bits|global|extern|org|default|times|struc|align)\\s+[^\\s=]|` +
    '(?:[\\w.]+\\s+)?(?:d[bwdqt]|res[bwdqt]|equ)\\s+[^\\s=])',
);
const GAS_DIRECTIVE = pattern(
  `^${LABEL}\\.(?:text|data|bss|section|globa?l|file|(?:intel|att)_syntax|code(?:16|32|64)\\w*|(?:p2|b)?align|byte|short|` +
    'word|long|int|quad|asci[iz]|string|zero|space|fill|float|double|l?comm|equ|set|rept|irpc?|macro|if|include|incbin|' +
    'cfi_\\w+)(?:\\s*$|\\s+(?![\\s:]|d[bwdqt]\\s|res[bwdqt]\\s|equ\\s))|^\\s*\\d+:',
);
const ATT_REGISTER = pattern(`[\\s,(*]%${REGISTER}\\b`);
/** AT&T's other marks: a `$` before a number, and its own names for instructions. */
const ATT_HINT = pattern(
  `^${LABEL}(?:[a-z]+\\s+\\$-?\\w|(?:ret[lq]|leave[lq]|c[bwlq]t[wldqo]|(?:mov|sto|lod)sl)\\s*$)`,
);
const INTEL_OPERAND = pattern(`^${LABEL}[a-z]\\w*\\s(?:.*[\\s,[])?(?:${REGISTER}\\b|\\[)`);

/** Enough of a line to tell by; it also bounds the work on a very long one. */
const LOOKED_AT = 200;

export function detectDialect(lines: readonly SourceLine[]): Dialect {
  const seen = { nasm: 0, directives: 0, att: 0, attHints: 0, intel: 0 };
  for (const line of lines) {
    const code = line.text.slice(0, LOOKED_AT).replace(/(["'])(?:.*\1)?|(?:[;#]|\/\/|\/\*).*/g, '$1');
    if (/^\s*\.(?:intel|att)_syntax\b/.test(code)) return seen.intel > seen.att ? 'gasIntel' : 'att';
    // MASM: the NASM parser explains.
    if (/^\s*\.model\s/i.test(code)) return 'nasm';
    if (GAS_DIRECTIVE.test(code) || DEMANGLED_LABEL.test(code)) seen.directives++;
    else if (NASM_SIGN.test(code)) seen.nasm++;
    else if (ATT_REGISTER.test(code)) seen.att++;
    else if (INTEL_OPERAND.test(code)) seen.intel++;
    else if (ATT_HINT.test(code)) seen.attHints++;
    // A long compiler output is plain from its first lines.
    if (seen.att > 100 && seen.nasm + seen.intel === 0) break;
  }
  if (seen.nasm > seen.directives + seen.att) return 'nasm';
  if (seen.intel > seen.att) return seen.directives > 0 ? 'gasIntel' : 'nasm';
  return seen.directives + seen.att + seen.attHints > 0 ? 'att' : 'nasm';
}
