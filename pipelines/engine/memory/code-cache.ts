/** The way that code bytes reach a thread's decoders: its code TLB, then L1 or a few streaming buffers, then L2. */
import { Cause } from '../../../src/stream/causes.ts';
import { Counter, type Forget } from '../../bridge/layout.ts';
import type { Settings } from '../settings.ts';
import { ABSENT, Tags } from '../tags.ts';
import type { Tick } from '../time.ts';
import { PAGE_BYTES } from './level.ts';
import type { OuterCaches } from './outer-caches.ts';
import { Requester } from './requester.ts';
import { Tlb } from './tlb.ts';

/** For each thread of a machine with no L1 for code. An estimate. */
const STREAMING_BUFFERS = 4;

export class CodeLines {
  readonly tags: Tags;
  readonly arrivesAt: StaticArray<Tick>;
  readonly lineShift: i64;

  static cache(l1i: Settings): CodeLines {
    const lineBytes = l1i.int('lineBytes');
    return new CodeLines((l1i.int('sizeKiB') * 1024) / lineBytes, l1i.int('ways'), lineBytes);
  }

  constructor(lines: i32, ways: i32, lineBytes: i32) {
    this.tags = new Tags(lines, ways);
    this.arrivesAt = new StaticArray<Tick>(lines);
    this.lineShift = ctz(lineBytes);
  }
}

export class CodeCache {
  /** Why the last fetch was late. */
  cause: Cause = Cause.InstructionCacheMiss;
  private readonly lines: CodeLines;
  private readonly lineShift: i64;
  private readonly isCache: bool;
  private readonly tlb: Tlb;
  private currentLine: i64 = ABSENT;

  constructor(
    config: Settings,
    l1i: CodeLines | null,
    private readonly behind: OuterCaches,
    private readonly requester: Requester,
  ) {
    this.isCache = l1i !== null;
    this.lines = l1i !== null ? l1i : new CodeLines(STREAMING_BUFFERS, STREAMING_BUFFERS, config.int('l2.lineBytes'));
    this.lineShift = this.lines.lineShift;
    this.tlb = new Tlb(config.section('itlb'), behind.walker);
  }

  /** When the byte can be decoded. The caller waits until then before it asks for another. */
  @inline fetch(address: i64, now: Tick): Tick {
    const line = address >> this.lineShift;
    return line === this.currentLine ? now : this.enter(line, now);
  }

  /** After a change of page tables, the same address may be another line. */
  invalidate(what: Forget, address: i64): void {
    this.tlb.invalidate(this.requester, what, address);
    this.currentLine = ABSENT;
  }

  private enter(linearLine: i64, now: Tick): Tick {
    const { requester, lineShift } = this;
    const { tags, arrivesAt } = this.lines;
    const address = linearLine << lineShift;
    Requester.current = requester;
    this.currentLine = linearLine;
    const translated = this.tlb.translate(address, now);
    const line = requester.physical(address) >> lineShift;
    if (this.tlb.missed) requester.count(Counter.ItlbMisses);
    const slot = tags.find(line);
    if (this.isCache) requester.count(Counter.L1iAccesses);
    if (this.isCache && slot === ABSENT) requester.count(Counter.L1iMisses);
    const arrives = slot === ABSENT ? this.fill(line, translated) : arrivesAt[slot];
    // Fetch runs a line ahead, within the page, while code is streaming in.
    const streaming = !this.isCache || arrives > now;
    const pageGoesOn = (((line + 1) << lineShift) & (PAGE_BYTES - 1)) !== 0;
    if (streaming && pageGoesOn && tags.search(line + 1) === ABSENT) this.fill(line + 1, translated);
    this.cause = translated - now > arrives - translated ? Cause.InstructionTlbMiss : Cause.InstructionCacheMiss;
    return max(translated, arrives);
  }

  private fill(line: i64, start: Tick): Tick {
    const { tags, arrivesAt } = this.lines;
    const arrives = this.behind.read(line << this.lineShift, start);
    arrivesAt[tags.insert(line)] = arrives;
    return arrives;
  }
}
