/** The config as the engine reads it: numbers, by dotted path. */
import { topologyOf } from '../../src/stream/topology.ts';
import type { MachineConfig } from '../config/schema.ts';
import { portCount } from '../shape.ts';

/** The engine knows no names, so units and schedulers become lists. */
function numbered(config: MachineConfig): object {
  const units = Object.values(config.backend.units);
  const schedulers = Object.keys(config.backend.schedulers);
  const domains = [undefined, ...units.map(({ domain }) => domain)];
  return {
    ...config,
    topology: topologyOf(config),
    portCount: portCount(config),
    schedulers: Object.values(config.backend.schedulers),
    units: units.map(({ ports, scheduler, domain, doublePumped = false, shared = false }) => ({
      ports: ports.reduce((bits, port) => bits | (1 << port), 0),
      scheduler: schedulers.indexOf(scheduler),
      domain: domains.indexOf(domain),
      doublePumped,
      shared,
    })),
  };
}

function step(value: unknown, key: string): unknown {
  return typeof value === 'string' ? value === key : (value as Record<string, unknown> | null | undefined)?.[key];
}

/** A list or section gives its length, and null 0. A path that goes on from a word asks whether it is that word. */
export function settingsOf(config: MachineConfig): (path: string) => number {
  const root = numbered(config);
  return (path) => {
    const value = path.split('.').reduce(step, root);
    if (value === undefined) throw new Error(`The engine asked for '${path}', which ${config.name} does not have`);
    return typeof value === 'object' ? Object.keys(value ?? {}).length : Number(value);
  };
}
