/** The run over time: an overview with a brush, and under it the tracks for the brushed cycles. */
import { type Child, createSvg, element, onWidth, type Svg } from '../charts/dom.ts';
import { downloadButton } from '../charts/download.ts';
import { legend } from '../charts/legend.ts';
import { appendAxis, drawTrack } from '../charts/track.ts';
import { areProcessors, type Run } from '../model/run.ts';
import { type CycleSpan, cyclesOf } from '../model/series.ts';
import { slotTrack, tracksOf } from '../model/tracks.ts';
import { cards, heading, type Page, section } from './parts.ts';
import { addBrush, createZoom, plotOf, spanOn, trackStack, type Zoom } from './tracks.ts';

const OVERVIEW_HEIGHT = 56;
const TRACK_HEIGHT = 32;

function overview(run: Run, zoom: Zoom): { svg: Svg; draw(width: number): void } {
  const svg = createSvg(`The whole run on ${run.name}`);
  let showSpan: ((span?: CycleSpan) => void) | undefined;
  let brushing = false;
  const sync = (): void => {
    if (!brushing) showSpan?.(zoom.value && spanOn(run, zoom));
  };
  zoom.subscribe(sync);
  const draw = (width: number): void => {
    const plot = plotOf(run, [0, run.series.cycles], width);
    drawTrack(svg, slotTrack(run), plot, { height: OVERVIEW_HEIGHT });
    for (const [from, to] of run.stretches.map(cyclesOf)) {
      const mark = svg.append('rect').attr('class', 'kept').attr('x', plot.x(from)).attr('height', 3);
      mark.attr('width', Math.max(3, plot.x(to) - plot.x(from)));
    }
    showSpan = addBrush(svg, plot, (span) => {
      brushing = true;
      zoom.next(span && { run, span });
      brushing = false;
    });
    appendAxis(svg, plot.x);
    sync();
  };
  return { svg, draw };
}

function timeCard(page: Page, run: Run, zoom: Zoom): Child[] {
  const whole = overview(run, zoom);
  const rows = tracksOf(run).map((track) => ({ run, track }));
  const stack = trackStack(page, rows, zoom, { height: TRACK_HEIGHT });
  const keys = [...slotTrack(run).layers, { label: 'uops kept', colour: 'ink', shape: 'thin' as const }];
  const chart = element('div', 'chart', legend(keys), whole.svg.node() as Node, stack.status, ...stack.figures);
  onWidth(chart, (width) => {
    whole.draw(width);
    stack.resize(width);
  });
  const download = downloadButton(`Use of the slots on ${run.name}`, () => whole.svg.node(), keys);
  return [heading(run.name, download), chart];
}

export function overTimeSection(page: Page): HTMLElement {
  const zoom = createZoom();
  const linked = page.runs.length > 1 && !areProcessors(page.runs) ? ', to the same instructions on every machine' : '';
  return section(
    'time',
    'The run over time',
    `Drag across any chart to zoom them all${linked}. Click a track to see the nearest kept uops.`,
    cards(page.runs, (run) => timeCard(page, run, zoom)),
  );
}
