/** The two charts of a sweep: curves along one dimension, and a heat map over two. */
import { axisBottom, axisLeft, extent, interpolateBlues, line, max, scaleBand, scaleLinear, scaleLog } from 'd3';
import { shortened } from '../../src/analysis/wording.ts';
import { type Child, element, type Group, hideTip, resetSvg, type Svg, showTip } from '../charts/dom.ts';
import { groupLegend, type LegendEntry, paint, swatch } from '../charts/legend.ts';
import { percent } from '../model/format.ts';
import { along, MACHINE, METRICS, type Position, pointAt, type Slice, valueAt } from './grid.ts';

const MARGIN = { top: 10, right: 18, bottom: 42, left: 66 };
const CURVE_HEIGHT = 250;
const CELL = { height: 34, leastHeight: 4, tallestMap: 480, labelledWidth: 46, labelledHeight: 16 };
const CHARACTER_WIDTH = 6.2;
const LINE_COLOURS = ['accent', 'alert', 'retiring', 'operand', 'unit', 'level', 'memory', 'badSpeculation'];

export function machineLegend({ data }: Slice): LegendEntry[] {
  const colourOf = (index: number): string => LINE_COLOURS[index % LINE_COLOURS.length];
  return data.dimensions[MACHINE].values.map((label, index) => ({ label, colour: colourOf(index), shape: 'thin' }));
}

function tipFor({ data }: Slice, position: Position): Child[] {
  const pair = (name: Child[], value: string): HTMLElement =>
    element('div', 'pair', element('span', 'muted', ...name), element('b', '', value));
  const place = data.dimensions.map(({ name, values }, at) => pair([name], values[position[at]]));
  const { figures, error } = pointAt(data, position);
  if (!figures) return [...place, element('p', '', error)];
  return [
    ...place,
    ...METRICS.map(({ label, key, full }) => pair([label], full(figures[key]))),
    ...groupLegend(figures.threads > 0).map((entry) =>
      pair([swatch(entry), entry.label], percent(figures[entry.colour] / figures.cycles)),
    ),
  ];
}

/** A mark that explains its point when hovered, and holds the other charts at it when clicked. */
function addMark(svg: Svg, slice: Slice, position: Position): Group {
  const isHeld = position.every((index, at) => at === MACHINE || index === slice.held[at]);
  return svg
    .append('g')
    .attr('class', isHeld ? 'mark held' : 'mark')
    .on('pointermove', (event) => showTip(event, ...tipFor(slice, position)))
    .on('pointerleave', hideTip)
    .on('click', () => slice.hold(position));
}

function bandsOf(count: number, from: number, to: number): ReturnType<typeof scaleBand<number>> {
  return scaleBand([...Array(count).keys()], [from, to]);
}

/** Numbers keep their distances, on a logarithmic scale if they multiply; other values are spread evenly. */
function placesOf(values: readonly string[], from: number, to: number): number[] {
  const numbers = values.map(Number);
  const [least = 0, most = 0] = extent(numbers);
  if (!numbers.every(Number.isFinite) || least === most) {
    const bands = bandsOf(values.length, from, to);
    return values.map((_, index) => (bands(index) ?? 0) + bands.bandwidth() / 2);
  }
  const middle = [...numbers].sort((a, b) => a - b)[(numbers.length - 1) >> 1];
  const multiplies = least > 0 && most >= 4 * least && middle <= 1.1 * Math.sqrt(least * most);
  return numbers.map((multiplies ? scaleLog() : scaleLinear()).domain([least, most]).range([from, to]));
}

/** Labels each value that has room, from the lowest place up. */
function labelled(places: readonly number[], room: number): number[] {
  const kept: number[] = [];
  for (const index of [...places.keys()].sort((a, b) => places[a] - places[b])) {
    if (kept.length === 0 || places[index] - places[kept[kept.length - 1]] >= room) kept.push(index);
  }
  return kept;
}

function drawBottomAxis(svg: Svg, slice: Slice, dimension: number, places: readonly number[], y: number): void {
  const { name, values } = slice.data.dimensions[dimension];
  const right = Number(svg.attr('width')) - MARGIN.right;
  const characters = Math.max(8, (right - MARGIN.left) / values.length / CHARACTER_WIDTH - 1);
  const labels = values.map((value) => shortened(value, characters));
  const ticks = labelled(places, CHARACTER_WIDTH * (1 + (max(labels, (label) => label.length) ?? 0)));
  const axis = axisBottom(scaleLinear([MARGIN.left, right], [MARGIN.left, right]))
    .tickValues(ticks.map((index) => places[index]))
    .tickFormat((_, at) => labels[ticks[at]])
    .tickSizeOuter(0);
  svg.append('g').attr('class', 'axis').attr('transform', `translate(0,${y})`).call(axis);
  const title = svg.append('text').attr('class', 'middle').text(name);
  title.attr('x', (MARGIN.left + right) / 2).attr('y', y + MARGIN.bottom - 6);
}

