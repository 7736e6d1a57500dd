/** How a machine's logical processors are numbered: each core's first thread, then each core's second. */

export interface Topology {
  readonly cores: number;
  readonly threadsPerCore: number;
}

export const ONE_PROCESSOR: Topology = { cores: 1, threadsPerCore: 1 };

/** A config that a program made itself may have none. */
export function topologyOf(config: { readonly topology?: Topology }): Topology {
  return config.topology ?? ONE_PROCESSOR;
}

export function processorCount({ cores, threadsPerCore }: Topology): number {
  return cores * threadsPerCore;
}

export function coreOf({ cores }: Topology, processor: number): number {
  return processor % cores;
}

/** The thread is in the lowest bit and the core above it, as on the real parts. */
export function apicIdOf(topology: Topology, processor: number): number {
  return coreOf(topology, processor) * topology.threadsPerCore + Math.floor(processor / topology.cores);
}
