/**
 * A bare processor's view of memory. A translation is kept until the guest invalidates it, as the largest possible TLB
 * would keep it, so a missing INVLPG shows, and shows alike on every machine.
 */
import { MAX_LENGTH } from '../../decode/iced.ts';
import type { Invalidation, PagingView } from '../../stream/code.ts';
import { PageFault, PageFaultCode } from '../faults.ts';
import { FOUR_GIB, formatAddress, PAGE_SIZE, pageOf } from '../linear.ts';
import { CACHED_PAGES, LinearMemory, type WriteWatcher } from '../linear-memory.ts';
import { Permission } from '../regions.ts';
import { Cr0, Efer } from '../system/registers.ts';
import { Entry, PageTables, type PagingRegisters, type Walk } from './page-tables.ts';
import type { PhysicalMemory } from './platform.ts';

/** Small pages in one of 4 MiB. */
const LARGEST_SPAN = 1024;
/** All of 4 GiB. Only 64-bit code can use more, and then they are all dropped, to keep the host's memory bounded. */
const MOST_TRANSLATIONS = CACHED_PAGES;
const NOWHERE = -1;
const FULL_RIGHTS = Entry.Writable | Entry.User;

/** A walk that reached a page. `physical` is the page's start. */
interface Translation extends Walk {
  readonly physical: number;
}

export class PagedMemory extends LinearMemory implements PagingView {
  readonly paging: PagingView = this;
  readonly tables: PageTables;

  private isUser = false;
  /** By linear page. */
  private readonly translations = new Map<number, Translation>();
  /** For each 4 MiB that has had a large page: how many small ones that spans. */
  private readonly largeSpans = new Map<number, number>();
  /** The pages in `readableFrames`, and those of them that have more rights there than ring 3 does. */
  private readonly quickPages = new Set<number>();
  private readonly privilegedPages = new Set<number>();
  private readonly listeners: ((invalidation: Invalidation) => void)[] = [];

  /** It joins `peers`, the views that all the processors have of the one memory. */
  constructor(
    private readonly physical: PhysicalMemory,
    private readonly peers: PagedMemory[],
    private readonly registers: PagingRegisters,
    addressBits: number,
  ) {
    super(physical.bytes);
    peers.push(this);
    this.tables = new PageTables(physical, registers, addressBits);
  }

  get isEnabled(): boolean {
    return (this.registers.cr0 & Cr0.Paging) !== 0;
  }

  /** A translation that is in use counts for more than what the tables now say. */
  walk(address: number): Walk {
    return this.translations.get(pageOf(address)) ?? this.walkTables(pageOf(address) * PAGE_SIZE);
  }

  /** Any processor's writes count. */
  override watchWrites(home: number, watcher: WriteWatcher): void {
    for (const peer of this.peers) super.watchWrites.call(peer, home, watcher);
  }

  onInvalidate(listener: (invalidation: Invalidation) => void): void {
    this.listeners.push(listener);
  }

  invalidate(invalidation: Invalidation): void {
    if (typeof invalidation === 'number') {
      this.invalidatePage(pageOf(invalidation));
    } else {
      for (const [page, { isGlobal }] of this.translations) if (invalidation === 'all' || !isGlobal) this.forget(page);
    }
    for (const listener of this.listeners) listener(invalidation);
  }

  translate(unwrapped: number, access: Permission): number {
    const address = this.wrap(unwrapped);
    const page = pageOf(address);
    const isWrite = access === Permission.Write;
    let translation = this.translations.get(page);
    if (translation === undefined || !this.allows(translation, access) || (isWrite && !translation.isDirty)) {
      translation = this.fill(address, access);
    }
    if (page < CACHED_PAGES) this.makeQuick(page, translation);
    return this.physical.frameOf(translation.physical, isWrite) + (address % PAGE_SIZE);
  }

  homeOf(unwrapped: number): number {
    const address = this.wrap(unwrapped);
    const { physical } = this.walk(address);
    return physical === undefined ? NOWHERE : this.physical.frameOf(physical, false) + (address % PAGE_SIZE);
  }

  /** A new translation would set accessed bits, so a wrong path keeps to those that are already here. */
  canFetch(address: number): boolean {
    return [address, address + MAX_LENGTH - 1].every((byte) => {
      const translation = this.translations.get(pageOf(byte));
      return !this.isEnabled || (translation !== undefined && this.allows(translation, Permission.Execute));
    });
  }

