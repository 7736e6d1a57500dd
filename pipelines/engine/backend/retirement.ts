/** Retires a thread's finished uops in program order. */
import { Mark, NEVER } from '../../../src/stream/timing.ts';
import type { Row } from '../row.ts';
import type { Settings } from '../settings.ts';
import { isAfter, NOT_DUE, type Tick } from '../time.ts';
import type { Window } from '../window.ts';

export class Retirement {
  /** A uop that flushes the pipeline retired in the last step that retired any. */
  flushed: bool = false;
  private readonly width: i32;
  private readonly depth: Tick;
  /** Marks of a uop that can only retire in the first slot. */
  private readonly firstSlotOnly: i32;

  constructor(
    config: Settings,
    private readonly window: Window,
  ) {
    this.width = config.int('backend.retireWidth');
    this.depth = config.ticks('backend.retireStages');
    this.firstSlotOnly = config.has('backend.takenBranchRetiresFirst') ? Mark.Taken : 0;
  }

  /** Says whether anything retired. */
  @inline step(now: Tick): bool {
    const { window } = this;
    const completedBy = max(0, now - this.depth);
    let row = window.head;
    if (isAfter(this.slotCompleted(row), completedBy)) return false;
    let slots = 0;
    let marks = 0;
    do {
      do {
        row.retired = now;
        marks |= row.marks;
        window.loadsFree += i32((row.marks & Mark.Load) !== 0);
        row = row.following;
      } while (row.marks & Mark.Fused);
      if (row.marks & Mark.Squashed) row = this.afterSquashed(row);
    } while (
      ++slots < this.width &&
      !(row.marks & this.firstSlotOnly) &&
      !isAfter(this.slotCompleted(row), completedBy)
    );
    this.flushed = (marks & Mark.Flushes) !== 0;
    window.head = row;
    window.robFree += slots;
    return true;
  }

  /** When the oldest slot can retire, if that is known. */
  nextEvent(): Tick {
    const completed = this.slotCompleted(this.window.head);
    return completed === NEVER ? NOT_DUE : completed + this.depth;
  }

  /** When a row and any fused to it complete, or NEVER if that is not yet known. */
  @inline private slotCompleted(first: Row): Tick {
    let latest = first.completed;
    for (let row = first.following; row.marks & Mark.Fused; row = row.following) {
      if (isAfter(row.completed, latest)) latest = row.completed;
    }
    return latest;
  }

  private afterSquashed(first: Row): Row {
    let row = first;
    while (row.marks & Mark.Squashed) row = row.following;
    return row;
  }
}
