/** The CPI stack: allocation slots by cause, turned into whole cycles. */
import { CAUSE_GROUPS, CAUSES, Cause, type CauseGroup, type CauseInfo } from '../stream/causes.ts';
import { highest, ratio, sum } from './numbers.ts';
import type { Analysis, CpiGroup, CyclesByCause } from './result.ts';

/** Whole numbers in proportion to the weights that add up to `total`, by the method of largest remainders. */
export function apportion(weights: readonly number[], total: number): number[] {
  const scale = ratio(total, sum(weights));
  const exact = weights.map((weight) => weight * scale);
  const shares = exact.map(Math.floor);
  const remainder = (index: number): number => exact[index] - shares[index];
  const neediest = [...weights.keys()].sort((a, b) => remainder(b) - remainder(a));
  const left = total - sum(shares);
  // With no weight at all, nothing says where the total went.
  if (scale === 0) shares[0] = total;
  else for (const index of neediest.slice(0, left)) shares[index]++;
  return shares;
}

const LOSSES = CAUSES.filter((_, cause) => cause !== Cause.Retiring && cause !== Cause.Halted);

/** The cause with the most cycles, useful work and halts aside. */
export function topLoss(causes: CyclesByCause): CauseInfo | undefined {
  const top = highest(LOSSES, ({ key }) => causes[key] ?? 0);
  return top && causes[top.key] > 0 ? top : undefined;
}

/** `slots` is indexed by Cause. */
export function buildStack(slots: readonly number[], cycles: number): Pick<Analysis, 'cpiStack' | 'cpiGroups'> {
  const shares = apportion(slots, cycles);
  const rows = CAUSES.map((cause, index) => ({ ...cause, cycles: shares[index] }));
  const byKey = (some: typeof rows): Record<string, number> =>
    Object.fromEntries(some.map((row) => [row.key, row.cycles]));
  const groups = Object.keys(CAUSE_GROUPS).map((group) => {
    const causes = byKey(rows.filter((row) => row.group === group && row.cycles > 0));
    return [group, { cycles: sum(Object.values(causes)), causes }];
  });
  return { cpiStack: byKey(rows), cpiGroups: Object.fromEntries(groups) as Record<CauseGroup, CpiGroup> };
}
