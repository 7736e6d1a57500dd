/** What the exports share: a row as a sequence of stages, and its words. */
import { CAUSES } from '../../src/stream/causes.ts';
import {
  Mark,
  NEVER,
  NO_PORT,
  type TimeColumn,
  type TimingBatch,
  type TimingColumns,
} from '../../src/stream/timing.ts';
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';

/** Each stage is named for what the uop does from that time on. Konata draws arrows only to a name with an X. */
const STAGES = [
  { from: 'fetched', short: 'F', name: 'fetch and decode' },
  { from: 'queued', short: 'Q', name: 'in the uop queue' },
  { from: 'allocated', short: 'Op', name: 'wait for operands' },
  { from: 'ready', short: 'Pt', name: 'wait for a port' },
  { from: 'issued', short: 'Rp', name: 'replayed or blocked' },
  { from: 'dispatched', short: 'X', name: 'execute' },
  { from: 'completed', short: 'Cm', name: 'wait to retire' },
  { from: 'retired', short: 'St', name: 'store drains' },
] as const satisfies readonly { from: TimeColumn; short: string; name: string }[];

/** In ticks. */
export interface Span {
  readonly stage: (typeof STAGES)[number];
  readonly start: number;
  readonly end: number;
}

/** The stages that took any time, end to end. There is always one, so that a uop squashed as it is fetched shows. */
export function spansOf(columns: TimingColumns, row: number): Span[] {
  const spans: Span[] = [];
  const fetched = columns.fetched[row];
  let end = Math.max(columns.released[row], columns.retired[row]);
  // From the last stage back, so that a time out of order (a replayed uop issues before it is ready) is cut short.
  for (const stage of STAGES.toReversed()) {
    const time = columns[stage.from][row];
    const start = stage.from === 'ready' ? Math.max(time, columns.allocated[row]) : time;
    if (time === NEVER || start >= end || start < fetched) continue;
    spans.push({ stage, start, end });
    end = start;
  }
  return spans.length > 0 ? spans.reverse() : [{ stage: STAGES[0], start: fetched, end: fetched + 1 }];
}

export function cycleOf(tick: number): number {
  return Math.floor(tick / TICKS_PER_CYCLE);
}

/** Tabs and line breaks would end a field or a record. */
function oneLine(text: string): string {
  return text.replace(/\p{Cc}/gu, ' ');
}

/** The instruction, and which of its uops this is. */
export function captionOf({ context, columns }: TimingBatch, row: number): string {
  const { text, name } = context.label(columns.uop[row]);
  return oneLine(`${text} (${name})`);
}

const NOTABLE_MARKS = [
  [Mark.Squashed, 'squashed'],
  [Mark.Mispredicted, 'mispredicted'],
  [Mark.L1Miss, 'L1 miss'],
  [Mark.L2Miss, 'L2 miss'],
  [Mark.TlbMiss, 'TLB miss'],
  [Mark.Forwarded, 'forwarded from a store'],
  [Mark.Replayed, 'replayed'],
  [Mark.Faulted, 'faulted'],
  [Mark.Interrupted, 'interrupted'],
  [Mark.Estimated, 'timing is an estimate'],
] as const;

/** For a tooltip. */
export function detailsOf({ context, columns }: TimingBatch, row: number): string {
  const { symbol, file, line } = context.label(columns.uop[row]);
  const port = columns.port[row];
  const details = [
    symbol,
    file !== undefined && line !== undefined && `${file}:${line}`,
    port !== NO_PORT && context.machine.ports[port].name,
    columns.completed[row] !== NEVER && `waited on ${CAUSES[columns.waitCause[row]].label}`,
    ...NOTABLE_MARKS.map(([mark, words]) => (columns.marks[row] & mark) !== 0 && words),
  ];
  return oneLine(details.filter(Boolean).join(', '));
}
