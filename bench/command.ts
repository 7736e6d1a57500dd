/** What the benchmarks share: the built command, timed as a whole process. */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { DIST } from '../src/host/package.ts';

export interface Usage {
  /** By the clock on the wall. */
  readonly seconds: number;
  readonly peakMiB: number;
}

/** Loaded into the process, to report its peak memory on descriptor 3. */
const REPORT_MEMORY = `data:text/javascript,import { writeSync } from 'node:fs';
  import { isMainThread } from 'node:worker_threads';
  if (isMainThread) process.on('exit', () => writeSync(3, String(process.resourceUsage().maxRSS)));`;

export function timeNode(args: readonly string[]): Usage {
  const start = performance.now();
  const { status, stderr, output } = spawnSync(process.execPath, ['--import', REPORT_MEMORY, ...args], {
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
  });
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0) throw new Error(`node ${args.join(' ')} failed: ${stderr}`);
  return { seconds, peakMiB: Number(output[3]) / 1024 };
}

export function timeCommand(args: readonly string[]): Usage {
  return timeNode([join(DIST, 'node', 'uopsim.js'), ...args]);
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Builds the command, and gives `measure` a scratch folder and the millions of instructions that the first argument asks for. */
export async function benchmark(
  usualMillions: number,
  measure: (folder: string, millions: number) => void,
): Promise<void> {
  const millions = Number(process.argv[2] ?? usualMillions);
  const folder = mkdtempSync(join(tmpdir(), 'uopsim-bench-'));
  try {
    if (!Number.isInteger(millions) || millions < 1)
      throw new Error('Give a whole number of millions of instructions.');
    const load = loadavg()[0].toFixed(1);
    console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}, load ${load}, Node ${process.version}`);
    await import('../scripts/build.ts');
    measure(folder, millions);
  } catch (error) {
    console.error((error as Error).message);
    process.exitCode = 1;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
