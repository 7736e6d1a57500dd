/** The runs' profiles joined into one table. */
import type { Cost, InstructionPlace } from '../../src/analysis/result.ts';
import type { Run } from './run.ts';

export interface ProfileRow {
  readonly name: string;
  /** For a function, its costliest instruction, if the profile lists one. */
  readonly place?: InstructionPlace;
  /** By run; undefined where that run's profile does not list it. */
  readonly costs: (Cost | undefined)[];
}

export const ORDERS = ['cycles', 'difference', 'address'] as const;
export type Order = (typeof ORDERS)[number];

export function joinProfiles(runs: readonly Run[], kind: 'instructions' | 'functions', order: Order): ProfileRow[] {
  const rows = new Map<string, ProfileRow>();
  for (const { index, result, placement } of runs) {
    const { instructions, functions } = result.profile;
    const add = (name: string, row: Omit<ProfileRow, 'costs'>, cost: Cost): void => {
      // Programs side by side have different code under the same addresses and names.
      const key = `${placement?.program} ${name}`;
      const joined = rows.get(key) ?? { ...row, costs: runs.map(() => undefined) };
      joined.costs[index] ??= cost;
      rows.set(key, joined);
    };
    if (kind === 'instructions') {
      for (const place of instructions) add(`${place.address} ${place.text}`, { name: place.text, place }, place);
    } else {
      for (const cost of functions) {
        add(cost.name, { name: cost.name, place: instructions.find(({ symbol }) => symbol === cost.name) }, cost);
      }
    }
  }
  const rank = ({ costs }: ProfileRow): number => {
    const cycles = costs.map((cost) => cost?.cycles ?? 0);
    return Math.max(...cycles) - (order === 'difference' ? Math.min(...cycles) : 0);
  };
  return [...rows.values()].sort((a, b) => rank(b) - rank(a));
}

/** The first rows of a joined profile. In address order they are still the costliest ones. */
export function leadingRows(rows: readonly ProfileRow[], count: number, order: Order): ProfileRow[] {
  const leading = rows.slice(0, count);
  const address = ({ place }: ProfileRow): number => place?.address ?? Number.MAX_VALUE;
  return order === 'address' ? leading.sort((a, b) => address(a) - address(b)) : leading;
}
