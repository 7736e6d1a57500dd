/**
 * Where the pipeline diagrams look. All machines share one position, a retired-instruction number on a fixed line of
 * the pane, and one scale. Each pane's time axis hangs from the row on that line, so scrolling follows the diagonal.
 */
import { greatest, range } from 'd3';
import { Subject } from 'rxjs';
import { clamp } from '../../src/analysis/numbers.ts';
import { Mark } from '../../src/stream/timing.ts';
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';
import { Lines } from './lines.ts';
import { type Place, type Run, stretchWith } from './run.ts';
import type { Instances } from './search.ts';
import type { Stretch } from './stretch.ts';

const FULL_ROW_HEIGHT = 16;
const MAX_ROW_HEIGHT = 24;
const MIN_ROW_HEIGHT = 0.0005;
const MAX_CYCLE_WIDTH = 64;
const MIN_CYCLE_WIDTH = 0.00001;
/** How far down the pane the aligned line lies. */
const LINE = 0.3;
/** 0, 1, -1, 2, -2 and so on: how far from the aligned row another machine's matching uop is looked for. */
const OUTWARD = range(128).map((step) => (step % 2 ? (step + 1) / 2 : -step / 2));

/** What one pane shows: the line at its top edge and the tick at its left edge. */
export interface Viewport {
  readonly lines: Lines;
  readonly top: number;
  readonly left: number;
}

export class Navigator {
  readonly changes = new Subject<void>();
  /** The pane that the reader last moved, whose rows the position is measured in. */
  lead: Run;
  instruction = 0;
  /** In pixels. */
  rowHeight = FULL_ROW_HEIGHT;
  cycleWidth = 6;
  /** The plotting area of a pane. */
  size = { width: 400, height: 500 };
  selection: Place | undefined;
  /** What the matches are matches of, in words. */
  subject = '';
  matches: readonly Place[] = [];
  matchIndex = 0;
  /** From the left edge to where the aligned row begins. */
  private margin = 60;
  protected readonly ticks = new Map<Run, number>();
  private hidesSquashed = false;
  private readonly lines = new Map<Stretch, Lines>();

  constructor(readonly runs: readonly Run[]) {
    this.lead = runs[0];
    this.instruction = runs[0].stretches[0]?.start.instruction ?? 0;
  }

  get lineY(): number {
    return Math.round(this.size.height * LINE);
  }

  get tickWidth(): number {
    return this.cycleWidth / TICKS_PER_CYCLE;
  }

  /** Undefined where a machine did not keep these instructions. */
  viewport(run: Run): Viewport | undefined {
    const lines = this.linesOn(run);
    if (!lines) return undefined;
    const line = lines.lineAt(this.instruction);
    return { lines, top: line - this.lineY / this.rowHeight, left: lines.begin(line) - this.margin / this.tickWidth };
  }

  /** The retired-instruction number on a pane's aligned line. */
  instructionOn(_run: Run): number {
    return this.instruction;
  }

  /** Makes a pane the lead, without moving what it shows. */
  follow(run: Run): void {
    this.lead = run;
  }

  hideSquashed(hide: boolean): void {
    this.hidesSquashed = hide;
    this.lines.clear();
    if (this.selection) this.goTo(this.selection, true);
  }

  /** The uop under a point of a pane. */
  placeAt(run: Run, y: number): Place | undefined {
    const view = this.viewport(run);
    const row = view?.lines.rows[Math.floor(view.top + y / this.rowHeight)];
    return view && row !== undefined ? { run, stretch: view.lines.stretch, row } : undefined;
  }

