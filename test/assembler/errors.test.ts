/** Bad sources get an error that points at the cause, and nothing else. */

import { describe, expect, it } from 'vitest';
import { AssemblyError, assemble } from '../../src/assembler/assemble.ts';
import { UserError } from '../../src/support/errors.ts';
import { Random } from '../oracle/random.ts';
import { SCALE, SEED } from '../support/fuzz.ts';
import { GAS_SOURCES, NASM_SOURCES } from './sources.ts';

function errorOf(text, options) {
  try {
    assemble(text, { name: 'bad.asm', ...options });
  } catch (error) {
    return error;
  }
  return undefined;
}

it('shows the file, line, column and a caret', () => {
  const error = errorOf('nop\n\tmov eax, [ebx+ecz]');
  expect(error).toBeInstanceOf(AssemblyError);
  expect(error).toBeInstanceOf(UserError);
  expect(error).toMatchObject({ file: 'bad.asm', line: 2, column: 16 });
  expect(error.message).toBe(
    "bad.asm:2:16: 'ecz' is not defined. Did you mean 'ecx'?\n  \tmov eax, [ebx+ecz]\n  \t              ^",
  );
});

it('names the use of a macro', () => {
  expect(errorOf('%macro m 1\ninc %1\n%endmacro\nm 5').message).toMatch(/^bad.asm:2:5: .*inc 5.*used at bad.asm:4$/s);
});

it('keeps control characters and long lines out of the message', () => {
  const { message } = errorOf(`${' '.repeat(5000)}db "\x1b[2J" 5 ; ${'x'.repeat(5000)}`);
  expect(message).not.toContain('\x1b');
  expect(message.length).toBeLessThan(400);
});

describe('mistakes', () => {
  it.each([
    ['moov eax, 1', "1:1: Unknown instruction 'moov'. Did you mean 'mov'?"],
    ['nop\n  rdtcs', "2:3: Unknown instruction 'rdtcs'"],
    ['mov eax', "'mov' takes 2 operands, not 1"],
    ['mov eax, bx', "No form of 'mov' takes r32, r16"],
    ['mov eax 1', "1:9: Expected a comma or the end of the line, but found '1'"],
    ['add dword [eax], [ebx]', 'Only one operand can be in memory'],
    ['inc [eax]', '1:5: The size of the memory operand is not given'],
    ['movzx eax, [ebx]', 'The size of the memory operand is not given'],
    ['mov al, 256', '1:9: The value 256 does not fit in 8 bits'],
    ['add rax, 0x80000000', 'does not fit in 32 signed bits'],
    ['x: mov ax, x', 'does not fit in 16 bits'],
    ['mov eax, FFh', 'starts with a digit: 0FFh'],
    ['db "some long text" 10', "Expected a comma or the end of the line, but found '10'"],
    ['.intel_syntax noprefix\nmov eax, dword [ebx]', "GNU as wants 'dword ptr'"],
    ['nop 😀', "'😀' (U+1F600)"],
    ['mov eax, 1.5', 'A float can only be data'],
    ['mov eax, ebx+4', 'An address goes in brackets'],
    ['mov eax, [ebx*3+ecx]', 'scaled by 1, 2, 4 or 8'],
    ['mov eax, [ebx-ecx]', 'scaled by 1, 2, 4 or 8'],
    ['mov eax, [esp*4]', 'esp cannot be an index'],
    ['mov eax, [eax+ebx+ecx]', 'one base and one scaled index'],
    ['mov eax, [ax]', 'A 16-bit address takes bx or bp'],
    ['mov ah, sil', 'needs a REX prefix'],
    ['bits 32\ninc rax', "rax exists only in 64-bit mode. Put 'bits 64'"],
    ['bits 64\npush eax', 'does not exist in 64-bit mode'],
    ['x: times 200 nop\nloop x', '2:6: The target is -202 bytes away'],
    ['x: nop\nx: nop', "2:1: 'x' is already defined, on line 1"],
    ['a equ b\nb equ a\npush a', 'defined in terms of itself'],
    ['push 1/0', 'Division by zero'],
    ['times 1-($-$$)-2 nop', 'The count is negative'],
    ['nop\na: times b-a+1 nop\nb:', 'never settles'],
    ['db "abc', '1:4: This string has no closing quote'],
    ['mov al, ‘a’', 'Retype it as a plain quote'],
    ['section .bss\ndd 1', 'only reserves space'],
    ['align 3', 'power of two'],
    ['%if 1\nnop', '1:1: This conditional is never closed'],
    ['%rep 2\nnop', "has no '%endrep'"],
    ['%include "a.inc"', 'Other files cannot be read here'],
    ['.386\n.model flat\n.data\n.code\nmain proc', "MASM's directives are not supported"],
    ['vaddps ymm0, ymm1, ymm2', "'vaddps' belongs to AVX"],
    ['shlxl %eax, %ebx, %ecx', "'shlxl' belongs to BMI2"],
    ['extern printf\ncall printf', "2:6: 'printf' is not defined. Assembly files are not linked with libraries"],
    ['extern puts\ncall puts wrt ..plt', 'nasm -f elf32 bad.asm'],
    ['main: pushq %rbp\ncall puts@PLT', 'gcc -m64 -static bad.asm -o program'],
    ['movl %gs:x@ntpoff, %eax', 'Thread-local variables need the C library'],
    ['main: ret\n.section .init_array,"aw"\n.long main', 'Constructors and destructors need the C library'],
    ['movl %eax, %ebz', "Unknown register '%ebz'"],
    ['movl %ax, %bx', 'The size in the mnemonic does not suit'],
    ['movl %eax, $1', "in Intel's order"],
    ['.text\nmovl %eax, %ebx\nmov eax, 1', 'looks like Intel syntax'],
    ['jmp 1f\nmovl %eax, %ebx', "No label '1:' follows"],
    ['.text\n.lonng 1', "Did you mean '.long'?"],
    ['#include <a.h>\n.text', 'needs the C preprocessor'],
    ['.text\n.seh_proc main', 'compiled for Windows or macOS'],
    ['.text\n/* open', "2:1: This comment has no '*/'"],
    ['', 'bad.asm has no instructions.'],
    ['; only a comment\nlabel:', 'bad.asm has no instructions.'],
    ['value dd 1', 'bad.asm has no instructions.'],
    ['section .data\nnop', 'which is not executable'],
  ])('%j', (text, message) => {
    expect(errorOf(text)).toBeInstanceOf(UserError);
    expect(errorOf(text).message).toContain(message);
  });
});

