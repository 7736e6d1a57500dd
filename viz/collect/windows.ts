/**
 * Which stretches of a run keep every row.
 * A run is cut into blocks by retired-instruction number, so that machines keep the same ones, or by time once several logical
 * processors run, so that those do.
 */
import { CAUSES } from '../../src/stream/causes.ts';
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';
import type { DetailWindow } from './timeline.ts';

/** Retired instructions, counted from 0. */
export interface InstructionRange {
  readonly start: number;
  readonly count: number;
}

const BLOCK_INSTRUCTIONS = 1024;
const BLOCK_TICKS = 2048 * TICKS_PER_CYCLE;
/** Enough for a mispredict every few instructions. A block of long REP instructions keeps only its first rows. */
export const MAX_BLOCK_ROWS = 24 * BLOCK_INSTRUCTIONS;
const MAX_SAMPLES = 64;
/** Over all logical processors of a machine, though each may keep two full blocks. */
const MAX_SAMPLE_ROWS = 320_000;
/** Over all requested windows of one logical processor. */
const MAX_REQUESTED_ROWS = 500_000;

export function rowsIn(windows: readonly DetailWindow[]): number {
  return windows.reduce((sum, { count }) => sum + count, 0);
}

export interface Block {
  readonly number: number;
  /** It ends before this instruction, or with the first one that is fetched from `endTick` on. */
  readonly end: number;
  readonly endTick: number;
  /** The most to keep of it. */
  readonly maxRows: number;
}

const NO_END = Number.POSITIVE_INFINITY;

export interface WindowPolicy {
  /** The block that starts at an instruction, where the one before was fetched at `tick`. */
  block(start: number, tick: number): Block;
  /** Offers a finished block with its lost slots by Cause. `take` copies its rows. */
  offer(block: number, lost: Float64Array, take: (reason: DetailWindow['reason']) => DetailWindow): void;
  kept(): DetailWindow[];
}

/** Keeps the ranges that the user named. */
export class RequestedWindows implements WindowPolicy {
  private readonly windows: DetailWindow[] = [];
  private readonly ranges: { start: number; end: number }[] = [];
  private room = MAX_REQUESTED_ROWS;

  constructor(ranges: readonly InstructionRange[]) {
    for (const { start, count } of ranges.toSorted((a, b) => a.start - b.start)) {
      const last = this.ranges.at(-1);
      if (last && start <= last.end) last.end = Math.max(last.end, start + count);
      else this.ranges.push({ start, end: start + count });
    }
  }

  block(start: number): Block {
    const range = this.ranges.find(({ end }) => end > start);
    if (range?.start === start) return { number: start, end: range.end, endTick: NO_END, maxRows: this.room };
    return { number: start, end: range?.start ?? NO_END, endTick: NO_END, maxRows: 0 };
  }

  offer(_block: number, _lost: Float64Array, take: (reason: 'requested') => DetailWindow): void {
    const window = take('requested');
    this.room -= window.count;
    this.windows.push(window);
  }

  kept(): DetailWindow[] {
    return this.windows;
  }
}

/**
 * The order in which blocks are wanted as samples: the start first. Multiples of the golden ratio spread the lowest
 * ranks evenly over a run of any length, and do not beat against loops whose period is a power of two.
 */
export function sampleRank(block: number): number {
  return Math.imul(block, 0x9e3779b9) >>> 0;
}

/** Gives a window's memory back at once. As garbage it would wait for a full collection, which a steady run never needs. */
function release({ columns }: DetailWindow): void {
  structuredClone(undefined, { transfer: Object.values(columns).map(({ buffer }) => buffer) });
}

/** Keeps an even sample, the same in every stream, and for each cause a block that lost much to it. */
export class AutomaticWindows implements WindowPolicy {
  /** By rank. */
  private readonly samples: DetailWindow[] = [];
  /** The lowest rank that has been dropped. */
  private cutoff = Number.POSITIVE_INFINITY;
  private readonly examples: (DetailWindow | undefined)[] = CAUSES.map(() => undefined);
  private readonly mostLost = new Float64Array(CAUSES.length);

  /** `streams` says how many logical processors have run so far. */
  constructor(private readonly streams: () => number) {}

  block(start: number, tick: number): Block {
    const maxRows = MAX_BLOCK_ROWS;
    if (this.streams() === 1) {
      return { number: start / BLOCK_INSTRUCTIONS, end: start + BLOCK_INSTRUCTIONS, endTick: NO_END, maxRows };
    }
    const number = Math.floor(tick / BLOCK_TICKS);
    return { number, end: NO_END, endTick: (number + 1) * BLOCK_TICKS, maxRows };
  }

  offer(block: number, lost: Float64Array, take: (reason: 'sample' | 'example') => DetailWindow): void {
    const { samples, mostLost } = this;
    let window: DetailWindow | undefined;
    if (sampleRank(block) < this.cutoff) {
      window = take('sample');
      samples.push(window);
      samples.sort((a, b) => sampleRank(a.block) - sampleRank(b.block));
      const maxRows = Math.max(2 * MAX_BLOCK_ROWS, MAX_SAMPLE_ROWS / this.streams());
      while (samples.length > MAX_SAMPLES || rowsIn(samples) > maxRows) {
        const dropped = samples.pop() as DetailWindow;
        this.cutoff = sampleRank(dropped.block);
        if (dropped !== window && !this.examples.includes(dropped)) release(dropped);
      }
    }
    for (let cause = 0; cause < lost.length; cause++) {
      // Asking for a clear gain bounds the copying.
      if (lost[cause] <= 1.25 * mostLost[cause]) continue;
      mostLost[cause] = lost[cause];
      window ??= take('example');
      this.examples[cause] = window;
    }
  }

  kept(): DetailWindow[] {
    const examples = new Set(this.examples.filter((window) => window !== undefined));
    for (const sample of this.samples) examples.delete(sample);
    const all = [...this.samples, ...Array.from(examples, (window) => ({ ...window, reason: 'example' as const }))];
    return all.sort((a, b) => a.start.row - b.start.row);
  }
}
