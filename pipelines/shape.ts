/** Describes a machine's queues and ports to the sinks. */

import type { MachineShape, Structure } from '../src/stream/timing.ts';
import { topologyOf } from '../src/stream/topology.ts';
import type { MachineConfig } from './config/schema.ts';

export function portCount({ backend }: MachineConfig): number {
  return 1 + Math.max(0, ...Object.values(backend.units).flatMap((unit) => unit.ports));
}

function schedulerStructure(key: string, capacity: number): Structure {
  const words = key.replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  const label = /station|scheduler|queue/.test(words) ? words : `${words} scheduler`;
  return { key, label, capacity, from: 'allocated', to: 'issued' };
}

/** In the order of the engine's `Holds`. */
function structures(config: MachineConfig): Structure[] {
  const { frontend, backend, memory } = config;
  const all: Structure[] = [
    { key: 'uopQueue', label: 'uop queue', capacity: frontend.queueSize, from: 'queued', to: 'allocated' },
    { key: 'rob', label: 'reorder buffer', capacity: backend.robSize, from: 'allocated', to: 'retired' },
    { key: 'loadBuffer', label: 'load buffer', capacity: backend.loadBuffers, from: 'allocated', to: 'retired' },
    { key: 'storeBuffer', label: 'store buffer', capacity: backend.storeBuffers, from: 'allocated', to: 'released' },
    { key: 'fillBuffers', label: 'fill buffers', capacity: memory.fillBuffers, from: 'missStarted', to: 'missEnded' },
    ...Object.entries(backend.schedulers).map(([key, capacity]) => schedulerStructure(key, capacity)),
  ];
  if (topologyOf(config).threadsPerCore === 1) return all;
  return all.map((structure) => (structure.key === 'fillBuffers' ? structure : { ...structure, partitioned: true }));
}

export function machineShape(config: MachineConfig): MachineShape {
  const ports = Array.from({ length: portCount(config) }, (_, port) => {
    const units = Object.entries(config.backend.units).filter(([, unit]) => unit.ports.includes(port));
    return {
      name: `p${port}`,
      units: units.map(([name]) => name),
      startsPerCycle: units.some(([, unit]) => unit.doublePumped) ? 2 : 1,
    };
  });
  const { name, description, clockMHz } = config;
  return { name, description, clockMHz, width: config.backend.width, structures: structures(config), ports };
}