/** A line for each machine. The scale starts at zero, so that a flat curve looks flat. */
export function drawCurves(svg: Svg, slice: Slice, dimension: number, width: number): void {
  const { data, metric, held } = slice;
  resetSvg(svg, width, CURVE_HEIGHT);
  const bottom = CURVE_HEIGHT - MARGIN.bottom;
  const starts = along(data, held, MACHINE);
  const curves = starts.map((start) => (dimension === MACHINE ? [start] : along(data, start, dimension)));
  const places = placesOf(data.dimensions[dimension].values, MARGIN.left + 14, width - MARGIN.right - 14);
  const top = max(curves.flat(), (position) => valueAt(slice, position)) ?? 1;
  const y = scaleLinear([0, top], [bottom, MARGIN.top]).nice(5);
  const axis = axisLeft(y)
    .ticks(5)
    .tickFormat((value) => metric.brief(Number(value)));
  for (const tick of y.ticks(5)) {
    svg
      .append('path')
      .attr('class', 'rule')
      .attr('d', `M${MARGIN.left},${y(tick)}H${width - MARGIN.right}`);
  }
  svg.append('g').attr('class', 'axis').attr('transform', `translate(${MARGIN.left},0)`).call(axis);
  drawBottomAxis(svg, slice, dimension, places, bottom);

  const xOf = (position: Position): number => places[position[dimension]];
  const yOf = (position: Position): number => y(valueAt(slice, position) ?? 0);
  const hasValue = (position: Position): boolean => valueAt(slice, position) !== undefined;
  for (const [machine, { colour }] of machineLegend(slice).entries()) {
    const curve = curves[machine].sort((a, b) => xOf(a) - xOf(b));
    const path = line(xOf, yOf).defined(hasValue)(curve);
    svg.append('path').attr('class', 'curve').attr('d', path).style('stroke', paint(colour));
    for (const position of curve) {
      const mark = addMark(svg, slice, position).attr('transform', `translate(${xOf(position)},${yOf(position)})`);
      if (hasValue(position)) mark.append('circle').attr('r', 4.5).style('fill', paint(colour));
      else mark.append('text').attr('class', 'middle strong').attr('y', -4).text('×').style('fill', paint(colour));
    }
  }
}

/** For the machine of `origin`. The worse a cell, the darker it is. */
export function drawHeatMap(svg: Svg, slice: Slice, origin: Position, axes: readonly number[], width: number): void {
  const { data, metric } = slice;
  const [across, up] = axes;
  const [columns, rows] = axes.map((dimension) => data.dimensions[dimension].values);
  const rowHeight = Math.max(CELL.leastHeight, Math.min(CELL.height, CELL.tallestMap / rows.length));
  const top = MARGIN.top + 14;
  const bottom = top + rowHeight * rows.length;
  resetSvg(svg, width, bottom + MARGIN.bottom);
  const x = bandsOf(columns.length, MARGIN.left, width - MARGIN.right);
  const y = bandsOf(rows.length, bottom, top);
  const middles = (bands: typeof x): number[] => bands.domain().map((at) => (bands(at) ?? 0) + bands.bandwidth() / 2);
  drawBottomAxis(svg, slice, across, middles(x), bottom);
  const axis = axisLeft(y)
    .tickValues(labelled(middles(y), CELL.labelledHeight))
    .tickFormat((index) => shortened(rows[index], 9))
    .tickSizeOuter(0);
  svg.append('g').attr('class', 'axis').attr('transform', `translate(${MARGIN.left},0)`).call(axis);
  svg.append('text').attr('y', 14).text(data.dimensions[up].name);

  const cells = along(data, origin, up).flatMap((start) => along(data, start, across));
  const [least = 0, most = 0] = extent(cells, (position) => valueAt(slice, position));
  // A difference of a percent should not look like one of a half.
  const span = Math.max(most - least, 0.1 * most);
  const hasRoom = x.bandwidth() >= CELL.labelledWidth && rowHeight >= CELL.labelledHeight;
  for (const position of cells) {
    const value = valueAt(slice, position);
    const mark = addMark(svg, slice, position);
    mark.attr('transform', `translate(${x(position[across])},${y(position[up])})`);
    const box = mark.append('rect').attr('x', 1).attr('y', 1);
    box.attr('width', Math.max(1, x.bandwidth() - 2)).attr('height', rowHeight - 2);
    const label = mark.append('text').attr('class', 'middle');
    label.attr('x', x.bandwidth() / 2).attr('y', rowHeight / 2 + 4);
    if (value === undefined) {
      box.attr('class', 'well');
      if (hasRoom) label.text('×');
      continue;
    }
    const badness = (metric.moreIsBetter ? most - value : value - least) / span;
    box.style('fill', interpolateBlues(0.1 + 0.8 * badness));
    if (hasRoom) label.text(metric.brief(value)).style('fill', badness > 0.6 ? 'white' : paint('onFill'));
  }
}
