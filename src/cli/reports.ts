/** What `--json`, `--html` and `--window` ask for, on any command that has them. */
import type { RunCollector } from '../../viz/collect/run-collector.ts';
import { formatPrograms } from '../analysis/processors.ts';
import type { Comparison, Result } from '../analysis/result.ts';
import { UserError } from '../support/errors.ts';
import type { PageFlags } from './flags.ts';
import type { Outputs } from './output-file.ts';

export interface Reports {
  /** What must see one run's timing batches. */
  sinksFor(run: number): RunCollector[];
  save(results: readonly Result[], comparison?: Comparison): Promise<void>;
}

async function newCollectors(runs: number, windows: PageFlags['window']): Promise<RunCollector[]> {
  const { RunCollector } = await import('../../viz/collect/run-collector.ts');
  return Array.from({ length: runs }, () => new RunCollector(windows));
}

export async function planReports(flags: PageFlags, outputs: Outputs, runs: number): Promise<Reports> {
  const json = outputs.optional('--json', flags.json);
  const html = outputs.optional('--html', flags.html);
  if (flags.window && !html) throw new UserError('--window chooses what the page draws. Add --html FILE.');
  const collectors = html ? await newCollectors(runs, flags.window) : [];
  return {
    sinksFor: (run) => collectors.slice(run, run + 1),
    async save(results, comparison) {
      await json?.saveJson(comparison ?? (runs === 1 ? results[0] : { schema: 1, runs: results, explanations: [] }));
      if (!html) return;
      const { renderReport } = await import('../host/viewer.ts');
      const pageRuns = results.map((result, run) => ({ result, timelines: collectors[run].finish() }));
      await html.save(await renderReport({ title: formatPrograms(results[0]), runs: pageRuns, comparison }));
    },
  };
}
