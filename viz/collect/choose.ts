/** Picks which of the collected windows go into the page, once the results say what a reader will look for. */
import type { Analysis, Explanation } from '../../src/analysis/result.ts';
import { addLostSlots } from '../../src/analysis/slots.ts';
import { CAUSES, Cause } from '../../src/stream/causes.ts';
import { Mark } from '../../src/stream/timing.ts';
import type { DetailWindow, Timeline } from './timeline.ts';
import { rowsIn, sampleRank } from './windows.ts';

/** Over all machines. Rows that do not repeat take about 25 bytes each in the page. */
const ROW_BUDGET = 280_000;
/** Of a run that is too long to keep whole. */
const EVEN_SAMPLES = 8;
const TOP_INSTRUCTIONS = 24;

interface Stream {
  readonly analysis: Analysis;
  readonly timeline: Timeline;
}

/** What one can see in a window: causes by their key, and retired instructions by their address. */
function contents({ columns, count }: DetailWindow, labels: Timeline['labels']): Set<string | number> {
  const lost = new Float64Array(CAUSES.length);
  const found = new Set<string | number>();
  for (let row = 0; row < count; row++) {
    addLostSlots(lost, columns, row);
    const label = labels.get(columns.uop[row]);
    if (label && !(columns.marks[row] & Mark.Squashed)) found.add(label.address);
  }
  for (const [cause, { key }] of CAUSES.entries()) if (lost[cause] > 0) found.add(key);
  return found;
}

/** The causes and instructions that a reader may click on, the likeliest first. */
function targets({ analysis }: Stream, explanations: readonly Explanation[]): (string | number)[] {
  const causes = Object.entries(analysis.cpiStack)
    .filter(([key, cycles]) => cycles > 0 && key !== CAUSES[Cause.Retiring].key)
    .sort((a, b) => b[1] - a[1])
    .map(([key]) => key);
  const explained = explanations.flatMap(({ instructions }) => instructions);
  const hot = [...explained, ...analysis.profile.instructions.slice(0, TOP_INSTRUCTIONS)].map(({ address }) => address);
  return [...causes.slice(0, 4), ...hot, ...causes.slice(4)];
}

/** For each stream, its windows in program order. A block that is chosen is kept in every stream that has it. */
function chooseInGroup(
  streams: readonly Stream[],
  explanations: readonly Explanation[],
  budget: number,
): DetailWindow[][] {
  const all = streams.map(({ timeline }) => [...timeline.windows]);

  const whole = streams.every(({ timeline }) => rowsIn(timeline.windows) === timeline.rows);
  if (all.flat().some(({ reason }) => reason === 'requested') || (whole && rowsIn(all.flat()) <= budget)) return all;

  const chosen = new Set<number>();
  const windowsOf = (block: number): DetailWindow[] => all.flat().filter((window) => window.block === block);
  let room = budget;
  const choose = (block: number): void => {
    const cost = rowsIn(windowsOf(block));
    if (chosen.has(block) || (cost > room && chosen.size > 0)) return;
    chosen.add(block);
    room -= cost;
  };

  // Blocks that every stream has come first, so that what is found can be seen side by side.
  const blocks = [...new Set(all.flat().map(({ block }) => block))];
  blocks.sort((a, b) => windowsOf(b).length - windowsOf(a).length || sampleRank(a) - sampleRank(b));
  for (const block of blocks.slice(0, EVEN_SAMPLES)) choose(block);

  const wanted = streams.flatMap((stream) => {
    const { windows, labels } = stream.timeline;
    const holds = new Map(windows.map((window) => [window.block, contents(window, labels)]));
    return targets(stream, explanations).map((target, rank) => ({
      rank,
      holders: blocks.filter((block) => holds.get(block)?.has(target)),
    }));
  });
  for (const { holders } of wanted.sort((a, b) => a.rank - b.rank)) {
    // The start of a run is cold, so an instance there is seldom a typical one.
    const warm = holders.filter((block) => block > 0);
    if (warm.length > 0 && !warm.some((block) => chosen.has(block))) choose(warm[0]);
  }
  return all.map((windows) => windows.filter(({ block }) => chosen.has(block)));
}

/**
 * The streams that a page draws side by side, from those of each machine. Machines that ran one logical processor make one
 * group, and the processors of any other make their own.
 */
export function groupsOf<T>(machines: readonly (readonly T[])[]): (readonly T[])[] {
  const alone = machines.filter((streams) => streams.length === 1).flat();
  return machines.flatMap((streams) => {
    if (streams.length > 1) return [streams];
    return streams[0] === alone[0] ? [alone] : [];
  });
}

/** The windows to keep of each timeline. */
export function chooseWindows(
  machines: readonly (readonly Stream[])[],
  explanations: readonly Explanation[],
): Map<Timeline, DetailWindow[]> {
  const groups = groupsOf(machines);
  return new Map(
    groups.flatMap((streams) => {
      const windows = chooseInGroup(streams, explanations, ROW_BUDGET / groups.length);
      return streams.map(({ timeline }, at) => [timeline, windows[at]] as const);
    }),
  );
}
