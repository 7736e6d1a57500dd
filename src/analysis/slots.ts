/** How a row's allocation slots divide among the causes. */
import { Cause } from '../stream/causes.ts';
import { Mark, type TimingColumns, wastedCause } from '../stream/timing.ts';
import { TICKS_PER_CYCLE } from '../stream/uops.ts';

/** Whether a row took a slot of its own and retired. */
export function retires(marks: number): boolean {
  return (marks & (Mark.Squashed | Mark.Fused)) === 0;
}

/** The slots that stayed empty or were wasted because of a row. */
export function lostSlots(columns: TimingColumns, row: number): number {
  return columns.frontSlots[row] + columns.stallSlots[row] + columns.backSlots[row] + columns.wastedSlots[row];
}

/**
 * The slots of a halt just before a row, where `slot` counts all before it. No row has them, so they show as the part of
 * the time up to its allocation that nothing accounts for.
 */
export function haltedBefore(columns: TimingColumns, row: number, slot: number, width: number): number {
  const marks = columns.marks[row];
  if (marks & Mark.Squashed) return 0;
  const turns = wastedCause(marks) === Cause.Sibling ? columns.wastedSlots[row] : 0;
  const waited = columns.frontSlots[row] + columns.stallSlots[row] + turns;
  return Math.max(0, Math.floor(columns.allocated[row] / TICKS_PER_CYCLE) * width - waited - slot);
}

/** A row's slots of one cause. */
export function slotsOf(columns: TimingColumns, row: number, cause: Cause): number {
  const marks = columns.marks[row];
  return (
    (cause === Cause.Retiring && retires(marks) ? 1 : 0) +
    (cause === columns.frontCause[row] ? columns.frontSlots[row] : 0) +
    (cause === columns.stallCause[row] ? columns.stallSlots[row] : 0) +
    (cause === columns.backCause[row] ? columns.backSlots[row] : 0) +
    (cause === wastedCause(marks) ? columns.wastedSlots[row] : 0)
  );
}

/** Adds a row's lost slots to totals indexed by Cause. */
export function addLostSlots(totals: Float64Array, columns: TimingColumns, row: number): void {
  totals[columns.frontCause[row]] += columns.frontSlots[row];
  totals[columns.stallCause[row]] += columns.stallSlots[row];
  totals[columns.backCause[row]] += columns.backSlots[row];
  totals[wastedCause(columns.marks[row])] += columns.wastedSlots[row];
}
