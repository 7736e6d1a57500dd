/** The summary of one run, as text. */
import { ratio } from '../analysis/numbers.ts';
import {
  formatProcessors,
  formatPrograms,
  notableLoop,
  runningCycles,
  runningIpc,
  speedUpSentence,
} from '../analysis/processors.ts';
import { type Cost, type ProcessorAnalysis, RATE_LABELS, type Result } from '../analysis/result.ts';
import { topLoss } from '../analysis/stack.ts';
import {
  causeLabel,
  formatClock,
  formatCount,
  formatPercent,
  formatPlace,
  formatSeconds,
  plural,
} from '../analysis/wording.ts';
import { bar, paragraph, sections, table } from './layout.ts';
import { BAR_WIDTH, LEAST_SHARE, loopSentence, type Row, rateKeys, remarks, stackRows } from './summary-parts.ts';
import { neutral } from './terminal.ts';

const HOT_ROWS = 5;
const CHAIN_ROWS = 12;
const WIDEST_NAME = 44;

function totalsTable(result: Result): string[] {
  const { instructions, uops, cycles, ipc, seconds, config, squashedUops, replayedUops } = result;
  if (result.functional) return table('rl', [[formatCount(instructions), 'instructions, with no timing']]);
  const wasted = Object.entries({ squashed: squashedUops, replayed: replayedUops }).filter(([, count]) => count > 0);
  const perInstruction = `${ratio(uops, instructions).toFixed(2)} per instruction`;
  return table('rl', [
    [formatCount(instructions), 'instructions'],
    [
      formatCount(uops),
      'uops',
      [perInstruction, ...wasted.map(([how, count]) => `${formatCount(count)} ${how}`)].join('; '),
    ],
    [
      formatCount(cycles),
      'cycles',
      `IPC ${ipc.toFixed(2)}${result.processors ? `, on ${formatProcessors(result)}` : ''}`,
    ],
    ...(config ? [[formatSeconds(seconds), 'simulated time', `at ${formatClock(config.clockMHz)}`]] : []),
  ]);
}

function processorRow(own: ProcessorAnalysis): Row {
  const running = runningCycles(own);
  const loss = topLoss(own.cpiStack);
  return [
    String(own.processor),
    String(own.core),
    own.program,
    formatCount(own.instructions),
    formatPercent(ratio(running, own.cycles), 0),
    runningIpc(own).toFixed(2),
    loss ? `${loss.label} ${formatPercent(ratio(own.cpiStack[loss.key], running), 0)}` : '',
  ];
}

/** IPC and the loss are over the cycles in which each was running. */
function processorTable(result: Result): string[] {
  if (!result.processors) return [];
  const headings = ['Processor', 'core', 'program', 'instructions', 'running', 'IPC', 'largest loss'];
  const sentence = speedUpSentence(result);
  return [
    ...table('lrlrrrl', [headings, ...result.processors.map(processorRow)], WIDEST_NAME),
    ...(sentence ? paragraph(sentence) : []),
  ];
}

function stackTable(result: Result): string[] {
  const rows = stackRows([result]).map(({ label, cycles: [cycles] }) => {
    const share = ratio(cycles, result.cycles);
    const cpi = ratio(cycles, result.instructions).toFixed(3);
    return [label, formatCount(cycles), cpi, formatPercent(share), label.startsWith(' ') ? '' : bar(share, BAR_WIDTH)];
  });
  const title = result.processors ? 'CPI stack, mean of the processors' : 'CPI stack';
  const total = ['Total', formatCount(result.cycles), ratio(result.cycles, result.instructions).toFixed(3)];
  return table('lrrrl', [[title, 'cycles', 'CPI', 'share'], ...rows, total]);
}

