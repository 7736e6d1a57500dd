/** Finding rows: by what the reader types, and as instances of a cause or an instruction. */
import { greatest, rollups, sum } from 'd3';
import { lostSlots, slotsOf } from '../../src/analysis/slots.ts';
import type { Cause } from '../../src/stream/causes.ts';
import { Mark, type UopLabel } from '../../src/stream/timing.ts';
import { TICKS_PER_CYCLE } from '../../src/stream/uops.ts';
import { hex } from '../../src/support/text.ts';
import { location } from './format.ts';
import { type Place, type Run, stretchAt, stretchWith } from './run.ts';
import type { Stretch } from './stretch.ts';

function placesWhere(run: Run, test: (stretch: Stretch, row: number) => boolean): Place[] {
  const places: Place[] = [];
  for (const stretch of run.stretches) {
    for (let row = 0; row < stretch.count; row++) if (test(stretch, row)) places.push({ run, stretch, row });
  }
  return places;
}

const MARK_WORDS = new Map([
  ['squashed', Mark.Squashed],
  ['replayed', Mark.Replayed],
  ['mispredicted', Mark.Mispredicted],
  ['interrupted', Mark.Interrupted | Mark.Faulted],
  ['missed', Mark.L1Miss | Mark.L2Miss | Mark.TlbMiss],
]);

export const SEARCH_HELP = `Disassembly, a symbol, an address, #instruction, @cycle, or one of: ${[...MARK_WORDS.keys()].join(', ')}`;

/** Runs of spaces, and a space after a comma, make no difference. */
function normalized(text: string): string {
  return text.trim().toLowerCase().replace(/\s+/g, ' ').replaceAll(', ', ',');
}

function placeByNumber(run: Run, sign: string, number: number): Place[] {
  const tick = number * TICKS_PER_CYCLE;
  const stretch = sign === '#' ? stretchWith(run, number) : stretchAt(run, tick);
  return stretch ? [{ run, stretch, row: sign === '#' ? stretch.rowAt(number) : stretch.rowInFlightAt(tick) }] : [];
}

/** The kept rows that match, in program order. */
export function search(run: Run, query: string): Place[] {
  const text = normalized(query);
  if (text === '') return [];
  const numbered = /^([#@])(\d[\d,]*)$/.exec(text);
  if (numbered) return placeByNumber(run, numbered[1], Number(numbered[2].replaceAll(',', '')));
  const mark = MARK_WORDS.get(text);
  if (mark) return placesWhere(run, (stretch, row) => stretch.has(row, mark));
  const verdicts = new Map<UopLabel, boolean>();
  return placesWhere(run, (stretch, row) => {
    const label = stretch.label(row);
    if (!verdicts.has(label)) {
      const words = [label.text, label.name, location(label), hex(label.address), hex(label.address, 1)];
      verdicts.set(
        label,
        words.some((word) => normalized(word).includes(text)),
      );
    }
    return verdicts.get(label) === true;
  });
}

/** A cause, an instruction, or a cause at one instruction. */
export interface Target {
  readonly cause?: Cause;
  readonly address?: number;
}

export interface Instances {
  readonly places: readonly Place[];
  /** The index of the one to show first. */
  readonly typical: number;
}

/** Those that pass the test, or all if none does. */
function preferring(places: Place[], test: (place: Place) => boolean): Place[] {
  const passed = places.filter(test);
  return passed.length > 0 ? passed : places;
}

/** The kept rows that are charged with a target. Where an instruction has no such row, any of its rows. */
export function instancesOf(run: Run, { cause, address }: Target, runs: readonly Run[]): Instances {
  const cost = ({ stretch, row }: Omit<Place, 'run'>): number =>
    cause === undefined ? lostSlots(stretch.columns, row) : slotsOf(stretch.columns, row, cause);
  const costs = (place: Omit<Place, 'run'>): boolean => cost(place) > 0;
  const places =
    address === undefined
      ? placesWhere(run, (stretch, row) => costs({ stretch, row }))
      : preferring(
          placesWhere(
            run,
            (stretch, row) => stretch.label(row).address === address && !stretch.has(row, Mark.Squashed),
          ),
          costs,
        );
  if (places.length === 0) return { places, typical: 0 };

  // The typical one is at the costliest instruction, in warm code that the others kept too, and of middling cost.
  const addressOf = ({ stretch, row }: Place): number => stretch.label(row).address;
  const [costliest] =
    greatest(
      rollups(places, (group) => sum(group, cost), addressOf),
      ([, total]) => total,
    ) ?? [];
  const shared = ({ stretch, row }: Place): boolean =>
    run.placement
      ? runs.some((other) => other !== run && stretchAt(other, stretch.begin(row)))
      : runs.every((other) => stretchWith(other, stretch.instructionAt(row)));
  const inside = ({ stretch, row }: Place): boolean =>
    stretch.begin(row) > stretch.complete[0] && stretch.end(row) < stretch.complete[1];
  const warm = ({ stretch, row }: Place): boolean => stretch.instructionAt(row) > run.result.instructions / 10;
  let pool = places.filter((place) => addressOf(place) === costliest);
  for (const test of [shared, warm, inside]) pool = preferring(pool, test);
  pool.sort((a, b) => cost(a) - cost(b));
  // Weighted by cost, so that many slight instances do not hide the few that matter.
  const weight = (place: Place): number => cost(place) + 1;
  let rest = sum(pool, weight) / 2;
  const middle = pool.find((place) => {
    rest -= weight(place);
    return rest <= 0;
  });
  return { places, typical: places.indexOf(middle ?? pool[0]) };
}
