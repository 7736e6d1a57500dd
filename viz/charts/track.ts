/** Draws one track over a span of cycles. All tracks share their margins, so that their time axes line up. */
import { area, axisBottom, curveStepAfter, max, type ScaleLinear, scaleLinear, sum } from 'd3';
import { formatCount } from '../../src/analysis/wording.ts';
import type { Series } from '../collect/timeline.ts';
import { brief, percent } from '../model/format.ts';
import type { Column, CycleSpan } from '../model/series.ts';
import type { Track } from '../model/tracks.ts';
import { type Group, resetSvg, type Svg } from './dom.ts';
import { paint } from './legend.ts';

export const MARGIN = { left: 44, right: 34, top: 5 };
const STRIP = 13;
const AXIS_HEIGHT = 20;

export interface Plot {
  readonly series: Series;
  readonly columns: readonly Column[];
  readonly x: ScaleLinear<number, number>;
}

/** For a stacked track; strips take the height that they need. */
export interface Frame {
  readonly height: number;
  /** The least that the scale must reach, for a track with no limit of its own. */
  readonly peak?: number;
}

export function peakOf({ layers }: Track, { series, columns }: Plot): number {
  return max(columns, (column) => sum(layers, (layer) => layer.value(series, column))) ?? 0;
}

export function timeScale(span: CycleSpan, width: number): ScaleLinear<number, number> {
  return scaleLinear(span, [MARGIN.left, width - MARGIN.right]).clamp(true);
}

function sideLabel(group: Group, y: number, text: string): void {
  group
    .append('text')
    .attr('class', 'tick end')
    .attr('x', MARGIN.left - 6)
    .attr('y', y)
    .text(text);
}

function drawStacked(group: Group, track: Track, { series, columns, x }: Plot, { height, peak }: Frame): void {
  const values = columns.map((column) => track.layers.map((layer) => layer.value(series, column)));
  const y = scaleLinear([0, track.limit ?? (peak || 1)], [height, 0]).clamp(true);
  if (track.limit === undefined) y.nice(2);
  const [left, right] = x.range();
  group
    .append('rect')
    .attr('class', 'well')
    .attr('x', left)
    .attr('width', right - left)
    .attr('height', height);
  // A step needs a point at its far end too.
  const edges = [...columns.map(({ from }) => from), ...columns.slice(-1).map(({ to }) => to)];
  const below = (edge: number, layers: number): number =>
    y(sum(values[Math.min(edge, values.length - 1)].slice(0, layers)));
  track.layers.forEach(({ colour }, layer) => {
    const shape = area<number>(
      x,
      (_, edge) => below(edge, layer),
      (_, edge) => below(edge, layer + 1),
    );
    group.append('path').attr('d', shape.curve(curveStepAfter).digits(1)(edges)).style('fill', paint(colour));
  });
  if (track.isCapacity) group.append('line').attr('class', 'capacity').attr('x1', left).attr('x2', right);
  if (track.sharedLimit !== undefined) {
    const level = y(track.sharedLimit);
    group
      .append('line')
      .attr('class', 'capacity')
      .attr('x1', left)
      .attr('x2', right)
      .attr('y1', level)
      .attr('y2', level);
  }
  if (track.layers.length === 0) {
    group
      .append('text')
      .attr('class', 'tick middle')
      .attr('x', (left + right) / 2)
      .attr('y', height / 2 + 4)
      .text('none');
    return;
  }
  sideLabel(group, 5, track.format === percent ? percent(1) : brief(y.domain()[1]));
  sideLabel(group, height, '0');
}

function drawStrips(group: Group, track: Track, { series, columns, x }: Plot): void {
  const [left, right] = x.range();
  track.layers.forEach(({ label, colour, value }, layer) => {
    const strip = group.append('g').attr('transform', `translate(0,${layer * STRIP})`);
    strip
      .append('rect')
      .attr('class', 'well')
      .attr('x', left)
      .attr('width', right - left)
      .attr('height', STRIP - 1);
    strip
      .append('g')
      .style('fill', paint(colour))
      .selectAll('rect')
      .data(columns.filter((column) => value(series, column) > 0))
      .join('rect')
      .attr('x', ({ from }) => x(from))
      .attr('width', ({ from, to }) => x(to) - x(from))
      .attr('height', STRIP - 1)
      .attr('fill-opacity', (column) => Math.min(1, value(series, column)).toFixed(2));
    sideLabel(strip, STRIP - 3, label);
    const cycles = sum(columns, ({ from, to }) => to - from);
    const mean = sum(columns, (column) => value(series, column) * (column.to - column.from)) / cycles;
    strip
      .append('text')
      .attr('class', 'tick')
      .attr('x', right + 4)
      .attr('y', STRIP - 3)
      .text(`${Math.round(100 * mean)}%`);
  });
}

/** Adds a time axis, in cycles, below what an SVG already shows. */
export function appendAxis(svg: Svg, x: Plot['x']): void {
  const [width, height] = [Number(svg.attr('width')), Number(svg.attr('height'))];
  svg.attr('height', height + AXIS_HEIGHT).attr('viewBox', `0 0 ${width} ${height + AXIS_HEIGHT}`);
  const ticks = x.ticks(width / 110).filter(Number.isInteger);
  const axis = svg.append('g').attr('class', 'axis').attr('transform', `translate(0,${height})`);
  axis.call(
    axisBottom(x)
      .tickValues(ticks)
      .tickFormat((cycle) => formatCount(Number(cycle)))
      .tickSize(4)
      .tickSizeOuter(0),
  );
  axis.append('text').attr('class', 'start').attr('y', 15).text('cycle');
}

export function drawTrack(svg: Svg, track: Track, plot: Plot, frame: Frame): void {
  const height = track.form === 'strips' ? track.layers.length * STRIP : frame.height;
  resetSvg(svg, plot.x.range()[1] + MARGIN.right, MARGIN.top + height + 1);
  const group = svg.append('g').attr('transform', `translate(0,${MARGIN.top})`).attr('shape-rendering', 'crispEdges');
  if (track.form === 'strips') drawStrips(group, track, plot);
  else drawStacked(group, track, plot, frame);
}
