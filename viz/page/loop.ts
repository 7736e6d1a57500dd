/** The hottest loop on each machine: what limits it, the bounds on its speed, and its critical chain. */
import type { LoopAnalysis } from '../../src/analysis/result.ts';
import { plural } from '../../src/analysis/wording.ts';
import { type Bar, barChart } from '../charts/bars.ts';
import { button, type Child, element } from '../charts/dom.ts';
import { downloadButton } from '../charts/download.ts';
import { counted, location, twoPlaces, upToTwoPlaces } from '../model/format.ts';
import type { Run } from '../model/run.ts';
import { cards, heading, instructionName, type Page, section, withCode } from './parts.ts';

function boundBars({ cyclesPerIteration, bounds }: LoopAnalysis): Bar[] {
  return [
    { label: 'Measured', value: cyclesPerIteration, colour: 'ink' },
    { label: 'Dependency chain alone', value: bounds.chain, colour: 'operand' },
    { label: 'Busiest port alone', value: bounds.port, colour: 'unit' },
    { label: 'Front end alone', value: bounds.frontEnd, colour: 'frontEnd' },
  ].map((bar) => ({ ...bar, text: twoPlaces(bar.value) }));
}

function chainList(page: Page, run: Run, { chain }: LoopAnalysis): Child[] {
  if (chain.length === 0)
    return [element('p', 'muted', 'No chain of dependences runs from one iteration to the next.')];
  const steps = chain.map((step) =>
    element(
      'li',
      '',
      button('plain', instructionName(step), () => page.reveal(run, { instruction: step })),
      element('span', 'muted', step.uop),
      element('span', 'number', counted(step.cycles, 'cycle')),
    ),
  );
  return [
    element('p', 'eyebrow', 'The critical chain, which feeds itself in the next iteration'),
    element('ol', 'chain', ...steps),
  ];
}

function loopCard(page: Page, run: Run, scale: number): Child[] {
  const { loop } = run.result;
  if (!loop) return [heading(run.name), element('p', 'muted', 'No loop ran often enough to analyse.')];
  const title = `Loop bounds on ${run.name}, in cycles per iteration`;
  const { node: chart, svg } = barChart(title, boundBars(loop), scale);
  const facts = `${location(loop)} · ${plural(loop.iterations, 'iteration')} of ${upToTwoPlaces(loop.uopsPerIteration)} uops`;
  return [
    heading(
      run.name,
      element('span', 'muted', facts),
      downloadButton(title, () => svg.node()),
    ),
    element(
      'p',
      'limit',
      element('b', '', twoPlaces(loop.cyclesPerIteration)),
      ...withCode(` cycles an iteration, limited by ${loop.limit.text}`),
    ),
    chart,
    ...chainList(page, run, loop),
  ];
}

export function loopSection(page: Page): HTMLElement | undefined {
  const loops = page.runs.flatMap(({ result }) => result.loop ?? []);
  if (loops.length === 0) return undefined;
  const scale = Math.max(...loops.flatMap((loop) => [loop.cyclesPerIteration, ...Object.values(loop.bounds)]));
  return section(
    'loop',
    'What limits the hottest loop',
    'Each bound is the cycles an iteration would take if nothing else were in the way.',
    cards(page.runs, (run) => loopCard(page, run, scale)),
  );
}
