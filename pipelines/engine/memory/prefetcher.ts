/** Hardware prefetch: follows runs of nearby misses, one stream to a page, and never leaves the page. */
import type { Settings } from '../settings.ts';
import { ABSENT, Tags } from '../tags.ts';
import type { Tick } from '../time.ts';
import { PAGE_BYTES, PAGE_SHIFT } from './level.ts';
import type { OuterCache } from './outer-cache.ts';

export class Prefetcher {
  private readonly pages: Tags;
  /** By stream: the offset in the page of the last line asked for. */
  private readonly lastOffset: StaticArray<i32>;
  private readonly aheadBytes: i32;
  private readonly maxStrideBytes: i32;
  private readonly descends: bool;

  constructor(
    config: Settings,
    private readonly lineBytes: i32,
  ) {
    const streams = config.int('streams');
    this.pages = new Tags(streams, streams);
    this.lastOffset = new StaticArray<i32>(streams);
    this.aheadBytes = config.int('aheadBytes');
    this.maxStrideBytes = config.int('maxStrideBytes');
    this.descends = config.has('descending');
  }

  /** Sees each request that reaches its cache. Only a miss opens a stream. */
  observe(cache: OuterCache, address: i64, missed: bool, now: Tick): void {
    const { lineBytes } = this;
    const page = address >> PAGE_SHIFT;
    const offset = i32(address) & (PAGE_BYTES - lineBytes);
    const stream = this.pages.find(page);
    if (stream === ABSENT) {
      if (missed) this.lastOffset[this.pages.insert(page)] = offset;
      return;
    }
    const stride = offset - this.lastOffset[stream];
    this.lastOffset[stream] = offset;
    if (stride === 0 || abs(stride) > this.maxStrideBytes || (stride < 0 && !this.descends)) return;
    for (let ahead = lineBytes; ahead < this.aheadBytes; ahead += lineBytes) {
      const target = stride < 0 ? offset - ahead : offset + ahead;
      if (target < 0 || target >= PAGE_BYTES) return;
      cache.prefetch((page << PAGE_SHIFT) + target, now);
    }
  }
}
