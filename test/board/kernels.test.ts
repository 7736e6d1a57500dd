/** The self-checking kernels, whose expected values are written from the manual: alone, timed, and against QEMU. */
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { describeWith, scratchFolder } from '../support/tools.ts';
import { boot, bootImage, EXAMPLES, failuresOf, imageOf, KERNELS, linesOf } from './support.ts';

const NAMES = ['exceptions', 'debug', 'segments', 'paging', 'modes', 'long', 'devices', 'processors'];
const PRESETS = { long: ['prescott'], processors: ['prescott-ht', 'pentium-d'] };
const presetsFor = (name) => PRESETS[name] ?? ['p6', 'netburst'];

it.each(NAMES)('every check of the %s kernel passes, with timing and without', async (name) => {
  const image = imageOf(KERNELS, name);
  const presets = presetsFor(name);
  const untimed = await boot(image, { preset: presets[0] });
  expect([failuresOf(untimed.output), untimed.exitCode]).toEqual([[], 1]);
  expect(linesOf(untimed.output).length).toBeGreaterThan(20);
  for (const preset of presets) {
    const timed = await boot(image, { preset, timed: true });
    expect([timed.output, timed.exitCode]).toEqual([untimed.output, 1]);
  }
});

describeWith(['nasm', 'qemu-system-i386', 'qemu-system-x86_64'], 'QEMU', () => {
  const folder = scratchFolder();
  const BOARD = '-accel tcg -nodefaults -nic none -display none -no-reboot -serial null -debugcon stdio'.split(' ');
  // Otherwise QEMU's timer follows the host's clock, and races with the kernel on a busy machine.
  const STEADY_CLOCK = ['-icount', 'shift=3,sleep=off'];
  const EXIT = ['-device', 'isa-debug-exit,iobase=0xf4,iosize=4'];

  // Its BIOS lists one processor for each socket.
  const MACHINES = {
    long: 'qemu-system-x86_64 -cpu qemu64',
    processors: 'qemu-system-i386 -cpu pentium3,+monitor -smp 2,sockets=2',
  };

  function assembled(source, name) {
    const path = join(folder, name);
    execFileSync('nasm', ['-DQEMU', '-fbin', `${name}.asm`, '-o', path], { cwd: source });
    return path;
  }

  it.each(NAMES)('prints the same for the %s kernel', async (name) => {
    const path = assembled(KERNELS, name);
    const [program, ...machine] = (MACHINES[name] ?? 'qemu-system-i386 -cpu pentium3').split(' ');
    const options = { encoding: 'utf8', input: '', timeout: 60_000 };
    const qemu = spawnSync(program, [...BOARD, ...EXIT, ...STEADY_CLOCK, ...machine, '-kernel', path], options);
    const ours = await boot(bootImage(new Uint8Array(readFileSync(path))), { preset: presetsFor(name)[0] });
    expect([ours.output, ours.exitCode]).toEqual([qemu.stdout, qemu.status]);
    expect(qemu.status).toBe(1);
  });

  it("NASM's boot sector is the one that uopsim assembles", () => {
    expect(imageOf(EXAMPLES, 'hello').boot.bytes).toEqual(new Uint8Array(readFileSync(assembled(EXAMPLES, 'hello'))));
  });
});
