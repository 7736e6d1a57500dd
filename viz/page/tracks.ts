/** Tracks over time, one above another, that zoom together. */
import { brushX, type D3BrushEvent, pointer } from 'd3';
import { BehaviorSubject } from 'rxjs';
import { formatCount } from '../../src/analysis/wording.ts';
import { button, createSvg, element, hideTip, oncePerFrame, type Svg, showTip } from '../charts/dom.ts';
import { downloadButton } from '../charts/download.ts';
import { type LegendEntry, legend, swatch } from '../charts/legend.ts';
import { appendAxis, drawTrack, MARGIN, type Plot, peakOf, timeScale } from '../charts/track.ts';
import { counted } from '../model/format.ts';
import type { Run } from '../model/run.ts';
import { type CycleSpan, columnsOf, matchingSpan, placeNear, seriesFor } from '../model/series.ts';
import { type Track, tracksOf } from '../model/tracks.ts';
import type { Page } from './parts.ts';

const PIXELS_PER_COLUMN = 2;
const FEWEST_CYCLES = 8;

/** The brushed cycles, on the run where they were brushed. Undefined is the whole run. */
export type Zoom = BehaviorSubject<{ run: Run; span: CycleSpan } | undefined>;

type Neighbours = Pick<Page, 'runs' | 'revealPlace'>;

interface TrackRow {
  readonly run: Run;
  readonly track: Track;
}

interface Look {
  readonly height: number;
  /** A legend that the tracks share, for their downloads. */
  readonly keys?: readonly LegendEntry[];
}

export interface TrackStack {
  readonly figures: readonly HTMLElement[];
  /** Says which cycles are shown. */
  readonly status: HTMLElement;
  resize(width: number): void;
}

export function createZoom(): Zoom {
  return new BehaviorSubject<Zoom['value']>(undefined);
}

export function spanOn(run: Run, { value }: Zoom): CycleSpan {
  return value ? matchingSpan(run, value.run, value.span) : [0, run.series.cycles];
}

export function plotOf(run: Run, span: CycleSpan, width: number): Plot {
  const series = seriesFor(run, span, width / PIXELS_PER_COLUMN);
  return { series, columns: columnsOf(series, span, width / PIXELS_PER_COLUMN), x: timeScale(span, width) };
}

/** Lets the reader drag out a span of cycles on a chart. Returns the function that shows a span there. */
export function addBrush(
  svg: Svg,
  { x }: Plot,
  onBrush: (span: CycleSpan | undefined, ended: boolean) => void,
): (span?: CycleSpan) => void {
  const [left, right] = x.range();
  const brush = brushX<undefined>().extent([
    [left, MARGIN.top],
    [right, Number(svg.attr('height')) - 1],
  ]);
  brush.on('brush end', ({ selection, sourceEvent, type }: D3BrushEvent<undefined>) => {
    if (!sourceEvent) return;
    const [from, to] = selection?.map((pixel) => Math.round(x.invert(pixel as number))) ?? [];
    const start = Math.max(0, Math.min(from, to - FEWEST_CYCLES));
    onBrush(selection ? [start, Math.max(to, start + 1)] : undefined, type === 'end');
  });
  const group = svg.append('g').attr('class', 'brush transient').call(brush);
  return (span) => group.call(brush.move, span ? [x(span[0]), Math.max(x(span[1]), x(span[0]) + 1)] : null);
}

function trackFigure(
  page: Neighbours,
  { run, track }: TrackRow,
  zoom: Zoom,
  look: Look,
): { node: HTMLElement; draw(plots: readonly Plot[], axis: boolean): void } {
  const title = `${track.title} on ${run.name}${track.note && `, ${track.note}`}`;
  const svg = createSvg(title);
  const keys = track.hasLegend ? track.layers : [];
  let last: { plot: Plot; axis: boolean } | undefined;
  const withAxis = (): SVGSVGElement | null => {
    const copy = svg.clone(true).remove();
    if (last && !last.axis) appendAxis(copy, last.plot.x);
    return copy.node();
  };
  const caption = element('figcaption', '', element('b', '', track.title), element('span', 'muted', track.note));
  caption.append(legend(keys), downloadButton(title, withAxis, look.keys ?? keys));
  const node = element('figure', 'track', caption, svg.node() as Node);

  let cycle = 0;
  svg.on('pointerleave', hideTip).on('pointermove', (event: PointerEvent) => {
    if (!last) return;
    const { x, columns, series } = last.plot;
    cycle = x.invert(pointer(event)[0]);
    const column = columns.findLast(({ from }) => from <= cycle);
    if (!column) return;
    const [from, to] = [formatCount(column.from), formatCount(column.to - 1)];
    const lines = track.layers.map((layer) =>
      element('p', 'pair', element('span', '', swatch(layer), layer.label), track.format(layer.value(series, column))),
    );
    showTip(event, element('strong', '', from === to ? `Cycle ${from}` : `Cycles ${from} to ${to}`), ...lines);
  });
  const onBrush = (span: CycleSpan | undefined, ended: boolean): void => {
    if (!ended) return;
    const place = placeNear(run, cycle);
    if (span) zoom.next({ run, span });
    else if (place) page.revealPlace(place);
  };
  const draw = (plots: readonly Plot[], axis: boolean): void => {
    const plot = plots[run.index];
    last = { plot, axis };
    // Side by side, a track has the same scale on every run.
    const peaks = page.runs.flatMap((other) =>
      tracksOf(other)
        .filter((twin) => twin.limit === undefined && twin.title === track.title)
        .map((twin) => peakOf(twin, plots[other.index])),
    );
    drawTrack(svg, track, plot, { height: look.height, peak: Math.max(0, ...peaks) });
    addBrush(svg, plot, onBrush);
    if (axis) appendAxis(svg, plot.x);
  };
  return { node, draw };
}

export function trackStack(page: Neighbours, rows: readonly TrackRow[], zoom: Zoom, look: Look): TrackStack {
  const [{ run }] = rows;
  const figures = rows.map((row) => trackFigure(page, row, zoom, look));
  const range = element('span', 'range');
  const reset = button('link', 'Show the whole run', () => zoom.next(undefined));
  let width = 0;
  const draw = oncePerFrame(() => {
    const span = spanOn(run, zoom);
    const plots = page.runs.map((each) => plotOf(each, spanOn(each, zoom), width));
    // A tall stack has an axis near its top too.
    const hasAxis = (index: number): boolean => index === figures.length - 1 || (index === 0 && figures.length > 4);
    for (const [index, figure] of figures.entries()) figure.draw(plots, hasAxis(index));
    const [{ from, to }] = plots[run.index].columns;
    range.textContent = `Cycles ${formatCount(span[0])} to ${formatCount(span[1])}, in steps of ${counted(to - from, 'cycle')}.`;
    reset.hidden = !zoom.value;
  });
  zoom.subscribe(() => width > 0 && draw());
  return {
    figures: figures.map(({ node }) => node),
    status: element('p', 'zoom muted', range, reset),
    resize(newWidth) {
      width = newWidth;
      draw();
    },
  };
}
