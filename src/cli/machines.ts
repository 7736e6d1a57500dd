/** The machines that `--config` and `--set` name. */
import type { MachineConfig } from '../../pipelines/config/schema.ts';
import { loadConfig } from '../host/configs.ts';
import type { MachineFlags } from './flags.ts';

export const DEFAULT_MACHINES = ['p6', 'netburst'];
/** For `compare --with`: one core of two threads, and two cores. */
export const THREADED_MACHINES = ['northwood-ht', 'pentium-d'];

/** Two that have the same name are numbered, so that a report can tell them apart. */
export function loadMachines(flags: MachineFlags, defaults: readonly string[]): MachineConfig[] {
  const configs = (flags.config ?? defaults).map((name) => loadConfig(name, flags.set));
  return configs.map((config, index) => {
    const isShared = configs.some((other, at) => at !== index && other.name === config.name);
    return isShared ? { ...config, name: `${config.name} #${index + 1}` } : config;
  });
}
