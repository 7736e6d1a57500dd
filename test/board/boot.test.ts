/** The ways to start the board, the BIOS, and the ways that a run ends. */
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { commandLine } from '../cli/support.ts';
import { describeWith, scratchFolder } from '../support/tools.ts';
import { boot, bootImage, EXAMPLES, imageOf, sector } from './support.ts';

const words = (...values) => new Uint8Array(Int32Array.from(values).buffer);
const header = (flags, ...rest) => words(0x1badb002, flags, -0x1badb002 - flags, ...rest);

describe('a boot sector', () => {
  it('reads its disk and prints through the BIOS', async () => {
    const run = await boot(imageOf(EXAMPLES, 'hello'), { timed: true });
    expect([run.output, run.exitCode]).toEqual(['Hello from the second sector.\n', 0]);
  });

  it.each([
    ['a read by packet', 'mov ah, 0x42\nmov si, packet\nint 0x13\nmov bx, [0x8000]', { ebx: 0x1234, carry: 0 }],
    ['a read beyond the disk', 'mov ax, 0x0201\nmov cx, 0x0501\nint 0x13', { eax: 0x0401, carry: 1 }],
    ['a write', 'mov ax, 0x0301\nint 0x13', { eax: 0x0301, carry: 1 }],
    ['another drive', 'mov ax, 0\ninc dx\nint 0x13', { eax: 0x0100, carry: 1 }],
    ['the geometry', 'mov ah, 8\nint 0x13', { ecx: 63, edx: 0x0f01, carry: 0 }],
    [
      'the memory map',
      'mov ax, 0xe820\nmov bx, 1\nmov di, 0x8000\nint 0x15\nmov esi, [di + 8]',
      { esi: 127 << 20, ebx: 0 },
    ],
    ['a service that is not simulated', 'mov ax, 0\nint 0x14', { eax: 0x8600, carry: 1 }],
  ])('is answered for %s', async (_, code, expected) => {
    const run = await boot(sector(`${code}\nhlt\npacket: dw 16, 1, 0, 0x800\ndq 1`, 'dw 0x1234'));
    const held = (name) => (name === 'carry' ? run.register('eflags') & 1 : run.register(name));
    expect(Object.fromEntries(Object.keys(expected).map((name) => [name, held(name)]))).toEqual(expected);
  });

  it.each([
    ['at 0x7c00', ''],
    ['in segment 0x7c0', 'mov $0x7c0, %ax\nmov %ax, %ds'],
  ])('for GNU as finds its data %s', async (_, start) => {
    const run = await boot(`.code16\n${start}\nmov code, %al\nout %al, $0xf4\ncode: .byte 5\n.org 510\n.word 0xaa55`);
    expect(run.exitCode).toBe(11);
  });

  it('sees addresses wrap at 1 MiB while A20 is shut', async () => {
    const read = (register) => `mov ${register}, [es:0x7e0e]`;
    const run = await boot(sector(`push 0xffff\npop es\n${read('bx')}\nmov al, 0\nout 0x92, al\n${read('cx')}\nhlt`));
    expect([run.register('ebx'), run.register('ecx')]).toEqual([0, 0xaa55]);
  });

  it('keeps its registers through an interrupt that it does not handle', async () => {
    const run = await boot(sector('mov ax, 0x1234\nclc\nout 0xea, al\nhlt'));
    expect([run.register('eax'), run.register('eflags') & 1]).toEqual([0x1234, 0]);
    expect(run.notes[0]).toBe('Interrupt 0x2 has no handler, and was ignored.');
  });

  it('is told of an exception that it does not handle', async () => {
    const run = await boot(sector('xor cx, cx\ndiv cx'));
    expect([run.exitCode, run.message]).toEqual([139, expect.stringContaining('no handler for, #DE')]);
  });
});

it('a ROM starts from the reset vector, cannot be written, and is seen under 1 MiB too', async () => {
  const run = await boot(`bits 16
    begin: mov byte [cs:begin], 0\nmov bl, [cs:begin]\nmov al, 0x42\nout 0x80, al\njmp 0xf000:low
    low: mov cx, cs\nout 0xf4, al
    times 0xfff0 - ($ - $$) db 0\njmp begin\ntimes 0x10000 - ($ - $$) db 0`);
  expect([run.exitCode, run.notes]).toEqual([0x85, ['The last POST codes were 0x42.']]);
  // DX holds the processor's signature, and 2e is the prefix for CS.
  expect(['ebx', 'ecx', 'edx'].map(run.register)).toEqual([0x2e, 0xf000, run.register('edx') & 0xfff]);
});

