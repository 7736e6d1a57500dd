/** The entry of the script of a sweep's page. */
import { extent, rollups } from 'd3';
import { plural, shortened } from '../../src/analysis/wording.ts';
import { type Child, choice, createSvg, element, fill, onWidth, option, type Svg } from '../charts/dom.ts';
import { downloadButton } from '../charts/download.ts';
import { type LegendEntry, legend } from '../charts/legend.ts';
import { readDocumentData } from '../document.ts';
import { twoPlaces } from '../model/format.ts';
import { heading, section } from '../page/parts.ts';
import { topBar } from '../page/theme.ts';
import { drawCurves, drawHeatMap, machineLegend } from './charts.ts';
import {
  along,
  FIRST_PATH,
  MACHINE,
  METRICS,
  moved,
  type Position,
  PROGRAM,
  type Slice,
  type SweepData,
  valueAt,
} from './grid.ts';

const SHOWN_FAILURES = 20;

function select(label: string, options: readonly string[], chosen: number, onChoose: (index: number) => void): Child {
  const node = element('select', '', ...options.map((text) => option(text)));
  node.selectedIndex = chosen;
  node.addEventListener('change', () => onChoose(node.selectedIndex));
  return element('label', '', label, node);
}

function chartCard(title: string, about: string, keys: LegendEntry[], draw: (svg: Svg, width: number) => void): Child {
  const svg = createSvg(title);
  const chart = element('div', 'chart', svg.node() ?? undefined);
  onWidth(chart, (width) => draw(svg, width));
  const download = downloadButton(title, () => svg.node(), keys);
  const head = heading(title, element('span', 'muted', about), download);
  return element('div', 'card', head, chart, keys.length > 0 && legend(keys));
}

/** The most that the figure changes along a dimension, on any machine, as a ratio. */
function spread(slice: Slice, dimension: number): number {
  const ratios = along(slice.data, slice.held, MACHINE).map((start) => {
    const [least, most] = extent(along(slice.data, start, dimension), (position) => valueAt(slice, position));
    return least && most ? most / least : 1;
  });
  return Math.max(...ratios);
}

function curveCards(slice: Slice, paths: readonly number[]): Child[] {
  const ranked = (paths.length > 0 ? [...paths] : [MACHINE]).sort((a, b) => spread(slice, b) - spread(slice, a));
  return ranked.map((dimension) =>
    chartCard(
      slice.data.dimensions[dimension].name,
      `${slice.metric.label}: up to ${twoPlaces(spread(slice, dimension))}× apart`,
      machineLegend(slice),
      (svg, width) => drawCurves(svg, slice, dimension, width),
    ),
  );
}

function heatMapCards(slice: Slice, axes: readonly number[]): Child[] {
  return along(slice.data, slice.held, MACHINE).map((origin) =>
    chartCard(slice.data.dimensions[MACHINE].values[origin[MACHINE]], slice.metric.label, [], (svg, width) =>
      drawHeatMap(svg, slice, origin, axes, width),
    ),
  );
}

function failuresSection({ points }: SweepData): Child {
  const reasons = rollups(
    points.flatMap(({ error }) => error ?? []),
    (same) => same.length,
    (error) => error,
  );
  const items = reasons
    .slice(0, SHOWN_FAILURES)
    .map(([error, count]) => element('li', '', `${plural(count, 'point')}: ${shortened(error, 500)}`));
  const about = 'They are marked × in the charts. results.csv has the reason for each.';
  return items.length > 0 && section('failures', 'Points with no result', about, element('ul', 'sentences', ...items));
}

function sweepView(data: SweepData): HTMLElement {
  const { dimensions, points } = data;
  const paths = [...dimensions.keys()].slice(FIRST_PATH).filter((at) => dimensions[at].values.length > 1);
  const pairs = paths.flatMap((across) => paths.filter((up) => up > across).map((up) => [across, up]));
  const [holds, curves, maps] = [element('div', 'toolbar'), element('div', 'cards'), element('div', 'cards')];
  let [metric, pair] = [METRICS[0], pairs[0]];
  let held: Position = dimensions.map(({ start }) => start);

  function draw(): void {
    const slice = { data, metric, held, hold };
    fill(curves, ...curveCards(slice, paths));
    if (pair) fill(maps, ...heatMapCards(slice, pair));
    for (const cards of [curves, maps]) cards.classList.toggle('several', cards.childElementCount > 1);
  }

  const choosable = [PROGRAM, ...(paths.length > 1 ? paths : [])].filter((at) => dimensions[at].values.length > 1);
  function hold(position: Position): void {
    held = position;
    for (const [index, node] of holds.querySelectorAll('select').entries()) node.selectedIndex = held[choosable[index]];
    draw();
  }

  const metrics = choice(
    METRICS.map(({ label }) => label),
    0,
    (index) => {
      metric = METRICS[index];
      draw();
    },
  );
  const selects = choosable.map((at) =>
    select(dimensions[at].name, dimensions[at].values, held[at], (index) => hold(moved(held, at, index))),
  );
  fill(holds, metrics, ...selects);
  const pairNames = pairs.map((axes) => axes.map((at) => dimensions[at].name).join(' and '));
  const pairChoice = select('Over', pairNames, 0, (index) => {
    pair = pairs[index];
    draw();
  });
  draw();

  const [programs, machines] = dimensions.map(({ values }) => shortened(values.join(', '), 120));
  const words = [
    element('p', 'program muted', `${programs} on ${machines}`),
    element('h1', '', `A sweep of ${plural(points.length, 'point')}`),
  ];
  const curvesAbout =
    'One value changes and the others are held, at the circled points. The one that matters most is first.';
  const mapsAbout = 'Two values change together. Darker is worse. Click a cell to hold the other charts there.';
  return element(
    'div',
    'report',
    element('section', '', element('div', 'hero', element('div', 'words', ...words))),
    holds,
    section('curves', 'Sensitivity', curvesAbout, curves),
    pair && section('maps', 'Heat maps', mapsAbout, pairs.length > 1 && element('div', 'toolbar', pairChoice), maps),
    failuresSection(data),
  );
}

readDocumentData<SweepData>().then((data) => document.body.append(topBar(), element('main', '', sweepView(data))));
