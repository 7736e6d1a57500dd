/** Inside the machine: the block diagram at one cycle, with step and play. */
import { debounce, of, timer } from 'rxjs';
import { formatCount } from '../../src/analysis/wording.ts';
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';
import { drawDiagram } from '../charts/diagram.ts';
import {
  button,
  type Child,
  choice,
  createSvg,
  element,
  hideTip,
  iconButton,
  oncePerFrame,
  onWidth,
  resetSvg,
  withTip,
} from '../charts/dom.ts';
import { downloadButton } from '../charts/download.ts';
import { type LegendEntry, legend, STAGE_LEGEND } from '../charts/legend.ts';
import { tiersOf } from '../model/blocks.ts';
import { contentsAt } from '../model/contents.ts';
import type { Run } from '../model/run.ts';
import { cyclesOf, isHaltedAt } from '../model/series.ts';
import { cards, heading, type Page, section } from './parts.ts';
import { uopStory } from './uop.ts';

/** Cycles a second. */
const SPEEDS = [2, 8, 30];
/** Below the screen's edge the diagram waits for a pause, so as not to slow the pipeline diagram above it. */
const UNSEEN_DELAY_MS = 200;

/** A cell is too small to be thin, so stages of one colour share a key. */
const CELL_LEGEND: readonly LegendEntry[] = [
  { label: 'in the front end', colour: 'frontEnd' },
  ...STAGE_LEGEND.filter(({ colour }) => colour !== 'frontEnd' && colour !== 'memory').map((entry) => ({
    ...entry,
    shape: entry.shape === 'hollow' ? entry.shape : undefined,
  })),
  { label: 'waits for the cache', colour: 'memory' },
];

function machineCard(page: Page, run: Run): Child[] {
  const { navigator } = page;
  const svg = createSvg(`Block diagram of ${run.name}`);
  const chart = element('div', 'chart', svg.node() as Node);
  const [cycle, remark] = [element('span', 'cycle'), element('p', 'remark muted')];
  const slider = Object.assign(element('input'), { type: 'range', ariaLabel: `Cycle on ${run.name}` });
  slider.addEventListener('input', () => navigator.setTick(run, slider.valueAsNumber * TICKS_PER_CYCLE));

  let width = 0;
  let drawn: unknown[] = [];
  const draw = oncePerFrame(() => {
    const moment = navigator.moment(run);
    const inputs = [width, moment?.tick, navigator.selection];
    // Panning the pipeline diagram changes none of these.
    if (width === 0 || inputs.every((input, index) => input === drawn[index])) return;
    drawn = inputs;
    hideTip();
    slider.hidden = !moment;
    if (!moment) {
      resetSvg(svg, width, 0);
      cycle.textContent = '';
      remark.textContent = run.placement
        ? 'It was halted in this cycle, or its uops were not kept.'
        : `The selected instruction was not kept for ${run.name}.`;
      return;
    }
    const { stretch, tick } = moment;
    const onUop = (node: Element, row: number): void => {
      withTip(node, () => uopStory({ run, stretch, row })).addEventListener('click', () =>
        page.revealPlace({ run, stretch, row }),
      );
    };
    const isShared = run.siblingSeries && !isHaltedAt(run.siblingSeries, tick / TICKS_PER_CYCLE);
    const tiers = tiersOf(run, stretch, contentsAt(run, stretch, tick), isShared);
    drawDiagram(svg, width, tiers, { run, stretch, tick, selected: navigator.selectionOn(run)?.row, onUop });
    [slider.min, slider.max] = cyclesOf(stretch).map((end) => String(Math.floor(end)));
    slider.valueAsNumber = tick / TICKS_PER_CYCLE;
    cycle.textContent = `cycle ${formatCount(tick / TICKS_PER_CYCLE)}`;
    const partial = tick < stretch.complete[0] || tick > stretch.complete[1];
    remark.textContent = partial ? 'This is the edge of a kept window: uops from outside it are missing.' : '';
  });
  const inSight = (): boolean => (chart.closest('section')?.getBoundingClientRect().top ?? 0) < innerHeight;
  navigator.changes.pipe(debounce(() => (inSight() ? of(0) : timer(UNSEEN_DELAY_MS)))).subscribe(draw);
  onWidth(chart, (newWidth) => {
    width = newWidth;
    draw();
  });
  return [
    heading(
      run.name,
      cycle,
      slider,
      downloadButton(`Inside ${run.name}`, () => svg.node(), CELL_LEGEND),
    ),
    chart,
    remark,
  ];
}

function player({ navigator }: Page): HTMLElement {
  let speed = SPEEDS[1];
  let nextStep: ReturnType<typeof setTimeout> | undefined;
  const pause = (): void => {
    clearTimeout(nextStep);
    nextStep = undefined;
    play.textContent = 'Play';
  };
  const advance = (): void => {
    play.textContent = 'Pause';
    // In the playground a new report may have replaced this one.
    if (play.isConnected && navigator.step(1)) nextStep = setTimeout(advance, 1000 / speed);
    else pause();
  };
  const step = (cycles: number) => (): void => {
    pause();
    navigator.step(cycles);
  };
  const play = button('primary play', 'Play', () => (nextStep === undefined ? advance() : pause()));
  const speeds = choice(SPEEDS.map(String), 1, (index) => {
    speed = SPEEDS[index];
  });
  const steps = element(
    'div',
    'segmented',
    iconButton('‹', 'Back one cycle', step(-1)),
    iconButton('›', 'Forward one cycle', step(1)),
  );
  return element(
    'div',
    'toolbar',
    play,
    steps,
    element('span', 'field', speeds, element('span', 'muted', 'cycles a second')),
  );
}

export function machineSection(page: Page): HTMLElement {
  const shared = page.runs.some(({ siblingSeries }) => siblingSeries)
    ? ' Two threads of a core share its parts, and each card shows one thread’s uops.'
    : '';
  return section(
    'machine',
    'Inside the machine',
    `What each part holds in the cycle of the blue line above. A square is a uop, oldest first: the ringed one is selected, and those struck through will be squashed. A full part is outlined.${shared}`,
    player(page),
    legend(CELL_LEGEND),
    cards(page.runs, (run) => machineCard(page, run)),
  );
}
