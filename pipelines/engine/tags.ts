/** A set-associative table of keys with true LRU replacement: the skeleton of every cache, TLB and BTB. */

export const ABSENT = -1;

const HINTS = 4096;

export class Tags {
  readonly ways: i32;
  /** Owners keep their own arrays, indexed by slot like this one. */
  readonly keys: StaticArray<i64>;
  /** The key that the last `insert` displaced, or ABSENT. */
  evicted: i64 = ABSENT;

  private readonly sets: u32;
  private readonly lastUse: StaticArray<i64>;
  /** Where a key was last found, which spares most searches. */
  private readonly hints: StaticArray<i32> = new StaticArray<i32>(HINTS);
  private uses: i64 = 0;

  /** Keys that differ only in their low `indexShift` bits share a set. */
  constructor(
    entries: i32,
    ways: i32,
    private readonly indexShift: u32 = 0,
  ) {
    this.ways = min(ways, entries);
    this.sets = entries / this.ways;
    this.keys = new StaticArray<i64>(this.sets * this.ways).fill(ABSENT);
    this.lastUse = new StaticArray<i64>(this.sets * this.ways);
  }

  /** The key's slot, or ABSENT. Finding it counts as a use. */
  @inline find(key: i64): i32 {
    const slot = this.search(key);
    if (slot !== ABSENT) this.lastUse[slot] = ++this.uses;
    return slot;
  }

  /** As `find`, leaving the order of replacement alone. */
  @inline search(key: i64): i32 {
    const hinted = this.hints[i32(key) & (HINTS - 1)];
    return this.keys[hinted] === key ? hinted : this.searchSet(key);
  }

  /** Puts an absent key in place of its set's least recently used one. */
  insert(key: i64): i32 {
    const { lastUse } = this;
    const first = this.firstSlot(key);
    let victim = first;
    for (let slot = first + 1; slot < first + this.ways; slot++) {
      if (lastUse[slot] < lastUse[victim]) victim = slot;
    }
    this.evicted = this.keys[victim];
    this.keys[victim] = key;
    lastUse[victim] = ++this.uses;
    this.hints[i32(key) & (HINTS - 1)] = victim;
    return victim;
  }

  remove(slot: i32): void {
    this.keys[slot] = ABSENT;
    this.lastUse[slot] = 0;
  }

  firstSlot(key: i64): i32 {
    return ((u32(key) >> this.indexShift) % this.sets) * this.ways;
  }

  private searchSet(key: i64): i32 {
    const { keys } = this;
    const first = this.firstSlot(key);
    for (let slot = first, end = first + this.ways; slot < end; slot++) {
      if (keys[slot] !== key) continue;
      this.hints[i32(key) & (HINTS - 1)] = slot;
      return slot;
    }
    return ABSENT;
  }
}
