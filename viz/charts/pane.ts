/** Draws one machine's pipeline diagram. Only visible rows are touched, and at most one for each line of pixels. */
import { ticks } from 'd3';
import { clamp } from '../../src/analysis/numbers.ts';
import { formatCount, shortened } from '../../src/analysis/wording.ts';
import { Mark, NEVER } from '../../src/stream/timing.ts';
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';
import type { Navigator, Viewport } from '../model/navigator.ts';
import type { Run } from '../model/run.ts';
import { type Segment, STAGES, segmentsOf } from '../model/stages.ts';
import type { Stretch } from '../model/stretch.ts';
import { STAGE_STYLES } from './legend.ts';
import type { Surface } from './surface.ts';

export const AXIS_HEIGHT = 22;
/** Rows lower than this have no text, and those lower than SHAPED_ROW are plain colour. */
const LETTERED_ROW = 11;
const SHAPED_ROW = 5;
const MONO_WIDTH = 6.65;
const SANS_WIDTH = 5.4;
/** A stage that takes no time is still this wide. */
const SLIVER = 2;
const SQUASHED_OPACITY = 0.38;
const MISHAPS = [
  [Mark.Faulted, 'faulted'],
  [Mark.Interrupted, 'interrupted'],
  [Mark.Mispredicted, 'mispredicted'],
] as const;

export function labelWidth(paneWidth: number): number {
  return Math.round(clamp(paneWidth * 0.34, 130, 320));
}

export class PanePainter {
  private readonly stretch: Stretch;
  private readonly left: number;
  private readonly right: number;
  private readonly bottom: number;
  private readonly rowHeight: number;
  private readonly rows: number[] = [];

  constructor(
    private readonly surface: Surface,
    private readonly navigator: Navigator,
    private readonly run: Run,
    private readonly view: Viewport,
    width: number,
  ) {
    this.stretch = view.lines.stretch;
    this.left = labelWidth(width);
    this.right = width;
    this.bottom = AXIS_HEIGHT + navigator.size.height;
    this.rowHeight = navigator.rowHeight;
    const stride = Math.ceil(1 / this.rowHeight);
    const end = Math.min(view.lines.rows.length, view.top + navigator.size.height / this.rowHeight);
    // Keeping to multiples of the stride stops the picture from flickering as it scrolls.
    for (let line = Math.max(0, Math.floor(view.top / stride) * stride); line < end; line += stride) {
      this.rows.push(view.lines.rows[line]);
    }
  }

  paint(allArrows: boolean): void {
    const { surface, navigator, left, right, bottom, rowHeight } = this;
    const selected = navigator.selectionOn(this.run);
    const selectedRow = selected?.stretch === this.stretch ? selected.row : undefined;
    const highlight = (from: number, to: number): void => {
      if (selectedRow !== undefined)
        surface.rect(from, this.y(selectedRow), to - from, Math.max(2, rowHeight), 'selected');
    };
    const cycles = ticks(
      this.view.left / TICKS_PER_CYCLE,
      (this.view.left + (right - left) / navigator.tickWidth) / TICKS_PER_CYCLE,
      (right - left) / 110,
    );
    const gridCycles = cycles.filter((cycle) => cycle >= 0 && Number.isInteger(cycle));

    highlight(left, right);
    for (const cycle of gridCycles) surface.rect(Math.round(this.x(cycle * TICKS_PER_CYCLE)), 0, 1, bottom, 'grid');
    for (const row of this.rows) this.paintRow(row);
    if (allArrows && rowHeight >= SHAPED_ROW) for (const row of this.rows) this.paintArrowsTo(row, 'muted', 0.7);
    if (selectedRow !== undefined) this.paintArrowsOf(selectedRow);
    this.paintCursor();

    surface.rect(0, 0, left, bottom, 'surface');
    highlight(0, left);
    if (rowHeight < LETTERED_ROW) this.paintLandmarks();
    else for (const row of this.rows) this.paintLabel(row);
    surface.rect(left - 1, 0, 1, bottom, 'line');
    this.paintAxis(gridCycles);
  }

  private x(tick: number): number {
    // Far outside the pane, a canvas loses precision.
    return clamp(this.left + (tick - this.view.left) * this.navigator.tickWidth, -1e5, 1e5);
  }

  private y(row: number): number {
    return Math.round(AXIS_HEIGHT + (this.view.lines.lineOf(row) - this.view.top) * this.rowHeight);
  }

  private middle(row: number): number {
    return this.y(row) + this.rowHeight / 2;
  }

  private paintRow(row: number): void {
    const { surface, stretch } = this;
    const squashed = stretch.has(row, Mark.Squashed);
    const segments = segmentsOf({ run: this.run, stretch, row });
    surface.opacity = squashed ? SQUASHED_OPACITY : 1;
    // Execution goes last, so that its neighbours never cover it when it is a sliver.
    const executes = ({ stage }: Segment): number => Number(stage === 'execute' || stage === 'memory');
    for (const segment of segments.sort((a, b) => executes(a) - executes(b))) this.paintSegment(row, segment);
    surface.opacity = 1;
    if (this.rowHeight < SHAPED_ROW) return;

    const [x, y, radius] = [this.x(stretch.columns.retired[row]), this.middle(row), Math.min(3, this.rowHeight / 4)];
    if (squashed) {
      const size = 2 * radius;
      surface.path(`M${x + 3},${y - radius}l${size},${size}m0,${-size}l${-size},${size}`, 'alert', 1.3);
    } else {
      surface.rect(x - 0.5, y - 1.5 * radius, 1.5, 3 * radius, 'muted');
    }
  }

