/** Finds the uops that could never execute on a machine. */
import type { MachineConfig } from '../config/schema.ts';
import { CrackingRules } from './rules.ts';

/** The uops that the builder adds around a row's steps, by unit. */
const ADDED_UOPS = {
  load: 'load',
  storeAddress: 'store address',
  storeData: 'store data',
  branch: 'branch',
  alu: 'add',
  complex0: 'assist',
};

/** Each unit that the uop table needs and no port reaches, with the first uop that needs it. */
export function unreachableUnits(config: MachineConfig): [unit: string, uop: string][] {
  const firstUser = new Map(Object.entries(ADDED_UOPS));
  for (const { steps, mnemonics } of new CrackingRules(config).table.rows) {
    for (const { unit } of steps) if (unit !== '' && !firstUser.has(unit)) firstUser.set(unit, mnemonics.split(' ')[0]);
  }
  return [...firstUser].filter(([unit]) => !config.backend.units[unit]?.ports.length);
}
