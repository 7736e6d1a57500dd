/**
 * Where the pipeline diagrams of one machine's logical processors look. They run different instructions on one clock, so
 * the other panes show the same cycles as the lead, and the uops that they fetched as it fetched its aligned one.
 */
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';
import type { Lines } from './lines.ts';
import { Navigator, type Viewport } from './navigator.ts';
import { type Place, type Run, stretchAt } from './run.ts';
import { instructionsAt } from './series.ts';
import type { Stretch } from './stretch.ts';

export class ProcessorNavigator extends Navigator {
  /** When the lead's aligned uop begins. */
  get alignedTick(): number {
    const lines = super.linesOn(this.lead);
    return lines?.begin(lines.lineAt(this.instruction)) ?? 0;
  }

  override viewport(run: Run): Viewport | undefined {
    const lead = super.viewport(this.lead);
    if (run === this.lead || !lead) return lead;
    const lines = this.linesOn(run);
    return lines && { lines, top: lines.lineFrom(this.alignedTick) - this.lineY / this.rowHeight, left: lead.left };
  }

  override instructionOn(run: Run): number {
    if (run === this.lead) return this.instruction;
    const lines = this.linesOn(run);
    const tick = this.alignedTick;
    return lines ? lines.instructionAt(lines.lineFrom(tick)) : instructionsAt(run, tick / TICKS_PER_CYCLE);
  }

  override follow(run: Run): void {
    const view = run === this.lead ? undefined : this.viewport(run);
    if (view) this.place(run, view.top, view.left);
  }

  /** A uop of one thread has no counterpart in another. */
  override selectionOn(run: Run): Place | undefined {
    return this.selection?.run === run ? this.selection : undefined;
  }

  override moment(run: Run): { stretch: Stretch; tick: number } | undefined {
    const selected = this.selection && super.moment(this.selection.run);
    if (!selected || this.selection?.run === run) return selected;
    const stretch = stretchAt(run, selected.tick);
    return stretch && { stretch, tick: selected.tick };
  }

  override setTick(_run: Run, tick: number): void {
    if (this.selection) super.setTick(this.selection.run, tick);
  }

  protected override get counted(): readonly Run[] {
    return [this.lead];
  }

  protected override linesOn(run: Run): Lines | undefined {
    if (run === this.lead) return super.linesOn(run);
    const stretch = stretchAt(run, this.alignedTick, this.size.width / this.tickWidth);
    return stretch && this.linesOf(stretch);
  }
}