/** Rates beside occupancies, to keep the summary on one screen. */
function machineTable(result: Result): string[] {
  const rates = rateKeys([result]).map((key): Row => {
    const { rate = 0, accesses = 0 } = result.rates[key] ?? {};
    return [RATE_LABELS[key], formatPercent(rate, 2), `of ${formatCount(accesses)}`];
  });
  const held = result.occupancy.map(({ label, mean, capacity }): Row => [label, mean.toFixed(1), `of ${capacity}`]);
  const left = rates.length > 0 ? table('lrl', [['Rates'], ...rates]) : [];
  const perCore = result.processors ? ', per core' : '';
  const right = table('lrl', [[`Mean occupancy${perCore}`], ...held]);
  const width = Math.max(0, ...left.map((line) => line.length + 2));
  const lines = Array.from({ length: Math.max(left.length, right.length) }, (_, at) =>
    ((left[at] ?? '').padEnd(width) + (right[at] ?? '')).trimEnd(),
  );
  const ports = result.ports.map(({ name, utilization }) => `${name} ${formatPercent(utilization, 0)}`);
  return [...lines, ...(ports.length > 0 ? ['', ...paragraph(`Port use${perCore}: ${ports.join(', ')}`)] : [])];
}

function mainCause({ causes }: Cost): string {
  return causeLabel(Object.keys(causes).reduce((a, b) => (causes[b] > causes[a] ? b : a)));
}

function hotTable<T extends Cost>(
  title: string,
  result: Result,
  costs: readonly T[],
  describe: (cost: T) => Row,
): string[] {
  const hot = costs.filter(({ cycles }) => cycles >= LEAST_SHARE * result.cycles).slice(0, HOT_ROWS);
  const rows = hot.map((cost) => [
    formatPercent(ratio(cost.cycles, result.cycles)),
    ...describe(cost),
    mainCause(cost),
  ]);
  return hot.length === 0 ? [] : [`  ${title}`, ...table('rl', rows, WIDEST_NAME).map((line) => `  ${line}`)];
}

function loopLines({ loop, cycles }: Result): string[] {
  if (!loop) return [];
  const { bounds, chain, iterations, uopsPerIteration } = loop;
  const size = `${plural(iterations, 'iteration')} of ${uopsPerIteration.toFixed(1)} uops`;
  const steps = chain.map((step) => [step.cycles.toFixed(2), step.text, step.uop, formatPlace(step)]);
  const shown =
    steps.length > CHAIN_ROWS ? [...steps.slice(0, CHAIN_ROWS), ['', `and ${steps.length - CHAIN_ROWS} more`]] : steps;
  const [frontEnd, port, carried] = [bounds.frontEnd, bounds.port, bounds.chain].map((bound) => bound.toFixed(2));
  const details = [
    ...paragraph(loopSentence(loop)),
    ...paragraph(
      `Alone, the front end would take ${frontEnd}, the busiest port ${port} and the critical chain ${carried}${chain.length > 0 ? ':' : '.'}`,
    ),
    ...table('rl', shown, WIDEST_NAME).map((line) => `  ${line}`),
  ];
  const share = formatPercent(ratio(loop.cycles, cycles), 0);
  return [
    ...paragraph(`Loop at ${formatPlace(loop)}: ${size}, ${share} of the cycles`),
    ...details.map((line) => `  ${line}`),
  ];
}

function processorLoopLines({ processors = [] }: Result): string[] {
  return processors.flatMap((own) => {
    const loop = notableLoop(own);
    return loop ? paragraph(`Loop at ${formatPlace(loop)} on processor ${own.processor}: ${loopSentence(loop)}`) : [];
  });
}

export function runSummary(result: Result): string {
  const { program, config, profile } = result;
  const machine = config ? ` on ${config.name}${config.description ? `: ${config.description}` : ''}` : '';
  const whose = result.alongside ? ` of ${neutral(program)}` : '';
  const details = (): string[][] => [
    processorTable(result),
    stackTable(result),
    machineTable(result),
    profile.functions.length > 1
      ? hotTable(`Hottest functions${whose}`, result, profile.functions, ({ name }) => [name])
      : [],
    hotTable(`Hottest instructions${whose}`, result, profile.instructions, (row) => [row.text, formatPlace(row)]),
    result.processors ? processorLoopLines(result) : loopLines(result),
  ];
  const blocks = [
    [neutral(formatPrograms(result) + machine)],
    totalsTable(result),
    ...(result.uops > 0 ? details() : []),
  ];
  return `\n${sections([...blocks, remarks(result).flatMap(paragraph)])}`;
}
