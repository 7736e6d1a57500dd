/** Tells a recorded instruction stream from a program. */
import { statSync } from 'node:fs';
import { UOPS } from '../../traces/uops/format.ts';
import type { Recording } from '../run/replay.ts';
import { UserError } from '../support/errors.ts';
import type { Invocation } from './commands.ts';
import type { RunFlags } from './flags.ts';
import { firstBytes } from './input-file.ts';

const UOPS_NAME = /\.uops(\.gz|\.xz)?$/i;
/** The format has no header to know it by. Published traces have names like 605.mcf_s-665B.champsimtrace.xz. */
const CHAMPSIM_NAME = /\.(champsim|champsimtrace|trace)(\.gz|\.xz|\.bz2)?$/i;
/** These need the program itself. */
const PROGRAM_FLAGS = 'hex bits boot repeat function cpuid sysroot readable writable env strace state'.split(' ');

function formatOf(path: string): 'uops' | 'champsim' | undefined {
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) return undefined;
    if (UOPS_NAME.test(path) || (stats.isFile() && firstBytes(path).startsWith(UOPS.magic))) return 'uops';
    return CHAMPSIM_NAME.test(path) ? 'champsim' : undefined;
  } catch {
    // Reading it as a program gives the reason.
    return undefined;
  }
}

export function isRecording(path: string): boolean {
  return formatOf(path) !== undefined;
}

export function findRecording({ program: name, strays, args }: Invocation, flags: RunFlags): Recording | undefined {
  const format = name === undefined ? undefined : formatOf(name);
  if (name === undefined || format === undefined) return undefined;
  const [flag] = Object.entries(flags).find(([key, value]) => value !== undefined && PROGRAM_FLAGS.includes(key)) ?? [];
  if (flag) throw new UserError(`--${flag} needs the program itself, and ${name} is a trace. Use it when recording.`);
  if (strays.length + args.length > 0) throw new UserError(`${name} is a trace, so it takes no arguments.`);
  if (/\.bz2$/i.test(name)) throw new UserError(`uopsim reads gzip and xz, but not bzip2. Run: bunzip2 -k ${name}`);
  return {
    name,
    async open() {
      const chunks = (await import('./trace-inputs.ts')).traceSource(name)();
      if (format === 'uops') return (await import('../../traces/uops/reader.ts')).readUops(chunks, name);
      return (await import('../../traces/champsim/reader.ts')).readChampSim(chunks, name);
    },
  };
}
