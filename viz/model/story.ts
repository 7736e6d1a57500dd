/** What happened to one uop, in words. */

import { addLostSlots } from '../../src/analysis/slots.ts';
import { CAUSES, Cause } from '../../src/stream/causes.ts';
import { Mark, NEVER } from '../../src/stream/timing.ts';
import { hex } from '../../src/support/text.ts';
import { counted } from './format.ts';
import type { Place } from './run.ts';
import { type Segment, type Stage, segmentsOf } from './stages.ts';

export interface StoryLine {
  readonly stage: Stage;
  readonly ticks: number;
  readonly text: string;
  /** The row that it waited for. */
  readonly blocker?: number;
}

function named({ stretch }: Place, row: number): string {
  const { text, name } = stretch.label(row);
  return name === '' || text.startsWith(name) ? text : `${text} (${name})`;
}

function sourceText({ run, stretch, row }: Place): string {
  if (!run.result.config) return 'In the front end';
  if (stretch.has(row, Mark.FromRom)) return 'Came from the microcode ROM';
  return stretch.has(row, Mark.FromTraceCache) ? 'Came from the trace cache' : 'Fetched and decoded';
}

function portName({ run, stretch, row }: Place): string | undefined {
  return run.machine.ports[stretch.columns.port[row]]?.name;
}

function operandLine(place: Place): Pick<StoryLine, 'text' | 'blocker'> {
  const { stretch, row } = place;
  if (stretch.has(row, Mark.Load) && stretch.producers(row).length === 0)
    return { text: 'Waited for an earlier store or its own address' };
  const blocker = stretch.lastProducer(row);
  const { completed, ready } = stretch.columns;
  // A producer from before the stretch may be the one that came last.
  const earlier = stretch.producers(row).some((producer) => producer < 0);
  if (blocker === undefined || (earlier && completed[blocker] < ready[row])) return { text: 'Waited for an operand' };
  return { text: `Waited for an operand from ${named(place, blocker)}`, blocker };
}

function unitText(place: Place): string {
  const cause = place.stretch.columns.waitCause[place.row];
  const { unit } = place.stretch.label(place.row);
  if (place.stretch.has(place.row, Mark.Queued)) return 'Ready, but queued behind older uops';
  if (cause === Cause.Divider || cause === Cause.BusyUnit) return `Ready, but its unit (${unit}) was busy`;
  if (CAUSES[cause].group === 'memory' || cause === Cause.Serializing)
    return 'Its operands were ready, but it could not start';
  return `Ready, but waited for ${portName(place) ?? 'a port'} or its unit`;
}

function replayLine(place: Place): Pick<StoryLine, 'text' | 'blocker'> {
  const { stretch, row } = place;
  if (!stretch.has(row, Mark.Replayed)) return { text: 'Blocked, and sent again' };
  const { replays, completed, issued } = stretch.columns;
  const text = `Sent too early, and replayed ${counted(replays[row], 'time')}`;
  const blocker = stretch.lastProducer(row);
  if (blocker === undefined || completed[blocker] <= issued[row]) return { text };
  return { text: `${text}, waiting for ${named(place, blocker)}`, blocker };
}

function executeText(place: Place): string {
  const { stretch, row } = place;
  const port = portName(place);
  const facts = [
    [Mark.TlbMiss, 'missed the TLB'],
    [Mark.L1Miss, 'missed L1'],
    [Mark.L2Miss, 'missed L2'],
    [Mark.Forwarded, 'took its data from an earlier store'],
  ] as const;
  const address = stretch.columns.address[row];
  return [
    port === undefined ? 'Executed' : `Executed on ${port}`,
    ...(address === 0 ? [] : [`address ${hex(address)}`]),
    ...facts.filter(([mark]) => stretch.has(row, mark)).map(([, text]) => text),
  ].join(', ');
}

/** The older uop that finished last, if that was after this one. */
function retireLine(place: Place): Pick<StoryLine, 'text' | 'blocker'> {
  const { stretch, row } = place;
  const { completed, retired } = stretch.columns;
  if (stretch.has(row, Mark.Squashed)) return { text: 'Finished, but its result was never used' };
  let blocker = row;
  for (let older = row - 1; older >= 0; older--) {
    if (stretch.has(older, Mark.Squashed)) continue;
    if (retired[older] <= completed[row]) break;
    if (completed[older] > completed[blocker]) blocker = older;
  }
  if (blocker === row) return { text: 'Waited its turn to retire' };
  return { text: `Waited to retire behind ${named(place, blocker)}`, blocker };
}

function lineOf(place: Place, { stage }: Segment): Pick<StoryLine, 'text' | 'blocker'> {
  switch (stage) {
    case 'fetch':
      return { text: sourceText(place) };
    case 'queue':
      return { text: 'Waited in the front end to be allocated' };
    case 'schedule':
      return { text: 'Renamed and scheduled' };
    case 'operand':
      return operandLine(place);
    case 'unit':
      return { text: unitText(place) };
    case 'replay':
      return replayLine(place);
    case 'execute':
    case 'memory':
      return { text: executeText(place) };
    case 'retire':
      return retireLine(place);
    case 'commit':
      return { text: 'Retired, and held its store buffer until the cache took the data' };
  }
}

export function storyOf(place: Place): StoryLine[] {
  return segmentsOf(place).map((segment) => ({
    stage: segment.stage,
    ticks: segment.to - segment.from,
    ...lineOf(place, segment),
  }));
}

const MARK_NOTES = [
  [Mark.Squashed, 'Squashed: it was on a wrong path, or behind a flush, and never retired.'],
  [Mark.Mispredicted, 'This branch was mispredicted: all that was fetched after it was thrown away.'],
  [Mark.Faulted, 'It faulted.'],
  [Mark.Interrupted, 'A device interrupted. This instruction runs when the handler returns.'],
  [Mark.Fused, 'It shares a slot with the uop above it.'],
  [Mark.Estimated, 'Its timing is an estimate, with no published figure behind it.'],
] as const;

const TOLD_BY_STAGES = new Set([Cause.Retiring, Cause.Dependency, Cause.Port, Cause.BusyUnit, Cause.LoadLatency]);

/** What is notable about a uop, and what it cost the run. */
export function notesOf({ run, stretch, row }: Place): string[] {
  const { columns } = stretch;
  const notes: string[] = MARK_NOTES.filter(([mark]) => stretch.has(row, mark)).map(([, text]) => text);
  const lost = new Float64Array(CAUSES.length);
  addLostSlots(lost, columns, row);
  for (const [cause, { label, explanation }] of CAUSES.entries()) {
    const cycles = counted(lost[cause] / run.machine.width, 'cycle');
    if (lost[cause] > 0) notes.push(`Charged ${cycles} of ${label}. ${explanation}`);
  }
  const cause = columns.waitCause[row];
  if (lost[cause] === 0 && !TOLD_BY_STAGES.has(cause) && columns.completed[row] !== NEVER) {
    notes.push(`It was held up by ${CAUSES[cause].label}. ${CAUSES[cause].explanation}`);
  }
  return notes;
}
