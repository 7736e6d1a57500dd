/** The `view` command: the same analysis and page as a run gives, from saved traces. */
import { openTrace } from '../../traces/open.ts';
import { compareResults } from '../analysis/comparison.ts';
import type { Result, RunResult } from '../analysis/result.ts';
import { RunStatistics } from '../analysis/run-statistics.ts';
import { joinResult } from '../analysis/statistics.ts';
import { comparisonSummary } from './comparison-summary.ts';
import type { PageFlags } from './flags.ts';
import { Outputs } from './output-file.ts';
import { planReports } from './reports.ts';
import { runSummary } from './summary.ts';
import { printError } from './terminal.ts';
import { traceSource } from './trace-inputs.ts';

function hasConfig(result: Result): result is RunResult {
  return result.config !== undefined;
}

export async function view(paths: readonly string[], flags: PageFlags): Promise<void> {
  const sources = paths.map(traceSource);
  const outputs = new Outputs(paths);
  const html = flags.html ?? (flags.json === undefined ? `${paths[0]}.html` : undefined);
  const reports = await planReports({ ...flags, html }, outputs, paths.length);
  const results: Result[] = [];
  for (const [run, source] of sources.entries()) {
    const { subject, placementOf, replay } = await openTrace(source, paths[run]);
    const statistics = new RunStatistics(placementOf);
    const sinks = [statistics, ...reports.sinksFor(run)];
    const ending = await replay((batch) => {
      for (const sink of sinks) sink.add(batch);
    });
    const { program, config } = subject;
    results.push(joinResult({ program, config, functional: false }, ending, statistics.finish()));
  }
  const comparison = results.length > 1 && results.every(hasConfig) ? compareResults(results) : undefined;
  printError(comparison ? comparisonSummary(comparison) : results.map(runSummary).join('\n'));
  await reports.save(results, comparison);
  outputs.announce();
}
