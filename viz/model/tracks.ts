/** The charts over time that a machine has, as data: what each one plots, in which unit, against which limit. */
import { runningIpc } from '../../src/analysis/processors.ts';
import { CAUSE_GROUPS } from '../../src/stream/causes.ts';
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';
import type { EventName, Series } from '../collect/timeline.ts';
import { capitalized, percent, twoPlaces, upToTwoPlaces } from './format.ts';
import type { Run } from './run.ts';
import type { Column } from './series.ts';

export interface Layer {
  readonly label: string;
  /** The name of a CSS variable. */
  readonly colour: string;
  value(series: Series, column: Column): number;
}

export interface Track {
  readonly title: string;
  /** Its unit, or a figure for the whole run. */
  readonly note: string;
  /** Layers lie on top of each other, or each has a strip of its own whose shade shows its value. */
  readonly form: 'stacked' | 'strips';
  readonly layers: readonly Layer[];
  /** The most that it can reach, where there is such a limit. */
  readonly limit?: number;
  /** The limit is the size of a structure. */
  readonly isCapacity?: boolean;
  /** The lower limit that holds while both threads of the core run. */
  readonly sharedLimit?: number;
  readonly hasLegend?: boolean;
  format(value: number): string;
}

function perCycle(values: (series: Series) => readonly number[], divisor = 1): Layer['value'] {
  return (series, column) => column.total(values(series)) / (column.to - column.from) / divisor;
}

/** Those that happened at all. */
function eventLayers(run: Run, events: readonly [EventName, string, string][], divisor = 1): Layer[] {
  return events
    .filter(([name]) => run.series.events[name].some((count) => count > 0))
    .map(([name, label, colour]) => ({ label, colour, value: perCycle((series) => series.events[name], divisor) }));
}

/** The group of other threads is drawn as its two causes, since a halt should not look like waiting. */
export function slotTrack({ machine, siblingSeries, placement }: Run): Track {
  const layer = (label: string, colour: string, values: (series: Series) => readonly number[]): Layer => ({
    label,
    colour,
    value: perCycle(values, machine.width),
  });
  const layers = Object.entries(CAUSE_GROUPS).flatMap(([key, label], group) => {
    if (key !== 'threads') return [layer(label, key, (series) => series.slots[group])];
    return [
      ...(siblingSeries ? [layer('Turns of the other thread', key, (series) => series.slots[group])] : []),
      ...(placement ? [layer('Halted', 'halted', (series) => series.halted)] : []),
    ];
  });
  return { title: 'Use of the slots', note: '', form: 'stacked', layers, limit: 1, format: percent };
}

function structureTracks({ machine, result, siblingSeries }: Run): Track[] {
  return machine.structures.map(({ key, label, capacity, partitioned }, structure) => {
    const mean = result.occupancy.find((occupancy) => occupancy.key === key)?.mean ?? 0;
    const sharedLimit = partitioned && siblingSeries ? capacity >> 1 : undefined;
    const halved = sharedLimit === undefined ? '' : `, or of ${sharedLimit} while both threads run`;
    return {
      title: capitalized(label),
      note: `mean ${upToTwoPlaces(mean)} of ${capacity} entries${halved}`,
      form: 'stacked',
      layers: [
        {
          label: 'entries in use',
          colour: 'level',
          value: perCycle((series) => series.held[structure], TICKS_PER_CYCLE),
        },
      ],
      limit: capacity,
      isCapacity: true,
      sharedLimit,
      format: upToTwoPlaces,
    };
  });
}

/** Structures come last, since machines differ in them and the tracks before should line up. */
export function tracksOf(run: Run): Track[] {
  const { machine, result } = run;
  const ipc = eventLayers(run, [['instructions', 'instructions a cycle', 'retiring']]);
  const sources = eventLayers(run, [
    ['fromTraceCache', 'trace cache', 'memory'],
    ['fromDecoder', 'decoders', 'frontEnd'],
    ['fromRom', 'microcode ROM', 'core'],
  ]);
  const misses = eventLayers(
    run,
    [
      ['l2Hits', 'L1 only', 'memory'],
      ['l2Misses', 'L1 and L2', 'unit'],
      ['tlbMisses', 'TLB', 'core'],
    ],
    1 / 1000,
  );
  const speculation = eventLayers(run, [
    ['squashed', 'squashed', 'badSpeculation'],
    ['replays', 'replayed or blocked', 'memory'],
  ]);
  const ports = machine.ports.map(({ name, startsPerCycle }, port) => ({
    label: name,
    colour: 'unit',
    value: perCycle((series) => series.ports[port], startsPerCycle),
  }));
  const stacked = (title: string, note: string, layers: Layer[]): Track => ({
    title,
    note,
    layers,
    form: 'stacked',
    hasLegend: true,
    format: twoPlaces,
  });
  const portTrack: Track = {
    title: 'Port use',
    note: `share of the starts that each port could make${run.siblingSeries ? ', by this thread' : ''}`,
    form: 'strips',
    layers: ports,
    limit: 1,
    format: percent,
  };
  return [
    {
      ...stacked(
        'IPC',
        `instructions a cycle, mean ${twoPlaces(runningIpc(result))}${run.placement ? ' while it ran' : ''}`,
        ipc,
      ),
      hasLegend: false,
    },
    stacked('Wasted uops', 'a cycle', speculation),
    ...(result.config
      ? [stacked('Uop source', 'uops a cycle', sources), stacked('Data misses', 'per 1,000 cycles', misses)]
      : []),
    ...(ports.length > 0 ? [portTrack] : []),
    ...structureTracks(run),
  ];
}
