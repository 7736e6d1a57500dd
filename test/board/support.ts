import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadConfig } from '../../src/host/configs.ts';
import { MemoryHost } from '../../src/linux/memory-host.ts';
import { loadProgram } from '../../src/run/program.ts';
import { simulate } from '../../src/run/simulate.ts';

export const KERNELS = 'test/board/kernels';
export const EXAMPLES = 'examples/boot';

/** From assembly text, which may include the files of a folder, or from a file's bytes. */
export function bootImage(source, folder = KERNELS) {
  const readFile = (name) => readFileSync(join(folder, name));
  return loadProgram(source, typeof source === 'string' ? 'test.asm' : 'test.img', { boot: true, readFile });
}

export const imageOf = (folder, name) => bootImage(readFileSync(join(folder, `${name}.asm`), 'utf8'), folder);

/** The run's result, with its output and its registers. It is untimed unless `timed` is set. */
export async function boot(image, { preset = 'p6', settings, timed = false, args, ...options } = {}) {
  const host = new MemoryHost();
  const setup = { image: image.boot ? image : bootImage(image), config: loadConfig(preset, settings), host, args };
  const { result, state } = await simulate(setup, { functional: !timed, maxInstructions: 5e6, ...options });
  return { ...result, output: host.stdout.text, register: (name) => Number(state().registers[name]) };
}

/** A kernel that starts with the kit of kernels/kit.inc. */
export const kernel = (body) => `%include "kit.inc"\n${body}\njmp finish\n`;

export const sector = (body, after = '') => `org 0x7c00\n${body}\ntimes 510 - ($ - $$) db 0\ndw 0xaa55\n${after}`;

/** One interrupt from the 8254, after so many of its ticks. */
export const timer = (ticks) => `
  mov al, 0x30\nout 0x43, al\nmov al, ${ticks & 0xff}\nout 0x40, al\nmov al, ${ticks >> 8}\nout 0x40, al
  mov al, 0xfe\nout 0x21, al`;

export const numbersIn = (output) => output.match(/\d+$/gm).map(Number);
export const linesOf = (output) => output.split('\n').slice(0, -1);
export const failuresOf = (output) => linesOf(output).filter((line) => !line.startsWith('ok '));
