import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { processorModel } from '../../pipelines/config/cpuid.ts';
import { loadConfig } from '../../src/host/configs.ts';
import { nodeFiles } from '../../src/host/node-files.ts';
import { DEFAULT_ENVIRONMENT } from '../../src/linux/facts.ts';
import { CapturedOutput, inputFrom } from '../../src/linux/memory-host.ts';
import { startProcess } from '../../src/linux/process.ts';
import { readElf } from '../../src/program/elf.ts';
import { InstructionBatch } from '../../src/stream/instructions.ts';

export const HERTZ = 1e9;
const MOST_INSTRUCTIONS = 50e6;
const models = new Map();

export function modelOf(preset) {
  if (!models.has(preset)) models.set(preset, processorModel(loadConfig(preset)));
  return models.get(preset);
}

/** Compiles a file of programs/ into a folder, once for each set of flags. */
export function build(folder, source, flags) {
  const output = join(folder, `${source}${flags}`.replace(/\W+/g, '-'));
  if (existsSync(output)) return output;
  const compiler = source.endsWith('.cpp') ? 'g++' : 'gcc';
  execFileSync(compiler, ['-O2', source, ...flags.split(' '), '-o', output], {
    cwd: join(import.meta.dirname, 'programs'),
    stdio: 'pipe',
  });
  return output;
}

/** Runs an image to its end at one cycle an instruction. */
export function runImage(
  image,
  { preset = image.bitness === 64 ? 'prescott' : 'p6', batchSize = 2048, onBatch, ...options },
) {
  const clock = { cycles: 0, idleCycles: 0, hertz: HERTZ };
  const guest = startProcess(image, { model: modelOf(preset), clock, ...options });
  const batch = new InstructionBatch(guest.code, clock);
  for (let runs = 0; !guest.outcome; runs++) {
    if (clock.cycles + 1000 * runs > MOST_INSTRUCTIONS) throw new Error(`${image.name} did not end`);
    guest.run(batch, batchSize);
    clock.cycles += batch.count;
    onBatch?.(batch);
  }
  guest.close();
  return { guest, clock, status: guest.outcome.exitCode, message: guest.outcome.message, notes: guest.notes };
}

/** Runs an executable on the host's real files, with its streams in memory. */
export function simulate(path, { stdin = '', cwd = join(path, '..'), streams = {}, ...options } = {}) {
  const [stdout, stderr] = [new CapturedOutput(), new CapturedOutput()];
  const host = {
    stdin: inputFrom(stdin),
    stdout,
    stderr,
    ...streams,
    files: nodeFiles,
    absolute: (name) => resolve(cwd, name),
  };
  const run = runImage(readElf(readFileSync(path), path), { host, ...options });
  return { ...run, stdout: stdout.text, stderr: stderr.text, bytes: stdout.bytes };
}

/** The same on the oracle: the host itself for a 64-bit program, and qemu-i386 for a 32-bit one. */
export function reference(path, { args = [], stdin = '', cwd = join(path, '..'), sysroot, env } = {}) {
  const emulator = readFileSync(path)[4] === 1 ? ['qemu-i386', ...(sysroot ? ['-L', sysroot] : [])] : [];
  // The shell turns a fatal signal into a status, and keeps core files away.
  const run = spawnSync('sh', ['-c', 'ulimit -c 0; timeout 60 "$@"; exit $?', 'sh', ...emulator, path, ...args], {
    input: stdin,
    cwd,
    env: { ...DEFAULT_ENVIRONMENT, PATH: process.env.PATH, ...env },
  });
  return { status: run.status, stdout: run.stdout.toString(), bytes: new Uint8Array(run.stdout) };
}

export const visible = ({ status, stdout }) => ({ status, stdout });
