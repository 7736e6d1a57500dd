/**
 * The CPI stack's books. Each allocation slot that no retiring uop fills is charged to one row, by the top-down method
 * (Yasin 2014): to the wrong path, to the front end if no uop was there, or else to whatever the back end is waiting for.
 */
import { Cause } from '../../../src/stream/causes.ts';
import { Mark, NEVER } from '../../../src/stream/timing.ts';
import type { Row } from '../row.ts';
import { ifLater, isAfter, type Tick } from '../time.ts';
import type { Window } from '../window.ts';

enum Account {
  Front,
  Wasted,
  Stall,
  Back,
}

export class Ledger {
  private lastAccount: Account = Account.Front;
  private lastRow: Row;
  /** When the row that was last blamed for a full back end completes. */
  private blamedUntil: Tick = NEVER;

  constructor(private readonly window: Window) {
    this.lastRow = window.head;
  }

  /** The allocator is waiting for a row to arrive. Its cause is written when it is fetched. */
  @inline frontEnd(row: Row, slots: i32): void {
    row.frontSlots += slots;
    this.charged(Account.Front, row);
  }

  @inline wasted(row: Row, slots: i32): void {
    row.wastedSlots += slots;
    this.charged(Account.Wasted, row);
  }

  /** A row has room for one such cause, and keeps the latest. Retirement, the least telling, never displaces another. */
  stall(row: Row, cause: Cause, slots: i32): void {
    if (row.stallSlots === 0 || cause !== Cause.Retirement) row.stallCause = cause;
    row.stallSlots += slots;
    this.charged(Account.Stall, row);
  }

  backEnd(slots: i32, now: Tick): void {
    if (!this.blameUnfinished(slots, now)) this.stall(this.window.head, Cause.Retirement, slots);
  }

  /** Blames the oldest unfinished uop, whose cause is written when it is dispatched. Says whether there was one. */
  blameUnfinished(slots: i32, now: Tick): bool {
    const { head, unallocated } = this.window;
    for (let row = head; row !== unallocated; row = row.following) {
      if (row.marks & Mark.Squashed) {
        if (row.retired === NEVER) break;
      } else if (isAfter(row.completed, now)) {
        row.backSlots += slots;
        this.charged(Account.Back, row);
        this.blamedUntil = row.completed;
        return true;
      }
    }
    return false;
  }

  /** Charges slots as the last ones were, for cycles in which nothing changes. */
  repeat(slots: i32): void {
    const { lastAccount, lastRow } = this;
    if (lastAccount === Account.Front) lastRow.frontSlots += slots;
    else if (lastAccount === Account.Wasted) lastRow.wastedSlots += slots;
    else if (lastAccount === Account.Stall) lastRow.stallSlots += slots;
    else lastRow.backSlots += slots;
  }

  /** When the blame moves on by itself. */
  nextEvent(now: Tick): Tick {
    return ifLater(this.blamedUntil, now);
  }

  @inline private charged(account: Account, row: Row): void {
    this.lastAccount = account;
    this.lastRow = row;
  }
}
