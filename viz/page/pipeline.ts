/** The pipeline diagram: its toolbar, a pane for each machine, and the selected uop's story. */
import { fromEvent, merge, type Observable } from 'rxjs';
import { clamp } from '../../src/analysis/numbers.ts';
import { formatCount } from '../../src/analysis/wording.ts';
import { button, element, fill, hideTip, iconButton, oncePerFrame, onWidth, showTip } from '../charts/dom.ts';
import { downloadButton } from '../charts/download.ts';
import { legend, STAGE_LEGEND } from '../charts/legend.ts';
import { AXIS_HEIGHT, labelWidth, PanePainter } from '../charts/pane.ts';
import { CanvasSurface, type Surface, SvgSurface } from '../charts/surface.ts';
import { areProcessors, type Place, type Run } from '../model/run.ts';
import { SEARCH_HELP, search } from '../model/search.ts';
import { cyclesOf } from '../model/series.ts';
import { addGestures, KEY_HELP, ZOOM_STEP } from './gestures.ts';
import { heading, type Page, section } from './parts.ts';
import { uopStory } from './uop.ts';

interface Pane {
  readonly node: HTMLElement;
  readonly canvas: HTMLCanvasElement;
  draw(): void;
}

interface Controls {
  readonly query: HTMLInputElement;
  readonly allArrows: HTMLInputElement;
}

function createPane({ navigator }: Page, run: Run, { query, allArrows }: Controls): Pane {
  const canvas = Object.assign(element('canvas'), { tabIndex: 0, role: 'application' });
  canvas.ariaLabel = `Pipeline diagram of ${run.name}. Arrow keys select a uop, which is described below.`;
  addGestures(canvas, navigator, run, {
    onHover: (place, event) => (place ? showTip(event, ...uopStory(place)) : hideTip()),
    onSearch: () => query.select(),
  });
  const [position, detail] = [element('span', 'muted position'), element('div', 'detail')];
  const missing = element('p', 'missing muted');
  const paint = (surface: Surface): void => {
    const view = navigator.viewport(run);
    if (view) new PanePainter(surface, navigator, run, view, canvas.clientWidth).paint(allArrows.checked);
  };
  const asSvg = (): SVGSVGElement | null => {
    const surface = new SvgSurface(canvas.clientWidth, canvas.clientHeight);
    paint(surface);
    return surface.svg.node();
  };
  const title = heading(run.name, position, downloadButton(`Pipeline of ${run.name}`, asSvg, STAGE_LEGEND));
  const node = element('div', 'pane', title, element('div', 'frame', canvas, missing), detail);
  node.dataset.machine = run.name;

  let described: typeof navigator.selection;
  const draw = (): void => {
    if (node.hidden) return;
    paint(new CanvasSurface(canvas, canvas.clientWidth, canvas.clientHeight));
    const instruction = Math.floor(navigator.instructionOn(run));
    position.textContent = `at instruction #${formatCount(instruction)}`;
    missing.hidden = navigator.viewport(run) !== undefined;
    const absence = run.placement
      ? 'In these cycles it was halted, or its uops were not kept. To see the nearest'
      : `These instructions were not kept for ${run.name}. To see them`;
    missing.textContent = `${absence}, run again with --window ${Math.max(0, instruction - 500)}:1000.`;
    if (described === navigator.selection) return;
    described = navigator.selection;
    const place = navigator.selectionOn(run);
    fill(detail, ...(place ? uopStory(place, (blocker) => navigator.goTo(blocker)) : []));
  };
  return { node, canvas, draw };
}

/** The start of each kept stretch. Machines that kept the same instructions share one. */
function keptPlaces(runs: readonly Run[]): Place[] {
  const places = runs.flatMap((run) => run.stretches.map((stretch) => ({ run, stretch, row: 0 })));
  if (areProcessors(runs)) return places;
  return places
    .sort((a, b) => a.stretch.start.instruction - b.stretch.start.instruction)
    .filter((place, index, all) => place.stretch.start.instruction !== all[index - 1]?.stretch.start.instruction);
}

function rangeOf({ run, stretch }: Place): string {
  if (run.placement)
    return `processor ${run.placement.processor}, cycles ${cyclesOf(stretch).map(formatCount).join(' to ')}`;
  return `#${formatCount(stretch.start.instruction)} to #${formatCount(stretch.endInstruction - 1)}`;
}

/** A menu of the kept stretches, and the function that keeps it up to date. */
function windowMenu({ runs, navigator }: Page): [HTMLElement, () => void] {
  const places = keptPlaces(runs);
  const options = places.map((place) => {
    const symbol = place.stretch.label(place.stretch.count >> 1).symbol;
    const range = rangeOf(place);
    return element('option', '', symbol === undefined || places.length === 1 ? range : `${range}, in ${symbol}`);
  });
  const menu = element('select', '', ...options);
  menu.addEventListener('change', () => navigator.goTo(places[menu.selectedIndex], true));
  const update = (): void => {
    menu.selectedIndex = places.findLastIndex(
      ({ run, stretch }) =>
        (!run.placement || run === navigator.lead) && stretch.holdsInstruction(navigator.instruction),
    );
  };
  return [element('label', '', element('span', 'muted', 'Kept'), menu), update];
}

