/** Runs one of the playground's jobs with the same simulator as the command line. It needs no page. */
import { formatPrograms } from '../src/analysis/processors.ts';
import { AssemblyError } from '../src/assembler/assemble.ts';
import type { Host } from '../src/linux/host.ts';
import { CapturedOutput, MemoryHost } from '../src/linux/memory-host.ts';
import { compare } from '../src/run/compare.ts';
import { loadProgram } from '../src/run/program.ts';
import { UserError } from '../src/support/errors.ts';
import { RunCollector } from '../viz/collect/run-collector.ts';
import { packReport } from '../viz/report.ts';
import type { Failure, Job, JobProgress, Outcome } from './messages.ts';

const MAX_OUTPUT_BYTES = 1 << 16;

/** Standard output and error together, as a terminal would show them, up to a limit. */
class Terminal extends CapturedOutput {
  private written = 0;

  override write(bytes: Uint8Array): void {
    if (this.written < MAX_OUTPUT_BYTES) super.write(bytes.subarray(0, MAX_OUTPUT_BYTES - this.written));
    this.written += bytes.length;
  }

  get shown(): string {
    const cut = this.written - MAX_OUTPUT_BYTES;
    return cut > 0 ? `${this.text}\n[${cut} more bytes are not shown]` : this.text;
  }
}

function hostWith(terminal: Terminal): Host {
  return Object.assign(new MemoryHost(), { stdout: terminal, stderr: terminal });
}

export async function runJob(
  job: Job,
  signal: AbortSignal,
  onProgress: (progress: JobProgress) => void,
): Promise<Outcome> {
  const { name, program, alongside: other, args, repeat, maxInstructions, configs } = job;
  const image = loadProgram(program, name, { repeat });
  const alongside = other ? [loadProgram(other.program, other.name, { repeat })] : [];
  const terminals = configs.map(() => new Terminal());
  const collectors = configs.map(() => new RunCollector());
  const setups = configs.map((config, machine) => ({
    image,
    alongside,
    config,
    args,
    host: hostWith(terminals[machine]),
  }));
  const { comparison, simulations } = await compare(setups, (machine) => ({
    maxInstructions,
    signal,
    sinks: [collectors[machine]],
    onProgress: ({ instructions }) => onProgress({ machine, instructions }),
  }));
  const runs = simulations.map(({ result }, machine) => ({ result, timelines: collectors[machine].finish() }));
  return {
    report: packReport({ title: formatPrograms(runs[0].result), runs, comparison }),
    guests: simulations.map(({ state }, machine) => ({ output: terminals[machine].shown, state: state() })),
  };
}

export function failureOf(error: unknown): Failure {
  if (error instanceof AssemblyError) return { message: error.message, line: error.line };
  if (error instanceof UserError) return { message: error.message };
  return { message: `Internal error: ${error instanceof Error ? error.message : error}. Please report it.` };
}
