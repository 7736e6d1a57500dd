/** The pipeline diagram's mouse and keyboard. */
import { clamp } from '../../src/analysis/numbers.ts';
import { AXIS_HEIGHT, labelWidth } from '../charts/pane.ts';
import type { Navigator } from '../model/navigator.ts';
import type { Place, Run } from '../model/run.ts';

export const ZOOM_STEP = Math.SQRT2;
const PAN_PIXELS = 60;
const DRAG_THRESHOLD = 4;

export const KEY_HELP = [
  ['drag', 'pan'],
  ['wheel', 'scroll, after a click'],
  ['Ctrl + wheel', 'zoom'],
  ['↑ ↓', 'select'],
  ['← →', 'pan'],
  ['+ −', 'zoom'],
  ['[ ]', 'zoom time'],
  ['f', 'fit'],
  ['p', 'producer'],
  [', .', 'step a cycle'],
  ['/', 'search'],
  ['n N', 'next, previous'],
] as const;

function keyActions(navigator: Navigator, run: Run): Record<string, () => void> {
  const zoom = (time: number, rows: number) => (): void => navigator.zoom(run, { time, rows });
  const page = (): number => Math.round(navigator.size.height / navigator.rowHeight);
  return {
    ArrowUp: () => navigator.moveSelection(run, -1),
    ArrowDown: () => navigator.moveSelection(run, 1),
    ArrowLeft: () => navigator.drag(run, PAN_PIXELS, 0),
    ArrowRight: () => navigator.drag(run, -PAN_PIXELS, 0),
    PageUp: () => navigator.scroll(run, -page()),
    PageDown: () => navigator.scroll(run, page()),
    Home: () => navigator.moveSelection(run, Number.NEGATIVE_INFINITY),
    End: () => navigator.moveSelection(run, Number.POSITIVE_INFINITY),
    '+': zoom(ZOOM_STEP, ZOOM_STEP),
    '=': zoom(ZOOM_STEP, ZOOM_STEP),
    '-': zoom(1 / ZOOM_STEP, 1 / ZOOM_STEP),
    ']': zoom(ZOOM_STEP, 1),
    '[': zoom(1 / ZOOM_STEP, 1),
    f: () => navigator.fitStretch(),
    p: () => navigator.goToProducer(run),
    ',': () => navigator.step(-1),
    '.': () => navigator.step(1),
    n: () => navigator.stepMatch(1),
    N: () => navigator.stepMatch(-1),
  };
}

export interface PaneEvents {
  onHover(place: Place | undefined, event: PointerEvent): void;
  onSearch(): void;
}

export function addGestures(canvas: HTMLCanvasElement, navigator: Navigator, run: Run, events: PaneEvents): void {
  const plotPoint = ({ offsetX, offsetY }: MouseEvent): [number, number] => [
    offsetX - labelWidth(canvas.clientWidth),
    offsetY - AXIS_HEIGHT,
  ];
  let press: { x: number; y: number; dragged: boolean } | undefined;

  canvas.addEventListener('pointerdown', (event) => {
    if (event.button !== 0) return;
    press = { x: event.clientX, y: event.clientY, dragged: false };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener('pointermove', (event) => {
    const [, y] = plotPoint(event);
    events.onHover(press || y < 0 ? undefined : navigator.placeAt(run, y), event);
    if (!press) return;
    const [right, down] = [event.clientX - press.x, event.clientY - press.y];
    if (!press.dragged && Math.hypot(right, down) < DRAG_THRESHOLD) return;
    press = { x: event.clientX, y: event.clientY, dragged: true };
    navigator.drag(run, right, down);
  });
  canvas.addEventListener('pointerup', (event) => {
    const clicked = press && !press.dragged;
    press = undefined;
    if (!clicked) return;
    const [x, y] = plotPoint(event);
    const place = navigator.placeAt(run, y);
    if (y < 0) navigator.setTick(run, (navigator.viewport(run)?.left ?? 0) + x / navigator.tickWidth);
    else if (place) navigator.select(place);
  });
  canvas.addEventListener('pointercancel', () => {
    press = undefined;
  });
  canvas.addEventListener('pointerleave', (event) => events.onHover(undefined, event));

  const onWheel = (event: WheelEvent): void => {
    const zooms = event.ctrlKey || event.metaKey;
    // Until the reader has chosen the diagram, the wheel scrolls the page past it.
    if (!zooms && document.activeElement !== canvas) return;
    event.preventDefault();
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 16;
    if (zooms) {
      // A trackpad's pinch sends many small steps, a wheel a few large ones.
      const factor = ZOOM_STEP ** -clamp((event.deltaY * pixels) / 40, -1, 1);
      navigator.zoom(run, { time: factor, rows: factor }, ...plotPoint(event));
    } else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      navigator.drag(run, -(event.deltaX || event.deltaY) * pixels, 0);
    } else {
      navigator.scroll(run, (event.deltaY * pixels) / navigator.rowHeight);
    }
  };
  canvas.addEventListener('wheel', onWheel, { passive: false });

  const actions = new Map(
    Object.entries({ ...keyActions(navigator, run), '/': events.onSearch, Escape: () => canvas.blur() }),
  );
  canvas.addEventListener('keydown', (event) => {
    const action = actions.get(event.key);
    if (!action || event.metaKey || (event.ctrlKey && !event.altKey)) return;
    event.preventDefault();
    action();
  });
}