  setUser(isUser: boolean): void {
    if (isUser && !this.isUser) this.dropQuick(this.privilegedPages);
    this.isUser = isUser;
  }

  /** Any linear page may be an alias of it. */
  protected forgetWritable(): void {
    this.dropQuick(this.quickPages);
  }

  protected pages(): Iterable<readonly [number, number]> {
    return this.physical.pages();
  }

  private walkTables(address: number): Walk {
    if (this.isEnabled) return this.tables.walk(address);
    return {
      entries: [],
      physical: address,
      pageBytes: PAGE_SIZE,
      isGlobal: false,
      rights: FULL_RIGHTS,
      isExecutable: true,
      isDirty: true,
      hitReservedBit: false,
    };
  }

  /** A large page is held as its small ones, and they all go together. */
  private invalidatePage(page: number): void {
    this.forget(page);
    const span = this.largeSpans.get(Math.floor(page / LARGEST_SPAN));
    if (span === undefined) return;
    const first = page - (page % span);
    for (let other = first; other < first + span; other++) {
      if (this.translations.get(other)?.pageBytes !== PAGE_SIZE) this.forget(other);
    }
  }

  private wrap(address: number): number {
    return this.registers.efer & Efer.LongModeActive ? address : address % FOUR_GIB;
  }

  private allows({ rights, isExecutable }: Walk, access: Permission): boolean {
    if (this.isUser && (rights & Entry.User) === 0) return false;
    if (access !== Permission.Write) return access !== Permission.Execute || isExecutable;
    return (rights & Entry.Writable) !== 0 || (!this.isUser && (this.registers.cr0 & Cr0.WriteProtect) === 0);
  }

  private fill(address: number, access: Permission): Translation {
    const page = pageOf(address);
    const isWrite = access === Permission.Write;
    const walk = this.walkTables(page * PAGE_SIZE);
    this.forget(page);
    if (walk.physical === undefined || !this.allows(walk, access)) throw this.pageFault(address, access, walk);
    this.tables.markUsed(walk, isWrite);
    const translation = { ...walk, physical: walk.physical, isDirty: walk.isDirty || isWrite };
    if (this.translations.size === MOST_TRANSLATIONS) for (const held of this.translations.keys()) this.forget(held);
    this.translations.set(page, translation);
    if (walk.pageBytes > PAGE_SIZE) this.largeSpans.set(Math.floor(page / LARGEST_SPAN), walk.pageBytes / PAGE_SIZE);
    return translation;
  }

  private makeQuick(page: number, translation: Translation): void {
    const { physical, isDirty, rights } = translation;
    const frame = this.physical.frameOf(physical, false);
    const mayWrite = isDirty && this.allows(translation, Permission.Write) && !this.watchers.has(pageOf(frame));
    this.readableFrames[page] = frame;
    this.writableFrames[page] = mayWrite ? this.physical.frameOf(physical, true) : 0;
    this.quickPages.add(page);
    if (!this.isUser && rights !== FULL_RIGHTS) this.privilegedPages.add(page);
  }

  private dropQuick(pages: Set<number>): void {
    for (const page of pages) this.readableFrames[page] = this.writableFrames[page] = 0;
    pages.clear();
  }

  private forget(page: number): void {
    this.translations.delete(page);
    if (this.quickPages.delete(page)) this.readableFrames[page] = this.writableFrames[page] = 0;
  }

  private pageFault(address: number, access: Permission, { physical, hitReservedBit }: Walk): PageFault {
    const isPresent = physical !== undefined || hitReservedBit;
    const isFetch = access === Permission.Execute;
    const code =
      (isPresent ? PageFaultCode.Present : 0) |
      (access === Permission.Write ? PageFaultCode.Write : 0) |
      (this.isUser ? PageFaultCode.User : 0) |
      (hitReservedBit ? PageFaultCode.ReservedBit : 0) |
      (isFetch && this.registers.efer & Efer.NoExecute ? PageFaultCode.Fetch : 0);
    const action = isFetch ? 'instruction fetch from' : access === Permission.Write ? 'write to' : 'read from';
    const refusal = hitReservedBit ? 'whose page-table entry sets a reserved bit' : 'which its page does not allow';
    const message = `${action} ${formatAddress(address)}, ${isPresent ? refusal : 'whose page is not present'}`;
    return new PageFault(message, code, address, isPresent);
  }
}
