/** A logical processor as the shared caches see it: how its addresses are translated, and its counters. */
import { Counter, MISSING, PageField } from '../../bridge/layout.ts';
import { pageField } from '../host.ts';
import { PAGE_BYTES, PAGE_SHIFT } from './level.ts';

/** Processes lie this far apart, above every address of theirs and their page tables. */
const SPACE_SHIFT = 49;
/** Added to a key, it tells the second thread's entries from the first's, in a table and in a 32-bit hash. */
const SECOND_SEAT: i64 = (i64(1) << 56) | (i64(1) << 31);
const KNOWN_PAGES = 1024;
const MOST_LEVELS = 4;

/** A small page of a guest that has its own page tables. */
export class GuestPage {
  number: i64 = 0;
  /** Of the tables that it was read from. */
  version: i64 = -1;
  /** Where it begins, or MISSING if the walk ends in a fault. */
  physical: i64 = 0;
  /** Of the page that it is part of, which may be a large one. */
  pageShift: i64 = 0;
  isGlobal: bool = false;
  /** The physical address of each table entry that is read, and then MISSING. */
  readonly entries: StaticArray<i64> = new StaticArray<i64>(MOST_LEVELS);
}

export class Requester {
  /** The one whose request is being timed. */
  static current: Requester;

  readonly counters: StaticArray<f64> = new StaticArray<f64>(Counter.Count);
  readonly tag: i64;
  /** What is added to the addresses of a process, whose page tables belong to a kernel that is not simulated. */
  space: i64 = 0;
  hasPaging: bool = false;
  isPagingEnabled: bool = false;
  /** They spare calls to the host, and have no part in timing. */
  private readonly pages: StaticArray<GuestPage> = new StaticArray<GuestPage>(KNOWN_PAGES);
  private version: i64 = 0;

  constructor(
    private readonly processor: i32,
    readonly seat: i32,
  ) {
    this.tag = SECOND_SEAT * seat;
  }

  connect(space: i32, hasPaging: bool): void {
    this.hasPaging = hasPaging;
    if (hasPaging) for (let index = 0; index < KNOWN_PAGES; index++) this.pages[index] = new GuestPage();
    else this.space = i64(space) << SPACE_SHIFT;
  }

  @inline count(counter: Counter): void {
    this.counters[counter]++;
  }

  /** The address that L1 sees. For a prefetch of a page that is absent, the address itself. */
  @inline physical(address: i64): i64 {
    return this.hasPaging ? this.throughTables(address) : address + this.space;
  }

  /** Only with paging. The page is valid until the next call. */
  pageAt(address: i64): GuestPage {
    const number = address >> PAGE_SHIFT;
    const page = this.pages[i32(number) & (KNOWN_PAGES - 1)];
    if (page.number !== number || page.version !== this.version) this.walk(page, number);
    return page;
  }

  forgetPages(): void {
    this.version++;
  }

  private throughTables(address: i64): i64 {
    const physical = this.pageAt(address).physical;
    return physical === MISSING ? address : physical + (address & (PAGE_BYTES - 1));
  }

  private walk(page: GuestPage, number: i64): void {
    page.number = number;
    page.physical = this.field(number, PageField.Physical);
    page.version = page.physical === MISSING ? -1 : this.version;
    page.pageShift = ctz(this.field(number, PageField.PageBytes));
    page.isGlobal = this.field(number, PageField.IsGlobal) !== 0;
    for (let level = 0; level < MOST_LEVELS; level++)
      page.entries[level] = this.field(number, PageField.Entries, level);
  }

  private field(page: i64, field: PageField, index: i32 = 0): i64 {
    return i64(pageField(this.processor, f64(page << PAGE_SHIFT), field, index));
  }
}
