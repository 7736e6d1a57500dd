/** A Timeline as JSON that compresses well: in a loop, the differences between times repeat exactly. */
import type { ColumnName } from '../../src/stream/rows.ts';
import {
  allocateColumns,
  Mark,
  NEVER,
  TIME_COLUMNS,
  type TimingColumns,
  type UopLabel,
} from '../../src/stream/timing.ts';
import type { DetailWindow, Timeline } from './timeline.ts';

/** A time is given from the one before it in its row, a row's first from the previous row's; null is NEVER. */
type PackedColumns = Record<ColumnName, (number | null)[]>;

interface PackedWindow extends Omit<DetailWindow, 'columns'> {
  /** JSON of its own, since the plain arrays of all windows at once would take five times the memory. */
  readonly columns: string;
}

export interface PackedTimeline extends Omit<Timeline, 'windows' | 'labels'> {
  readonly windows: readonly PackedWindow[];
  readonly labels: readonly (readonly [number, UopLabel])[];
}

function packColumns(columns: TimingColumns, count: number): string {
  const entries = Object.entries(columns).map(([name, column]) => [name, Array.from(column)]);
  const packed = Object.fromEntries(entries) as PackedColumns;
  let rowStart = 0;
  for (let row = 0; row < count; row++) {
    const marks = columns.marks[row];
    let previous = rowStart;
    for (const name of TIME_COLUMNS) {
      const stale = !(marks & Mark.Miss) && (name === 'missStarted' || name === 'missEnded');
      const time = stale ? NEVER : columns[name][row];
      packed[name][row] = time === NEVER ? null : time - previous;
      if (time !== NEVER) previous = time;
      if (name === 'fetched') rowStart = previous;
    }
    // Values that the stream leaves stale must not make two pages of one run differ.
    if (marks & Mark.Squashed || !(marks & (Mark.Load | Mark.Store))) packed.address[row] = 0;
    if (columns.frontSlots[row] === 0) packed.frontCause[row] = 0;
    if (columns.stallSlots[row] === 0) packed.stallCause[row] = 0;
    if (columns.backSlots[row] === 0) packed.backCause[row] = 0;
  }
  return JSON.stringify(packed);
}

function unpackColumns(json: string, count: number): TimingColumns {
  const packed: PackedColumns = JSON.parse(json);
  const columns = allocateColumns(count);
  for (const name of Object.keys(columns) as ColumnName[]) columns[name].set(packed[name] as number[]);
  let rowStart = 0;
  for (let row = 0; row < count; row++) {
    let previous = rowStart;
    for (const name of TIME_COLUMNS) {
      const step = packed[name][row];
      previous += step ?? 0;
      columns[name][row] = step === null ? NEVER : previous;
      if (name === 'fetched') rowStart = previous;
    }
  }
  return columns;
}

/** Keeps only the given windows of the timeline, and their labels. */
export function packTimeline(timeline: Timeline, windows: readonly DetailWindow[]): PackedTimeline {
  const used = new Set<number>();
  for (const { columns } of windows) for (const uop of columns.uop) used.add(uop);
  return {
    ...timeline,
    windows: windows.map((window) => ({ ...window, columns: packColumns(window.columns, window.count) })),
    labels: [...timeline.labels].filter(([uop]) => used.has(uop)),
  };
}

export function unpackTimeline(packed: PackedTimeline): Timeline {
  return {
    ...packed,
    windows: packed.windows.map((window) => ({ ...window, columns: unpackColumns(window.columns, window.count) })),
    labels: new Map(packed.labels),
  };
}