describeWith(['gcc -m32'], 'an ELF kernel', () => {
  const folder = scratchFolder();
  const SOURCE = `
    __attribute__((section(".text"))) const unsigned header[] = {0x1badb002, 0, -0x1badb002};
    static char zeros[100000];
    __attribute__((used)) static void run(unsigned *information) {
      for (char *text = (char *)information[4]; *text; text++)
        __asm__ volatile("outb %0, %1" : : "a"((char)(*text + zeros[*text])), "d"((short)0x3f8));
      __asm__ volatile("outl %0, $0xf4" : : "a"(information[2] >> 12));
    }
    __asm__(".globl _start; _start: push %ebx; call run");`;
  const built = (address, source = SOURCE) => {
    writeFileSync(join(folder, 'kernel.c'), source);
    const flags = `-m32 -w -ffreestanding -fno-pic -no-pie -nostdlib -static -Wl,-Ttext-segment=${address} -o kernel kernel.c`;
    execFileSync('gcc', flags.split(' '), { cwd: folder, stdio: 'ignore' });
    return new Uint8Array(readFileSync(join(folder, 'kernel')));
  };

  it('gets its command line and the size of memory, and prints on the serial port', async () => {
    const run = await boot(built('0x100000'), { args: ['quiet', 'x=1'] });
    expect([run.output, run.exitCode]).toEqual(['test.img quiet x=1', 2 * ((127 * 1024) >> 12) + 1]);
  });

  it('is refused outside RAM, or with no header', async () => {
    await expect(boot(built('0xc0000000'))).rejects.toThrow(/no free RAM\. Link it between 1 MiB and 128 MiB/);
    expect(() => bootImage(built('0x100000', SOURCE.replace('0, -', '1, -')))).toThrow(/right checksum/);
  });
});

it.each([
  ['an empty file', new Uint8Array(0), /no Multiboot header.*no boot signature.*not a ROM/],
  ['Multiboot 2', words(0xe85250d6, 0, 16, 0), /only version 1/],
  ['a flat kernel with no addresses', header(0), /addresses unless it is in ELF/],
  ['addresses that do not fit', header(0x10000, 0x100000, 0x100000, 0x200000, 0, 0x100000), /do not fit the file/],
  ['a header that is cut short', header(0x10000, 0x100000), /do not fit the file/],
  ['an unknown requirement', header(0x10008), /flags that are not defined/],
  ['a sector with no signature', 'org 0x7c00\nhlt', /dw 0xaa55/],
  ['a 64-bit ELF file', Uint8Array.of(0x7f, 0x45, 0x4c, 0x46, 2), /objcopy -O elf32-i386/],
  ['64-bit source', 'bits 64\nhlt', /Begin it with 'bits 32'/],
])('%s is refused', (_, source, message) => {
  expect(() => bootImage(source)).toThrow(message);
});

describe('a run ends', () => {
  it('on a triple fault, with the chain that led to it', async () => {
    const run = await boot('xor ecx, ecx\noops: div ecx', { timed: true });
    expect(run.exitCode).toBe(139);
    expect(run.message).toMatch(/^A triple fault at 0x100002 \(oops, test.asm:2\)/);
    expect(run.message.match(/(?<=\d\. )#\w+/g)).toEqual(['#DE', '#GP', '#DF', '#GP']);
  });

  it.each([
    ['sti\nhlt', 0, /has halted at 0x100001/],
    ['jmp $', 0, /jumps to itself/],
    ['mov al, 0xfe\nout 0x64, al', 0, /reset the machine/],
    ['mov byte [0xb8000], 65\nin al, 0x70\nhlt', 0, /no device behind them: 0x70.*no screen/s],
    ['push 0x37e\nfldcw [esp]\nfchs\nwait', 139, /frozen.*Set CR0.NE/],
    ['mov ecx, 0xc0000080\nrdmsr', 139, /Use --config prescott/],
    [sector('push 0x2000\npop ss\nmov dword [4 * 6], again\nagain: ud2'), 139, /faults for ever, with #UD/],
  ])('and says why, for %j', async (source, exitCode, reason) => {
    const run = await boot(source);
    expect([run.exitCode, [run.message, ...run.notes].join('\n')]).toEqual([exitCode, expect.stringMatching(reason)]);
  });
});

describe('--boot', () => {
  const { run, write } = commandLine();

  it('runs a file, on one machine or two', () => {
    write('exit.asm', "mov al, 'x'\nout 0xe9, al\nmov al, 3\nout 0xf4, al");
    expect(run(['run', '--boot', 'exit.asm'])).toMatchObject({ status: 7, stdout: 'x' });
    expect(run(['compare', '--boot', 'exit.asm']).status).toBe(7);
  });

  it.each([
    [[], /needs a file/],
    [['exit.asm', '--strace'], /--strace is for a Linux process/],
    [['exit.asm', '--repeat', '5'], /cannot go with --boot/],
  ])('is refused with %j', (args, message) => {
    expect(run(['run', '--boot', ...args])).toMatchObject({ status: 125, stderr: expect.stringMatching(message) });
  });
});