function searchBox({ navigator }: Page, query: HTMLInputElement): HTMLElement {
  Object.assign(query, {
    type: 'search',
    placeholder: 'Search: imul, #1200, squashed',
    title: SEARCH_HELP,
    ariaLabel: 'Search',
  });
  query.addEventListener('input', () => {
    const places = search(navigator.lead, query.value);
    const next = places.findIndex(({ stretch, row }) => stretch.instructionAt(row) >= navigator.instruction);
    const subject = query.value.trim() === '' ? '' : `“${query.value.trim()}” on ${navigator.lead.name}`;
    navigator.showMatches({ places, typical: Math.max(0, next) }, subject);
  });
  query.addEventListener('keydown', ({ key, shiftKey }) => key === 'Enter' && navigator.stepMatch(shiftKey ? -1 : 1));
  return query;
}

/** What the matches are and which one is shown, and the function that keeps it up to date. */
function matchBar({ navigator }: Page): [HTMLElement, () => void] {
  const status = Object.assign(element('span', 'status'), { role: 'status' });
  const steps = element(
    'span',
    'segmented',
    iconButton('‹', 'Previous match', () => navigator.stepMatch(-1)),
    iconButton('›', 'Next match', () => navigator.stepMatch(1)),
  );
  const update = (): void => {
    const { subject, matches, matchIndex } = navigator;
    const count =
      matches.length > 0
        ? `${formatCount(matchIndex + 1)} of ${formatCount(matches.length)}`
        : 'none among the kept uops. --window keeps others.';
    const text = subject === '' ? '' : `${subject}: ${count}`;
    if (status.textContent !== text) status.textContent = text;
    steps.hidden = matches.length < 2;
  };
  return [element('div', 'matches', steps, status), update];
}

function zoomButtons({ navigator }: Page): HTMLElement {
  const zoom = (symbol: string, label: string, time: number, rows: number): HTMLElement =>
    iconButton(symbol, label, () => navigator.zoom(navigator.lead, { time, rows }));
  const reset = (): void => navigator.selection && navigator.goTo(navigator.selection, true);
  return element(
    'div',
    'segmented',
    zoom('−', 'Zoom out', 1 / ZOOM_STEP, 1 / ZOOM_STEP),
    zoom('+', 'Zoom in', ZOOM_STEP, ZOOM_STEP),
    zoom('→←', 'Narrower cycles', 1 / ZOOM_STEP, 1),
    zoom('←→', 'Wider cycles', ZOOM_STEP, 1),
    button('', 'Fit', () => navigator.fitStretch(), 'Show all of this window'),
    button('', 'Reset', reset, 'Back to the selected uop'),
  );
}

function checkbox(label: string, input: HTMLInputElement): HTMLElement {
  input.type = 'checkbox';
  return element('label', '', input, label);
}

/** `onReady` is called once the panes have a size. */
export function pipelineSection(page: Page, themeChanges: Observable<unknown>, onReady: () => void): HTMLElement {
  const { runs, navigator } = page;
  const controls = { query: element('input'), allArrows: element('input') };
  const panes = runs.map((run) => createPane(page, run, controls));
  const holder = element('div', 'panes', ...panes.map(({ node }) => node));
  const [menu, updateMenu] = windowMenu(page);
  const [matches, updateMatches] = matchBar(page);
  const boxes = runs.map(({ index }) => Object.assign(element('input'), { checked: index < 2 }));

  const layOut = (): void => {
    // The machine that the reader was sent to is never hidden.
    boxes[navigator.lead.index].checked = true;
    for (const [index, { node }] of panes.entries()) node.hidden = !boxes[index].checked;
    const height = clamp(innerHeight - 400, 320, 900);
    holder.style.setProperty('--pane-height', `${height + AXIS_HEIGHT}px`);
    const width = panes[navigator.lead.index].canvas.clientWidth;
    navigator.size = { width: width - labelWidth(width), height };
  };
  const draw = oncePerFrame(() => {
    layOut();
    for (const pane of panes) pane.draw();
    updateMenu();
    updateMatches();
  });
  for (const box of boxes) {
    box.addEventListener('change', () => {
      const shown = runs.filter((run) => boxes[run.index].checked && navigator.viewport(run));
      if (!boxes[navigator.lead.index].checked && shown.length > 0) navigator.follow(shown[0]);
      draw();
    });
  }
  merge(navigator.changes, themeChanges, fromEvent(controls.allArrows, 'change')).subscribe(draw);
  onWidth(holder, () => {
    layOut();
    if (!navigator.selection) onReady();
    draw();
  });

  const hide = element('input');
  hide.addEventListener('change', () => navigator.hideSquashed(hide.checked));
  const machines = runs.length > 1 ? runs.map(({ name, index }) => checkbox(name, boxes[index])) : [];
  const toolbar = element(
    'div',
    'toolbar',
    menu,
    searchBox(page, controls.query),
    zoomButtons(page),
    checkbox('All arrows', controls.allArrows),
    checkbox('Hide squashed', hide),
    ...machines,
  );
  const keys = KEY_HELP.map(([key, action]) => element('li', '', element('kbd', '', key), action));
  const alignment = areProcessors(runs)
    ? ' The logical processors are shown over the same cycles.'
    : ' The machines share one scale, and are aligned on the same retired instruction at the blue pointer.';
  const marks = element('li', '', element('b', 'cross', '×'), 'squashed (faded)');
  const stages = legend(STAGE_LEGEND);
  stages.append(marks);
  return section(
    'pipeline',
    'The pipeline, uop by uop',
    `A row is a uop, and time runs to the right. Click one for its story.${runs.length > 1 ? alignment : ''}`,
    element('div', 'card', toolbar, matches, stages, holder, element('ul', 'legend keys', ...keys)),
  );
}