  private paintSegment(row: number, { stage, from, to }: Segment): void {
    const { surface, rowHeight } = this;
    const { colour, shape } = STAGE_STYLES[stage];
    const x = this.x(from);
    const width = Math.max(SLIVER, this.x(to) - x);
    if (x > this.right || x + width < this.left) return;
    if (rowHeight < SHAPED_ROW) {
      surface.rect(x, this.y(row), width, Math.ceil(rowHeight), colour);
      return;
    }
    const gap = rowHeight >= LETTERED_ROW ? 2 : 1;
    const height = shape === 'thin' ? Math.round(rowHeight / 4) : Math.round(rowHeight) - 2 * gap;
    const y = Math.round(this.middle(row) - height / 2);
    if (shape === 'hollow' && width > 3)
      surface.path(`M${x + 0.7},${y + 0.7}h${width - 1.4}v${height - 1.4}H${x + 0.7}z`, colour, 1.4);
    else surface.rect(x, y, width, height, colour);

    const replays = this.stretch.columns.replays[row];
    const again = this.stretch.has(row, Mark.Replayed) ? `replay ×${replays}` : 'blocked';
    const text = stage === 'replay' ? again : STAGES[stage].short;
    const start = Math.max(x, this.left) + 3;
    if (shape !== 'thin' && rowHeight >= LETTERED_ROW + 3 && x + width - start > text.length * SANS_WIDTH) {
      surface.text(text, start, this.middle(row) + 3.5, { colour: shape === 'hollow' ? colour : 'onFill', size: 10 });
    }
  }

  /** From where the producer's result appears to where the consumer starts. */
  private paintArrow(producer: number, consumer: number, colour: string, width: number): void {
    const { completed, dispatched } = this.stretch.columns;
    if (producer < 0 || completed[producer] === NEVER || dispatched[consumer] === NEVER) return;
    const [x1, y1] = [this.x(completed[producer]), this.middle(producer)];
    const [x2, y2] = [this.x(dispatched[consumer]), this.middle(consumer)];
    const bend = clamp(Math.abs(y2 - y1) / 3, 8, 28);
    this.surface.path(
      `M${x1},${y1}C${x1 + bend},${y1} ${x2 - 2 * bend},${y2} ${x2},${y2}m-5,-3l5,3l-5,3`,
      colour,
      width,
    );
  }

  private paintArrowsTo(row: number, colour: string, width: number): void {
    for (const producer of this.stretch.producers(row)) this.paintArrow(producer, row, colour, width);
  }

  private paintArrowsOf(selected: number): void {
    this.paintArrowsTo(selected, 'ink', 1.3);
    for (const row of this.rows) {
      if (row > selected && this.stretch.producers(row).includes(selected))
        this.paintArrow(selected, row, 'accent', 1.1);
    }
  }

  private paintCursor(): void {
    const moment = this.navigator.moment(this.run);
    if (moment?.stretch !== this.stretch) return;
    this.surface.opacity = 0.55;
    this.surface.rect(this.x(moment.tick) - 0.5, 0, 1, this.bottom, 'accent');
    this.surface.opacity = 1;
  }

  /** With no room for every row's text, the symbols still say where in the program one is. */
  private paintLandmarks(): void {
    const { surface, stretch, left } = this;
    for (let y = AXIS_HEIGHT + 14; y < this.bottom; y += 48) {
      const row = this.navigator.placeAt(this.run, y - AXIS_HEIGHT)?.row;
      if (row === undefined) continue;
      const text = `#${formatCount(Math.floor(stretch.instructionAt(row)))} ${stretch.label(row).symbol ?? ''}`;
      surface.text(shortened(text, (left - 18) / MONO_WIDTH), 12, y, { colour: 'muted', mono: true });
    }
  }

  /** An instruction's text on its first row, and at the right the uop's name or what went wrong with it. */
  private paintLabel(row: number): void {
    const { surface, stretch, left } = this;
    const { text, name, instructionId } = stretch.label(row);
    const continues =
      row > 0 && stretch.label(row - 1).instructionId === instructionId && !stretch.has(row - 1, Mark.EndsInstruction);
    const squashed = stretch.has(row, Mark.Squashed);
    const mishap = MISHAPS.find(([mark]) => stretch.has(row, mark) && (mark !== Mark.Mispredicted || !squashed))?.[1];
    const y = this.middle(row) + 4;
    const room = left - 18 - (mishap ? mishap.length * SANS_WIDTH : 0);
    if (squashed) surface.rect(6, this.y(row), 2, Math.ceil(this.rowHeight), 'badSpeculation');
    if (!continues)
      surface.text(shortened(text, room / MONO_WIDTH), 12, y, { colour: squashed ? 'faint' : 'ink', mono: true });
    const named =
      continues || (!text.startsWith(name) && text.length * MONO_WIDTH + 6 + name.length * SANS_WIDTH < room);
    if (mishap || named)
      surface.text(mishap ?? name, left - 6, y, { colour: mishap ? 'alert' : 'faint', align: 'end', size: 10 });
  }

  private paintAxis(cycles: readonly number[]): void {
    const { surface, left, right } = this;
    const line = AXIS_HEIGHT + this.navigator.lineY + this.rowHeight / 2;
    surface.path(`M0.5,${line - 3}l3.5,3l-3.5,3z`, 'accent', 1.5);
    surface.rect(0, 0, right, AXIS_HEIGHT, 'surface');
    surface.rect(0, AXIS_HEIGHT - 1, right, 1, 'line');
    surface.text('cycle', left - 6, 15, { colour: 'muted', align: 'end' });
    for (const cycle of cycles) {
      const [x, text] = [this.x(cycle * TICKS_PER_CYCLE), formatCount(cycle)];
      const half = (text.length * MONO_WIDTH) / 2;
      if (x - half > left && x + half < right) surface.text(text, x, 15, { colour: 'muted', align: 'middle' });
    }
  }
}
