/** Loads the programs of a run, each on its own logical processors. */
import { processorModel } from '../../pipelines/config/cpuid.ts';
import type { PlacementOf } from '../analysis/result.ts';
import { plural } from '../analysis/wording.ts';
import { startBoard } from '../board/board.ts';
import type { Guest } from '../core/guest.ts';
import type { Host } from '../linux/host.ts';
import { MemoryHost } from '../linux/memory-host.ts';
import { startProcess } from '../linux/process.ts';
import { detachedHost } from '../linux/repeatable-host.ts';
import type { ProgramImage } from '../program/image.ts';
import type { Clock } from '../stream/instructions.ts';
import type { ProcessorModel } from '../stream/model.ts';
import { coreOf, processorCount, topologyOf } from '../stream/topology.ts';
import { suggestion, UserError } from '../support/errors.ts';
import { FunctionWatch } from './function-watch.ts';
import { type Region, RegionRunner } from './region.ts';
import type { Setup } from './simulate.ts';

/** One program of a run. */
export interface Part {
  readonly setup: Omit<Setup, 'alongside'> & { readonly host: Host };
  readonly processors: readonly number[];
}

function checkRegion({ symbols, elf, name }: ProgramImage, region: Region): void {
  for (const key of ['skip', 'warmup', 'maxInstructions'] as const) {
    const count = region[key] ?? 0;
    if (!Number.isSafeInteger(count) || count < 0) throw new UserError(`${key} must be a whole number, not ${count}.`);
  }
  const wanted = region.function;
  // A library may bring the function later.
  if (wanted === undefined || elf?.interpreter !== undefined || symbols.addressOf(wanted) !== undefined) return;
  const known = [...symbols.names()];
  const hint =
    known.length === 0 ? ' It has no symbols at all; use a copy that is not stripped.' : suggestion(wanted, known);
  throw new UserError(`${name} has no function '${wanted}'.${hint}`);
}

function machineWith(processors: number): string {
  if (processors <= 2) return 'Use --config northwood-ht or pentium-d.';
  if (processors <= 4) return 'Use --config pentium-ee.';
  if (processors <= 16) return `Use --config pentium-ee --set topology.cores=${Math.ceil(processors / 2)}.`;
  return 'No machine has more than 16.';
}

export function checkAlongside({ image, config, alongside = [] }: Setup): void {
  if (alongside.length === 0) return;
  if ([image, ...alongside].some(({ boot }) => boot))
    throw new UserError('--with is for Linux processes, so it cannot go with --boot.');
  const [needed, count] = [alongside.length + 1, processorCount(topologyOf(config))];
  if (needed <= count) return;
  throw new UserError(
    `--with needs a logical processor for each of the ${needed} programs, and ${config.name} has ` +
      `${plural(count, 'logical processor')}. ${machineWith(needed)}`,
  );
}

/** The main program comes first. Those alongside take the last logical processors, one each. */
export function partsOf(whole: Setup): Part[] {
  checkAlongside(whole);
  const { alongside = [], host = new MemoryHost(), ...setup } = whole;
  const mainCount = processorCount(topologyOf(setup.config)) - alongside.length;
  return [
    { setup: { ...setup, host }, processors: Array.from({ length: mainCount }, (_, processor) => processor) },
    ...alongside.map((image, index) => ({
      setup: { ...setup, image, host: detachedHost(host), args: [], strace: undefined },
      processors: [mainCount + index],
    })),
  ];
}

export function placementOf(setup: Setup): PlacementOf {
  const parts = partsOf(setup);
  return (processor) => {
    const { image } = (parts.find(({ processors }) => processors.includes(processor)) as Part).setup;
    return {
      core: coreOf(topologyOf(setup.config), processor),
      program: image.name,
      loopJump: image.loop?.jumpAddress,
    };
  };
}

export function modelOf({ model, config }: Setup): ProcessorModel {
  return model ?? processorModel(config);
}

/** Sleep takes none of the run's cycles, so one program's must not move another's clocks. */
function withOwnSleep(clock: Clock): Clock {
  return Object.assign(Object.create(clock), { idleCycles: 0 });
}

function startGuest({ setup, processors }: Part, clock: Clock, isInTurn: boolean): Guest {
  const { image, config, ...rest } = setup;
  const options = { ...rest, model: modelOf(setup), clock, topology: topologyOf(config) };
  if (image.boot) return startBoard(image, image.boot, options);
  return startProcess(image, { ...options, ownProcessors: processors, isInTurn });
}

/** With `isInTurn`, there must be one part, and all its threads run on processor 0. */
export function start(parts: readonly Part[], region: Region, isInTurn = false): RegionRunner {
  const { image, config } = parts[0].setup;
  checkRegion(image, region);
  const clock = { cycles: 0, idleCycles: 0, hertz: config.clockMHz * 1e6 };
  const guests = parts.map((part, index) => startGuest(part, index === 0 ? clock : withOwnSleep(clock), isInTurn));
  const followsThreads = parts[0].processors.length > 1;
  const watch =
    region.function === undefined ? undefined : new FunctionWatch(guests[0], region.function, followsThreads);
  return new RegionRunner(guests, clock, region, watch);
}