describe('limits', () => {
  const chain = (length, line) => Array.from({ length }, (_, index) => line(index)).join('\n');
  it.each([
    ['lines', 'nop\n'.repeat(2_000_001), 'has over 2,000,000 lines'],
    ['a line', `db ${'1,'.repeat(2_000_000)}1`, 'over 4,000,000 characters'],
    ['times', 'times 1000000000000 nop', 'up to 64 MiB'],
    ['times of a branch', 'times 100000000 jmp x\nx:', 'expands to more than'],
    ['.bss', 'nop\nsection .bss\nresq 1<<40', 'up to 1024 MiB'],
    ['dup', 'db 100000 dup (100000 dup (1))', 'up to 64 MiB'],
    ['%rep', '%rep 1<<40\nnop\n%endrep', 'expands to more than'],
    ['nested %rep', '%rep 1000\n%rep 1000\n%rep 1000\nnop\n%endrep\n%endrep\n%endrep', 'expands to more than'],
    ['.rept', '.rept 1<<30\nnop\n.endr', 'expands to more than'],
    ['a macro that uses itself', '.macro m\nm\n.endm\nm', 'nest more than 100 deep'],
    ['an argument that doubles', '.macro m a\nm \\a\\a\\a\\a\n.endm\nm x', 'characters'],
    ['defines that double', `${chain(60, (n) => `%define d${n} d${n + 1} d${n + 1}`)}\ndb d0`, 'tokens'],
    ['parentheses', `push ${'('.repeat(5000)}1`, 'nests more than 100 deep'],
    ['a long sum', `x: push x${'+x'.repeat(5000)}`, 'more than 1000 operators'],
    [
      'a long chain of equ',
      `push e0\n${chain(5000, (n) => `e${n} equ e${n + 1}`)}\ne5000:`,
      'more than 1000 operators',
    ],
  ])('%s', (_, text, message) => expect(errorOf(text).message).toContain(message));

  it('definitions that double are worked out once each', () => {
    expect(errorOf(`${chain(60, (n) => `e${n} equ e${n + 1}-e${n + 1}`)}\ne60: push e0`)).toBeUndefined();
  });
});

it('mutated sources give a program or a clean error', () => {
  const sources = [...Object.values(NASM_SOURCES), ...Object.values(GAS_SOURCES)];
  const split = (text) => text.match(/[\w.%]+|\s+|./g) ?? [];
  const ODD = [
    'constructor',
    '__proto__',
    'toString',
    '\0',
    '\n',
    '\\',
    'é',
    '😀',
    '-1',
    '0',
    '4294967296',
    '1e999999999',
    ':',
  ];
  const words = [...new Set(sources.flatMap(split)), ...ODD];
  const random = new Random(SEED);
  const outcomes = { programs: 0, errors: 0 };
  for (let round = 0; round < 1500 * SCALE; round++) {
    const lines = random.pick(sources).split('\n');
    const from = random.below(lines.length);
    const parts = split((random.chance(0.7) ? lines.slice(from, from + random.between(1, 4)) : lines).join('\n'));
    for (let edits = random.between(1, 3); edits > 0; edits--) {
      const added = random.chance(0.7) ? [random.pick(random.chance(0.15) ? ODD : words)] : [];
      parts.splice(random.below(parts.length + 1), random.below(3), ...added);
    }
    const text = parts.join('');
    const error = errorOf(text, {
      bitness: random.pick([undefined, undefined, 16, 64]),
      repeat: random.pick([undefined, 2]),
    });
    if (
      error &&
      (!(error instanceof UserError) || /cannot be encoded|\b(NaN|undefined)\b/.test(error.message.split('\n')[0]))
    ) {
      expect.soft(error.stack.split('\n').slice(0, 4).join('\n'), text).toBe('a clean error');
    }
    outcomes[error ? 'errors' : 'programs']++;
  }
  expect(outcomes.programs).toBeGreaterThan(outcomes.errors / 50);
});
