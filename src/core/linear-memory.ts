/** What the core needs of an address space: one translation step in front of an array of page frames. */
import type { PagingView } from '../stream/code.ts';
import { FOUR_GIB, hex32, PAGE_SIZE, pageOf } from './linear.ts';
import { Permission } from './regions.ts';

export const CACHED_PAGES = FOUR_GIB / PAGE_SIZE;

/** Told when bytes of a watched page, such as one that holds decoded code, are about to change, move or lose their permissions. */
export type WriteWatcher = (home: number, size: number) => void;

const roomInPage = (address: number): number => PAGE_SIZE - (address & (PAGE_SIZE - 1));

export abstract class LinearMemory {
  view: DataView;
  /** For each page under 4 GiB, its frame's offset where the access is known to need no more checks; otherwise 0. */
  readonly readableFrames = new Int32Array(CACHED_PAGES);
  readonly writableFrames = new Int32Array(CACHED_PAGES);
  /** Present where the guest controls the mapping. */
  abstract readonly paging: PagingView | undefined;

  /** By the page of a home. */
  protected readonly watchers = new Map<number, WriteWatcher[]>();

  /** The frames. They and `view` are replaced when memory grows, so read them after `translate`. */
  constructor(public bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer);
  }

  /** The one step from a linear address to an offset in `bytes`. Throws the page fault. */
  abstract translate(address: number, access: Permission): number;

  /** A number that is the same for all addresses of one byte. It has no side effects. */
  abstract homeOf(address: number): number;

  /** Whether a wrong path may fetch from an address: that must leave no trace. */
  abstract canFetch(address: number): boolean;

  /** Says whether the accesses that follow are ring 3's. */
  abstract setUser(isUser: boolean): void;

  /** Makes the next write to a home's page take the slow path. */
  protected abstract forgetWritable(page: number): void;

  /** Each page in use with its frame, in order. */
  protected abstract pages(): Iterable<readonly [page: number, frame: number]>;

  /** Throws the page fault that an access would raise, if any. */
  check(address: number, size: number, access: Permission): void {
    for (let at = address; at < address + size; at += roomInPage(at)) this.translate(at, access);
  }

  /** Copies bytes out, or throws a PageFault. Permission.None reads any mapped page. */
  read(address: number, size: number, access = Permission.Read): Uint8Array {
    this.check(address, size, access);
    const target = new Uint8Array(size);
    for (let done = 0; done < size; done += roomInPage(address + done)) {
      const start = this.translate(address + done, access);
      target.set(this.bytes.subarray(start, start + Math.min(size - done, roomInPage(start))), done);
    }
    return target;
  }

  /** Copies all of the bytes in, or none and throws a PageFault. Permission.None writes any mapped page, for loaders. */
  write(address: number, source: Uint8Array, access = Permission.Write): void {
    this.check(address, source.length, access);
    for (let done = 0; done < source.length; done += roomInPage(address + done)) {
      const part = source.subarray(done, done + roomInPage(address + done));
      const start = this.translate(address + done, access);
      this.announceWrite(address + done, part.length);
      this.bytes.set(part, start);
    }
  }

  /** From now on, writes to this home's page take the slow path and are announced. */
  watchWrites(home: number, watcher: WriteWatcher): void {
    const page = pageOf(home);
    const watchers = this.watchers.get(page) ?? [];
    if (watchers.includes(watcher)) return;
    this.watchers.set(page, [...watchers, watcher]);
    this.forgetWritable(page);
  }

  /** For a write within one page. */
  announceWrite(address: number, size: number): void {
    const home = this.homeOf(address);
    const watchers = this.watchers.get(pageOf(home));
    if (watchers !== undefined) for (const watcher of watchers) watcher(home, size);
  }

  /** A 64-bit hash of every word that is not zero, with its address. It tells runs apart; it is not cryptographic. */
  digest(): string {
    const words = new Int32Array(this.bytes.buffer);
    let first = 0;
    let second = 0;
    const mix = (value: number): void => {
      first = Math.imul(first ^ value, 0x9e3779b1);
      first ^= first >>> 15;
      second = Math.imul((second + value + first) | 0, 0x85ebca6b);
      second ^= second >>> 13;
    };
    for (const [page, frame] of this.pages()) {
      for (let offset = 0; offset < PAGE_SIZE; offset += 4) {
        const word = words[(frame + offset) >> 2];
        if (word === 0) continue;
        mix(page | 0);
        mix(Math.floor(page / FOUR_GIB) * PAGE_SIZE + offset);
        mix(word);
      }
    }
    return hex32(first) + hex32(second);
  }
}
