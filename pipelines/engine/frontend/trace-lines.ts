/** What a core's trace cache holds. Its threads compete for the lines, and neither can use the other's. */
import type { Settings } from '../settings.ts';
import type { Tags } from '../tags.ts';
import { branchTargetBuffer } from './predictor.ts';

export class TraceLine {
  /** For each uop, its instruction and thread. */
  readonly keys: StaticArray<i32>;
  length: i32 = 0;
  successor: TraceLine | null = null;
  isHead: bool = false;
  /** The serial number of its trace, which tells when another has taken it over; 0 while empty. */
  trace: i64 = 0;
  lastUse: i64 = 0;

  constructor(
    readonly set: u32,
    slots: i32,
  ) {
    this.keys = new StaticArray<i32>(slots);
  }
}

export class TraceLines {
  /** The predictor that steers the trace cache. */
  readonly btb: Tags;
  traces: i64 = 0;
  private readonly lines: StaticArray<TraceLine>;
  private readonly ways: i32;
  private readonly sets: u32;
  private uses: i64 = 0;

  constructor(config: Settings) {
    const slots = config.int('slotsPerLine');
    const ways = min(config.int('ways'), config.int('lines'));
    const sets = config.int('lines') / ways;
    const lines = new StaticArray<TraceLine>(sets * ways);
    for (let index = 0; index < lines.length; index++) lines[index] = new TraceLine(index / ways, slots);
    this.btb = branchTargetBuffer(config.section('btb'));
    this.lines = lines;
    this.ways = ways;
    this.sets = sets;
  }

  touch(line: TraceLine): void {
    line.lastUse = ++this.uses;
  }

  /** Empties the least recently used line of a set, for a trace. */
  claim(index: u64, trace: i64): TraceLine {
    const { lines, ways } = this;
    const first = i32(index % this.sets) * ways;
    let line = lines[first];
    for (let other = first + 1; other < first + ways; other++) {
      if (lines[other].lastUse < line.lastUse) line = lines[other];
    }
    line.trace = trace;
    line.isHead = false;
    line.length = 0;
    line.successor = null;
    this.touch(line);
    return line;
  }

  flush(): void {
    for (let index = 0; index < this.lines.length; index++) {
      const line = this.lines[index];
      line.trace = line.lastUse = 0;
      line.isHead = false;
    }
  }
}
