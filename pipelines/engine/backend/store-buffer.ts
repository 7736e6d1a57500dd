/** A thread's stores from allocation until they reach the cache, in program order. Each has a serial number that wraps. */
import { NEVER } from '../../../src/stream/timing.ts';
import { powerOfTwoAbove } from '../numbers.ts';
import { Row } from '../row.ts';

/** The filter tells apart 8-byte words within a page, which is all that a false match can. */
const WORD_SHIFT = 3;
const FILTER_WORDS = 512;

export class StoreBuffer {
  free: i32;
  /** The serial numbers of the oldest store and of the next new one. */
  oldest: i32 = 0;
  next: i32 = 0;
  /** The store-data row of the oldest store, or one that never retires. */
  oldestData: Row = new Row(0);
  /** What the last `match` found. */
  matched: i32 = 0;

  private readonly noData: Row = this.oldestData;
  private readonly mask: i32;
  /** The row of each store-address uop. Its store-data uop is the row after. */
  private readonly rows: StaticArray<Row>;
  /** By word: the youngest store that touches it. It spares most loads a search. */
  private readonly youngest: StaticArray<i32> = new StaticArray<i32>(FILTER_WORDS).fill(-1);
  /** Every store before this one has its address. */
  private firstUnknown: i32 = 0;

  constructor(readonly capacity: i32) {
    this.free = capacity;
    this.rows = new StaticArray<Row>(powerOfTwoAbove(capacity));
    this.mask = this.rows.length - 1;
  }

  get isEmpty(): bool {
    return this.oldest === this.next;
  }

  @inline rowOf(store: i32): Row {
    return this.rows[store & this.mask];
  }

  @inline holds(store: i32): bool {
    return u32(store - this.oldest) < u32(this.next - this.oldest);
  }

  /** A wrong-path store has no address, so its size is 0. */
  @inline add(row: Row, size: i32): void {
    if (this.isEmpty) this.oldestData = row.following;
    const store = this.next++;
    this.rows[store & this.mask] = row;
    this.free--;
    const start = i32(row.address) & 0xfff;
    for (let word = start >> WORD_SHIFT; size > 0 && word <= (start + size - 1) >> WORD_SHIFT; word++) {
      this.youngest[word & (FILTER_WORDS - 1)] = store;
    }
  }

  @inline removeOldest(): void {
    if (this.firstUnknown === this.oldest) this.firstUnknown++;
    this.oldest++;
    this.free++;
    this.oldestData = this.isEmpty ? this.noData : this.rowOf(this.oldest).following;
  }

  removeYoungest(): void {
    if (this.firstUnknown === this.next) this.firstUnknown--;
    this.next--;
    this.free++;
    if (this.isEmpty) this.oldestData = this.noData;
  }

  /** The row of a store older than `limit` whose address is not yet being worked out. */
  @inline unknownAddressBefore(limit: i32): Row | null {
    for (; this.firstUnknown - limit < 0; this.firstUnknown++) {
      const row = this.rowOf(this.firstUnknown);
      if (row.completed === NEVER) return row;
    }
    return null;
  }

  /** Whether any store may touch the same bytes of some page. */
  @inline mayOverlap(address: i64, size: i32): bool {
    const start = i32(address) & 0xfff;
    for (let word = start >> WORD_SHIFT; word <= (start + size - 1) >> WORD_SHIFT; word++) {
      if (this.holds(this.youngest[word & (FILTER_WORDS - 1)])) return true;
    }
    return false;
  }

  /** Finds the youngest store that overlaps some bytes, comparing only the address bits in `bits` unless that is 0. */
  match(address: i64, size: i32, bits: i32): bool {
    const ignored = i64(-bits & 63);
    for (let store = this.next; store !== this.oldest; ) {
      const row = this.rowOf(--store);
      const offset = ((address - row.address) << ignored) >> ignored;
      if (offset >= row.plan.size || offset <= -size) continue;
      this.matched = store;
      return true;
    }
    return false;
  }
}