  /** The selected uop, or on another machine the matching uop of the same instruction. */
  selectionOn(run: Run): Place | undefined {
    if (!this.selection || this.selection.run === run) return this.selection;
    const { stretch: own, row: ownRow } = this.selection;
    const instruction = Math.floor(own.instructionAt(ownRow));
    const stretch = stretchWith(run, instruction);
    if (!stretch) return undefined;
    const first = stretch.rowAt(instruction);
    const { name, address } = own.label(ownRow);
    const retired = (row: number): boolean => row >= 0 && row < stretch.count && !stretch.has(row, Mark.Squashed);
    const sameCode = (row: number): boolean => retired(row) && stretch.label(row).address === address;
    // Where CPUID sent the machines down different code their numbers drift apart, so the nearest instance stands in.
    const near = own.has(ownRow, Mark.Squashed) ? undefined : OUTWARD.map((step) => first + step).find(sameCode);
    const start = near === undefined ? first : stretch.rowAt(Math.floor(stretch.instructionAt(near)));
    const end = stretch.rowAt(Math.floor(stretch.instructionAt(start)) + 1);
    const row = range(start, end).find((each) => sameCode(each) && stretch.label(each).name === name);
    return { run, stretch, row: row ?? start };
  }

  /** The tick that the machine diagram shows, and the stretch that covers it. */
  moment(run: Run): { stretch: Stretch; tick: number } | undefined {
    const stretch = this.selectionOn(run)?.stretch;
    const tick = this.ticks.get(run);
    return stretch && tick !== undefined ? { stretch, tick } : undefined;
  }

  setTick(run: Run, tick: number): void {
    const stretch = this.selectionOn(run)?.stretch;
    if (!stretch) return;
    const cycle = Math.floor(clamp(tick, stretch.begin(0), stretch.end(stretch.count - 1)) / TICKS_PER_CYCLE);
    this.ticks.set(run, cycle * TICKS_PER_CYCLE);
    this.changes.next();
  }

  /** Moves every machine's cycle. Returns whether any could move. */
  step(cycles: number): boolean {
    const before = [...this.ticks.values()].join();
    for (const [run, tick] of this.ticks) this.setTick(run, tick + cycles * TICKS_PER_CYCLE);
    return [...this.ticks.values()].join() !== before;
  }

  /** Selects a uop, and sets each machine's cycle to when it began to execute there. */
  select(place: Place): void {
    this.selection = place;
    this.follow(place.run);
    this.ticks.clear();
    for (const run of this.runs) {
      const { stretch, row } = this.selectionOn(run) ?? {};
      if (stretch && row !== undefined)
        this.setTick(run, Math.max(stretch.columns.dispatched[row], stretch.begin(row)));
    }
  }

  /** Selects a uop and puts it on the aligned line. With `fit`, at a scale that shows its life and what follows. */
  goTo(place: Place, fit = false): void {
    this.lead = place.run;
    this.instruction = place.stretch.instructionAt(place.row);
    this.margin = this.size.width * 0.15;
    this.selection = place;
    if (fit) {
      this.rowHeight = FULL_ROW_HEIGHT;
      this.fitTime();
    }
    this.select(place);
  }

  /** Moves the selection by rows, and the view with it. */
  moveSelection(run: Run, rows: number): void {
    const place = this.selectionOn(run);
    if (!place) return;
    const lines = this.linesOf(place.stretch);
    this.goTo({ ...place, row: lines.rows[clamp(lines.lineOf(place.row) + rows, 0, lines.last)] });
  }

  /** One step back along the critical chain. */
  goToProducer(run: Run): void {
    const place = this.selectionOn(run);
    const row = place?.stretch.lastProducer(place.row);
    if (place && row !== undefined) this.goTo({ ...place, row });
  }

  showMatches({ places, typical }: Instances, subject: string, fit = false): void {
    this.subject = subject;
    this.matches = places;
    this.matchIndex = typical;
    if (places.length > 0) this.goTo(places[typical], fit);
    else this.changes.next();
  }

  stepMatch(by: number): void {
    const { matches } = this;
    if (matches.length > 0) {
      this.showMatches(
        { places: matches, typical: (this.matchIndex + by + matches.length) % matches.length },
        this.subject,
      );
    }
  }

  /** Scrolls a pane by rows, keeping to the diagonal. */
  scroll(run: Run, rows: number): void {
    const lines = this.linesOn(run);
    if (!lines) return;
    this.follow(run);
    this.instruction = lines.instructionAt(lines.lineAt(this.instruction) + rows);
    this.changes.next();
  }

