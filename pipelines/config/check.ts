/** Checks a merged config, and words each fault with the file and key that caused it. */

import type { z } from 'zod';
import { topologyOf } from '../../src/stream/topology.ts';
import { suggestion, UserError } from '../../src/support/errors.ts';
import { unreachableUnits } from '../uops/check.ts';
import { type MachineConfig, machineSchema } from './schema.ts';

export type Section = Record<string, unknown>;

/** One file or one override. */
export interface Layer {
  readonly origin: string;
  readonly values: Section;
}

interface Fault {
  readonly path: string;
  readonly problem: string;
  /** Other keys whose values share the blame. */
  readonly related?: readonly string[];
}

const MAX_SCHEDULERS = 8;
/** What the engine's memory can hold with room to spare. No one core can have more. */
const MAX_CACHE_LINES = 2 ** 26;
const MAX_UNITS = 32;
const MAX_LOCAL_HISTORY_BITS = 8;

export function isSection(value: unknown): value is Section {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function valueAt(root: unknown, path: string): unknown {
  return path.split('.').reduce((node, key) => (node as Section | undefined)?.[key], root);
}

function allPaths(node: unknown, prefix = ''): string[] {
  if (!isSection(node)) return [];
  return Object.keys(node).flatMap((key) => [prefix + key, ...allPaths(node[key], `${prefix}${key}.`)]);
}

function unknownKey(path: string, merged: unknown, base: Section): Fault {
  const known = allPaths(base).filter((other) => other !== path);
  const [typed = path] = allPaths(valueAt(merged, path), `${path}.`);
  const sameName = known.find((other) => other.toLowerCase().endsWith(`.${typed.split('.').at(-1)?.toLowerCase()}`));
  const hint =
    suggestion(typed, known) || (sameName && ` Did you mean '${sameName}'?`) || " 'uopsim configs p6' lists the keys.";
  return { path, problem: `is not a config key.${hint}` };
}

function schemaFault(issue: z.core.$ZodIssue, merged: unknown, base: Section): Fault {
  if (issue.code === 'unrecognized_keys') return unknownKey([...issue.path, issue.keys[0]].join('.'), merged, base);
  const path = issue.path.join('.');
  const value = valueAt(merged, path);
  if (value === undefined) {
    const parent = issue.path.slice(0, -1).join('.');
    const fix = parent
      ? `Give every key of ${parent}, or extend a preset that has it.`
      : 'Start the file with "extends: p6", or give every key.';
    return { path, problem: `is missing. ${fix}`, related: [parent] };
  }
  const shown = isSection(value) ? 'a section' : typeof value === 'number' ? value : JSON.stringify(value).slice(0, 60);
  return { path, problem: `is ${shown}, but ${requirement(issue)}.` };
}

const KINDS: Record<string, string> = {
  int: 'a whole number',
  number: 'a plain number, with no unit or quotes',
  boolean: 'true or false',
  string: 'text',
  array: 'a list, such as [0, 1]',
  object: 'a section of keys',
  record: 'a section of keys',
};

function requirement(issue: z.core.$ZodIssue): string {
  const length = 'origin' in issue && (issue.origin === 'array' || issue.origin === 'string');
  const subject = length ? 'its length must be' : 'must be';
  switch (issue.code) {
    case 'too_small':
      return `${subject} at least ${issue.minimum}`;
    case 'too_big':
      return `${subject} at most ${issue.maximum}`;
    case 'invalid_type':
      return `must be ${KINDS[issue.expected] ?? issue.expected}`;
    case 'invalid_value':
      return `must be one of ${issue.values.join(', ')}`;
    case 'not_multiple_of':
      return `must be a multiple of ${issue.divisor}`;
    default:
      return issue.message;
  }
}

function* cacheFaults({ memory }: MachineConfig): Generator<Fault> {
  for (const level of ['l1i', 'l1d', 'l2', 'l3'] as const) {
    const cache = memory[level];
    if (!cache) continue;
    const sectors = 'sectors' in cache ? cache.sectors : 1;
    const setBytes = cache.ways * cache.lineBytes * sectors;
    if ((cache.sizeKiB * 1024) % setBytes === 0) continue;
    yield {
      path: `memory.${level}.sizeKiB`,
      problem: `is ${cache.sizeKiB}, which is not a whole number of sets of ${setBytes} bytes (${cache.ways} ways). Change it or the ways.`,
      related: [`memory.${level}`],
    };
  }
  for (const [inner, outer] of [
    ['l1d', 'l2'],
    ['l2', 'l3'],
  ] as const) {
    const [near, far] = [memory[inner], memory[outer]];
    if (far && far.lineBytes < near.lineBytes) {
      yield {
        path: `memory.${outer}.lineBytes`,
        problem: `is ${far.lineBytes}, but must be at least memory.${inner}.lineBytes, which is ${near.lineBytes}.`,
        related: [`memory.${inner}.lineBytes`],
      };
    }
    if (!far || far.latency >= near.latency) continue;
    yield {
      path: `memory.${outer}.latency`,
      problem: `is ${far.latency}, but includes memory.${inner}.latency, so it must be at least ${near.latency}.`,
      related: [`memory.${inner}.latency`],
    };
  }
}

function* coreFaults({ backend, frontend }: MachineConfig): Generator<Fault> {
  const schedulers = Object.keys(backend.schedulers);
  if (schedulers.length > MAX_SCHEDULERS)
    yield { path: 'backend.schedulers', problem: `has more than ${MAX_SCHEDULERS} entries.` };
  const units = Object.entries(backend.units);
  if (units.length > MAX_UNITS) yield { path: 'backend.units', problem: `has more than ${MAX_UNITS} entries.` };
  for (const [name, { scheduler }] of units) {
    if (schedulers.includes(scheduler)) continue;
    yield {
      path: `backend.units.${name}.scheduler`,
      problem: `is '${scheduler}', but the schedulers are ${schedulers.join(', ')}.`,
    };
  }
  for (const name of schedulers) {
    if (units.some(([, unit]) => unit.scheduler === name)) continue;
    yield {
      path: `backend.schedulers.${name}`,
      problem: `is used by no unit.${suggestion(
        name,
        schedulers.filter((other) => other !== name),
      )}`,
    };
  }
  if (frontend.predictor.kind === 'local' && frontend.predictor.historyBits > MAX_LOCAL_HISTORY_BITS) {
    yield {
      path: 'frontend.predictor.historyBits',
      problem: `must be at most ${MAX_LOCAL_HISTORY_BITS} for a local predictor.`,
      related: ['frontend.predictor.kind'],
    };
  }
}

function* partitionFaults(config: MachineConfig): Generator<Fault> {
  const { frontend, backend } = config;
  const { threadsPerCore } = topologyOf(config);
  const sizes = {
    'frontend.queueSize': frontend.queueSize,
    'backend.robSize': backend.robSize,
    'backend.loadBuffers': backend.loadBuffers,
    'backend.storeBuffers': backend.storeBuffers,
    ...Object.fromEntries(
      Object.entries(backend.schedulers).map(([name, size]) => [`backend.schedulers.${name}`, size]),
    ),
    ...(backend.portWindow > 0 && { 'backend.portWindow': backend.portWindow }),
  };
  for (const [path, size] of Object.entries(sizes)) {
    if (size >= threadsPerCore) continue;
    yield {
      path,
      problem: `is ${size}, but the threads of a core get half each. Make it at least ${threadsPerCore}, or set topology.threadsPerCore to 1.`,
      related: ['topology.threadsPerCore'],
    };
  }
}

function* sizeFaults(config: MachineConfig): Generator<Fault> {
  const { l1i, l1d, l2, l3 } = config.memory;
  const { cores } = topologyOf(config);
  const lines = [l1i, l1d, l2, l3].reduce(
    (sum, cache) => sum + (cache ? (cache.sizeKiB * 1024) / cache.lineBytes : 0),
    0,
  );
  if (cores * lines <= MAX_CACHE_LINES) return;
  yield {
    path: 'topology.cores',
    problem: `is ${cores}, which makes more than ${MAX_CACHE_LINES.toLocaleString('en')} cache lines in all. Use fewer cores or smaller caches.`,
  };
}

function portFaults(config: MachineConfig): Fault[] {
  return unreachableUnits(config).map(([unit, uop]) => ({
    path: `backend.units.${unit}`,
    problem: `has no port, so the uop '${uop}' could never run. Give that unit at least one port.`,
  }));
}

function refuse(fault: Fault, layers: readonly Layer[]): never {
  const paths = [fault.path, ...(fault.related ?? [])];
  const culprit = layers.findLast((layer) => paths.some((path) => valueAt(layer.values, path) !== undefined));
  throw new UserError(`${(culprit ?? layers[0]).origin}: ${fault.path} ${fault.problem}`);
}

/** `layers` are what was merged, the most basic first. */
export function checkConfig(merged: unknown, layers: readonly Layer[]): MachineConfig {
  const parsed = machineSchema.safeParse(merged);
  if (!parsed.success) {
    const { issues } = parsed.error;
    // A misspelt key also makes the right one look missing.
    const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
    refuse(schemaFault(issue, merged, layers[0].values), layers);
  }
  for (const faultsOf of [cacheFaults, coreFaults, partitionFaults, sizeFaults, portFaults]) {
    for (const fault of faultsOf(parsed.data)) refuse(fault, layers);
  }
  return parsed.data;
}
