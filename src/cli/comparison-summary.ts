/** Several runs side by side, and the gains of `--what-if`, as text. */
import { ratio } from '../analysis/numbers.ts';
import { formatPrograms, processorsOf } from '../analysis/processors.ts';
import { type Comparison, RATE_LABELS, type RunResult, type WhatIf } from '../analysis/result.ts';
import { formatClock, formatCount, formatPercent, formatPlace, formatSeconds } from '../analysis/wording.ts';
import { bar, paragraph, sections, table } from './layout.ts';
import { BAR_WIDTH, loopSentence, type Row, rateKeys, remarks, stackRows } from './summary-parts.ts';
import { neutral } from './terminal.ts';

function figuresTable(runs: readonly RunResult[]): string[] {
  const row = (label: string, cell: (run: RunResult) => string): Row => [label, ...runs.map(cell)];
  const rate = (value?: { rate: number }): string => (value ? formatPercent(value.rate, 2) : '-');
  const hasThreads = runs.some(({ processors }) => processors);
  const threadRows = [
    row('logical processors used', (run) => String(processorsOf(run).length)),
    row('speed-up over in turn', ({ inTurn }) => (inTurn ? `${inTurn.speedUp.toFixed(2)}×` : '-')),
  ];
  return table('lr', [
    row('', (run) => run.config.name),
    row('instructions', (run) => formatCount(run.instructions)),
    row('uops', (run) => formatCount(run.uops)),
    row('cycles', (run) => formatCount(run.cycles)),
    row('IPC', (run) => run.ipc.toFixed(2)),
    row('clock', (run) => formatClock(run.config.clockMHz)),
    row('simulated time', (run) => formatSeconds(run.seconds)),
    ...(hasThreads ? threadRows : []),
    [],
    [hasThreads ? 'CPI stack, mean of processors' : 'CPI stack, in cycles'],
    ...stackRows(runs).map(({ label, cycles }) => [label, ...cycles.map(formatCount)]),
    [],
    ['Rates'],
    ...rateKeys(runs).map((key) => row(RATE_LABELS[key], (run) => rate(run.rates[key]))),
  ]);
}

export function comparisonSummary({ runs, explanations }: Comparison): string {
  const loops = runs.flatMap(({ config, loop }) =>
    loop ? paragraph(`Loop at ${formatPlace(loop)} on ${config.name}: ${loopSentence(loop)}`) : [],
  );
  const said = runs.map(remarks);
  const named = runs.flatMap(({ config }, at) =>
    said[at].map((remark) => (said.every((other) => other.includes(remark)) ? remark : `${config.name}: ${remark}`)),
  );
  const reasons = explanations.map(({ warning, sentences }) => [
    ...(warning ? [`Warning: ${warning}`] : []),
    ...sentences,
  ]);
  const title = [
    neutral(formatPrograms(runs[0])),
    ...table(
      'l',
      runs.map(({ config }) => [config.name, config.description]),
    ),
  ];
  return `\n${sections([title, figuresTable(runs), loops, ...reasons.map((lines) => lines.flatMap(paragraph)), [...new Set(named)].flatMap(paragraph)])}`;
}

export function whatIfSummary(runs: readonly RunResult[], whatIf: readonly WhatIf[]): string {
  const tables = runs.map(({ config, cycles: before }, index) => {
    const rows = whatIf
      .filter(({ run }) => run === index)
      .map(({ change, cycles, speedUp }) => {
        // Rounded first, so that a tiny loss is not shown as -0.0%.
        const saved = Math.round(1000 * ratio(before - cycles, before)) / 1000;
        return [
          change,
          formatCount(cycles),
          `${speedUp.toFixed(2)}×`,
          formatPercent(saved),
          bar(Math.max(0, saved), BAR_WIDTH),
        ];
      });
    return rows.length === 0
      ? []
      : table('lrrrl', [[`What if ${config.name} had`, 'cycles', 'speed-up', 'saved'], ...rows]);
  });
  return `\n${sections(tables)}`;
}
