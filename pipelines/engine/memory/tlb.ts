/** Address translation: a TLB, whose entries each belong to one thread, and the page walker that a core's TLBs share. */
import { Forget, MISSING } from '../../bridge/layout.ts';
import type { Settings } from '../settings.ts';
import { ABSENT, Tags } from '../tags.ts';
import type { Tick } from '../time.ts';
import { PAGE_SHIFT } from './level.ts';
import type { OuterCache } from './outer-cache.ts';
import { type GuestPage, Requester } from './requester.ts';

/** A process's page tables are the kernel's; they stand above every user address. */
const PAGE_TABLES: i64 = i64(1) << 48;
const ENTRY_BYTES = 4;
/** Above the number of any small page. */
const FIRST_LARGE_KEY: i64 = i64(1) << 40;

export class PageWalker {
  private freeAt: Tick = 0;

  constructor(
    private readonly walkTicks: Tick,
    private readonly l2: OuterCache,
  ) {}

  /** Reads the page's entry through L2. The page directory is taken to be cached in the walker. */
  walk(page: i64, now: Tick): Tick {
    const entry = Requester.current.space + PAGE_TABLES + page * ENTRY_BYTES;
    this.freeAt = this.readEntry(entry, max(now, this.freeAt)) + this.walkTicks;
    return this.freeAt;
  }

  /** Reads each level of the guest's own tables through L2, one after another. */
  walkTables(page: GuestPage, now: Tick): Tick {
    const { entries } = page;
    let time = max(now, this.freeAt);
    for (let level = 0; level < entries.length && entries[level] !== MISSING; level++) {
      time = this.readEntry(entries[level], time);
    }
    this.freeAt = time + this.walkTicks;
    return this.freeAt;
  }

  private readEntry(address: i64, start: Tick): Tick {
    return this.l2.read(address, start) - this.l2.latency;
  }
}

/** What invalidation needs to know of an entry from a guest's own tables. */
class Translation {
  owner: Requester | null = null;
  address: i64 = 0;
  pageShift: i64 = 0;
  isGlobal: bool = false;

  isAmong(what: Forget, address: i64): bool {
    if (what === Forget.Page) return this.address >> this.pageShift === address >> this.pageShift;
    return what === Forget.All || !this.isGlobal;
  }
}

export class Tlb {
  /** The last translation began a page walk. */
  missed: bool = false;
  private readonly tags: Tags;
  private readonly arrivesAt: StaticArray<Tick>;
  private readonly held: StaticArray<Translation>;

  constructor(
    config: Settings,
    private readonly walker: PageWalker,
  ) {
    const entries = config.int('entries');
    this.tags = new Tags(entries, config.int('ways'));
    this.arrivesAt = new StaticArray<Tick>(entries);
    this.held = new StaticArray<Translation>(entries);
    for (let slot = 0; slot < entries; slot++) this.held[slot] = new Translation();
  }

  /** When the physical address is known. */
  @inline translate(address: i64, now: Tick): Tick {
    const requester = Requester.current;
    if (requester.hasPaging) return this.translateForGuest(requester, address, now);
    const page = address >> PAGE_SHIFT;
    let slot = this.tags.find(page + requester.tag);
    this.missed = slot === ABSENT;
    if (slot === ABSENT) {
      slot = this.tags.insert(page + requester.tag);
      this.arrivesAt[slot] = this.walker.walk(page, now);
    }
    return max(now, this.arrivesAt[slot]);
  }

  invalidate(owner: Requester, what: Forget, address: i64): void {
    for (let slot = 0; slot < this.held.length; slot++) {
      const translation = this.held[slot];
      if (translation.owner !== owner || !translation.isAmong(what, address)) continue;
      this.tags.remove(slot);
      translation.owner = null;
    }
  }

  /** With paging off there is nothing to look up, and a walk that finds no page leaves no entry. */
  private translateForGuest(requester: Requester, address: i64, now: Tick): Tick {
    this.missed = false;
    if (!requester.isPagingEnabled) return now;
    const page = requester.pageAt(address);
    const key = (address >> page.pageShift) + (page.pageShift === PAGE_SHIFT ? 0 : FIRST_LARGE_KEY) + requester.tag;
    const found = this.tags.find(key);
    if (found !== ABSENT) return max(now, this.arrivesAt[found]);
    this.missed = true;
    const arrives = this.walker.walkTables(page, now);
    if (page.physical === MISSING) return arrives;
    const slot = this.tags.insert(key);
    const translation = this.held[slot];
    translation.owner = requester;
    translation.address = address;
    translation.pageShift = page.pageShift;
    translation.isGlobal = page.isGlobal;
    this.arrivesAt[slot] = arrives;
    return arrives;
  }
}