  /** Moves a pane's content by pixels, as a hand would. */
  drag(run: Run, x: number, y: number): void {
    const view = this.viewport(run);
    if (view) this.place(run, view.top - y / this.rowHeight, view.left - x / this.tickWidth);
  }

  /** Scales time and rows about a point of a pane. */
  zoom(run: Run, factors: { time: number; rows: number }, x = this.margin, y = this.lineY): void {
    const view = this.viewport(run);
    if (!view) return;
    const [row, tick] = [view.top + y / this.rowHeight, view.left + x / this.tickWidth];
    const rowHeight = clamp(this.rowHeight * factors.rows, MIN_ROW_HEIGHT, MAX_ROW_HEIGHT);
    // Zooming out stops for both axes at once, so that zooming back in restores the picture.
    if (factors.rows < 1 && rowHeight === this.rowHeight) return;
    this.rowHeight = rowHeight;
    this.cycleWidth = clamp(this.cycleWidth * factors.time, MIN_CYCLE_WIDTH, MAX_CYCLE_WIDTH);
    this.place(run, row - y / this.rowHeight, tick - x / this.tickWidth);
  }

  /** Shows the whole stretch. */
  fitStretch(): void {
    const all = this.counted.flatMap((run) => this.linesOn(run) ?? []);
    const longest = greatest(all, ({ last }) => last);
    if (!longest) return;
    const ticks = Math.max(1, ...all.map(({ stretch }) => stretch.end(stretch.count - 1) - stretch.begin(0)));
    this.rowHeight = clamp((0.94 * this.size.height) / longest.rows.length, MIN_ROW_HEIGHT, FULL_ROW_HEIGHT);
    this.cycleWidth = clamp((0.9 * this.size.width * TICKS_PER_CYCLE) / ticks, MIN_CYCLE_WIDTH, MAX_CYCLE_WIDTH);
    // The machine with the most rows fills the height, and the one with the longest lead-in sets the margin.
    this.instruction = longest.instructionAt((this.lineY - 0.03 * this.size.height) / this.rowHeight);
    const leadIn = Math.max(...all.map((lines) => lines.begin(lines.lineAt(this.instruction)) - lines.begin(0)));
    this.margin = 0.05 * this.size.width + leadIn * this.tickWidth;
    this.changes.next();
  }

  /** The runs whose instructions `instruction` counts. */
  protected get counted(): readonly Run[] {
    return this.runs;
  }

  /** Scales time so that on every machine most of the rows below the aligned line end inside the pane. */
  private fitTime(): void {
    const spans = this.runs.flatMap((run) => {
      const { stretch, row } = this.selectionOn(run) ?? {};
      if (!stretch || row === undefined) return [];
      const lines = this.linesOf(stretch);
      const below = Math.floor((this.size.height - this.lineY) / this.rowHeight);
      const last = lines.rows[Math.min(lines.last, lines.lineOf(row) + below)];
      return [Math.max(stretch.end(row), stretch.columns.retired[last]) - stretch.begin(row)];
    });
    const room = 0.95 * this.size.width - this.margin;
    this.cycleWidth = clamp((room * TICKS_PER_CYCLE) / Math.max(1, ...spans), MIN_CYCLE_WIDTH, 24);
  }

  /** Makes a pane's corner show a line and a tick, as nearly as its stretch allows. */
  protected place(run: Run, top: number, left: number): void {
    const lines = this.linesOn(run) as Lines;
    const line = clamp(top + this.lineY / this.rowHeight, 0, lines.last);
    this.lead = run;
    this.instruction = lines.instructionAt(line);
    this.margin = (lines.begin(line) - left) * this.tickWidth;
    this.changes.next();
  }

  protected linesOf(stretch: Stretch): Lines {
    const lines = this.lines.get(stretch) ?? new Lines(stretch, this.hidesSquashed);
    this.lines.set(stretch, lines);
    return lines;
  }

  protected linesOn(run: Run): Lines | undefined {
    const stretch = stretchWith(run, this.instruction);
    return stretch && this.linesOf(stretch);
  }
}
