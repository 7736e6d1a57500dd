import fc from 'fast-check';
import { expect, it } from 'vitest';
import { assemble } from '../../src/assembler/assemble.ts';
import { MemoryHost } from '../../src/linux/memory-host.ts';
import { cases } from '../support/fuzz.ts';
import { runImage } from './harness.ts';

function run(text, { repeat, ...options } = {}) {
  const host = new MemoryHost();
  const result = runImage(assemble(text, { name: 'test.asm', repeat }), { host, ...options });
  return { ...result, registers: result.guest.state().registers, stdout: host.stdout.text };
}

it('a snippet starts with zeroed registers and stops at its end', () => {
  const { status, registers, guest } = run('inc ebx\nadd ebx, eax\nadd ebx, edx');
  expect([status, registers.ebx, guest.instructions]).toEqual([0, '0x00000001', 3]);
});

it.each([32, 64])('a top-level RET ends a %i-bit snippet', (bits) => {
  const { status, guest } = run(`bits ${bits}\ncall inner\nret\ninner: ret\nud2`, { args: ['a', 'b'] });
  expect([status, guest.instructions]).toEqual([0, 3]);
});

it('but crashes a program that has _start, as on Linux', () => {
  expect(run('global _start\n_start: ret').status).toBe(139);
});

it('a repeated snippet runs that many times', () => {
  const { registers, guest } = run('inc eax', { repeat: 10 });
  expect([registers.eax, guest.instructions]).toEqual(['0x0000000a', 20]);
});

it.each([
  'global main\nmain: mov eax, [esp+8]\nmov eax, [eax+4]\nmovzx eax, byte [eax]\nadd eax, [esp+4]\nret',
  'bits 64\nglobal main\nmain: mov rax, [rsi+8]\nmovzx eax, byte [rax]\nadd eax, edi\nret',
])('main gets its arguments and returns the status', (text) => {
  expect(run(text, { args: ['A'] }).status).toBe(65 + 2);
});

it('a 64-bit program may use both ABIs', () => {
  const { stdout, status } = run(`bits 64
    mov eax, 4
    mov ebx, 1
    mov ecx, text
    mov edx, 2
    int 0x80
    lea edi, [rax+5]
    mov eax, 60
    syscall
    section .data
    text: db "hi"`);
  expect([stdout, status]).toEqual(['hi', 7]);
});

it('an i386 handler with no restorer returns through the kernel', () => {
  const { status, registers } = run(`
    mov eax, 48 ; signal
    mov ebx, 5
    mov ecx, handler
    int 0x80
    mov esi, 7
    int3
    mov edi, [seen]
    ret
    handler: mov esi, [esp+4]
    mov [seen], esi
    ret
    section .data
    seen: dd 0`);
  expect([status, registers.esi, registers.edi]).toEqual([0, '0x00000007', '0x00000005']);
});

const ABIS = [
  {
    bits: 32,
    registers: ['ebx', 'ecx', 'edx', 'esi', 'edi', 'ebp'],
    enter: 'int 0x80',
    huge: ['0x7ffff000', '0x80000000'],
  },
  {
    bits: 64,
    registers: ['rdi', 'rsi', 'rdx', 'r10', 'r8', 'r9'],
    enter: 'syscall',
    huge: ['0x7ffffffff000', '0x8000000000000000'],
  },
];

it.each(ABIS)('every $bits-bit system call survives any arguments', ({ bits, registers, enter, huge }) => {
  const values = fc.constantFrom(
    '0',
    '0',
    '1',
    '2',
    '3',
    '8',
    '-1',
    '-100',
    '4096',
    '0x10000',
    'path',
    'zeros',
    'ones',
    ...huge,
  );
  const samples = fc.sample(fc.array(values, { minLength: 6, maxLength: 6 }), cases(451));
  // Calls that end or suspend the program would hide those after them, so the groups are small.
  for (let first = 0; first < samples.length; first += 8) {
    const calls = samples
      .slice(first, first + 8)
      .map((sample, index) =>
        [
          ...sample.map((value, at) => `mov ${registers[at]}, ${value}`),
          `mov eax, ${(first + index) % 451}`,
          enter,
        ].join('\n'),
      );
    const text = `bits ${bits}\n${calls.join('\n')}\nsection .data\npath: db "/tmp/a", 0\nzeros: times 256 db 0\nones: times 256 db 255`;
    expect(run(text, { memoryLimitBytes: 2 ** 22 }).status, text).toBeLessThan(256);
  }
});
