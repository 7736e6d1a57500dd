/** Runs one point of a sweep and saves it, on a thread of the pool or in a task of a Slurm array. */
import { statSync } from 'node:fs';
import { processorModel } from '../../pipelines/config/cpuid.ts';
import { figuresOf } from '../analysis/figures.ts';
import { nodeHost } from '../host/node-host.ts';
import { inputFrom } from '../linux/memory-host.ts';
import { type Program, setupFor, simulateOrReplay } from '../run/replay.ts';
import { UserError } from '../support/errors.ts';
import { configAt, type PlannedProgram, type Point, pointAt } from '../sweep/plan.ts';
import type { PointTask } from '../sweep/pool.ts';
import { type PointResult, PointStore } from '../sweep/store.ts';
import type { SimulationFlags } from './flags.ts';
import { digestOfFiles } from './installation.ts';
import { findProgram } from './programs.ts';
import { guestOptions } from './session.ts';

/** What all points have in common. */
export interface PointOptions {
  readonly args: readonly string[];
  readonly flags: SimulationFlags;
}

interface Loaded {
  readonly program: Program;
  readonly planned: PlannedProgram;
  /** The files that it was read from. */
  readonly inputs: readonly string[];
}

const NOWHERE = { isTerminal: false, write: (): void => {} };

/** A program's points come one after another. */
let latest: Loaded | undefined;

export function loadForSweep(argument: string | undefined, { args, flags }: PointOptions): Loaded {
  const inputs: string[] = [];
  const program = findProgram({ program: argument, strays: [], args, commandNames: [] }, flags, inputs);
  const pipe = inputs.find((path) => !statSync(path).isFile());
  if (pipe) throw new UserError(`${pipe} is not a regular file, and a sweep reads a program more than once.`);
  return { program, inputs, planned: { argument, name: program.name, digest: digestOfFiles(inputs) } };
}

function programOf({ argument, name, digest }: PlannedProgram, options: PointOptions): Program {
  if (latest?.planned.name !== name) latest = loadForSweep(argument, options);
  if (latest.planned.digest !== digest) throw new UserError(`${name} has changed since the sweep began.`);
  return latest.program;
}

async function measure(point: Point, options: PointOptions): Promise<PointResult> {
  const { args, flags } = options;
  const config = configAt(point);
  const program = programOf(point.program, options);
  const host = { ...nodeHost(), stdin: inputFrom(''), stdout: NOWHERE, stderr: NOWHERE };
  const guest = { ...guestOptions(flags, args), model: processorModel(config, point.machine.shown), host };
  const { skip, warmup, maxInstructions, function: only } = flags;
  // A row has no place for the speed-up over running threads in turn.
  const run = { skip, warmup, maxInstructions, function: only, inTurn: false };
  const { result } = await simulateOrReplay(setupFor(program, { config, ...guest }), run);
  // The cycles up to a crash, or of an empty region, would pass for a fast machine.
  if (result.message !== undefined) return { error: result.message };
  if (result.instructions === 0) return { error: result.notes.join(' ') };
  return { figures: figuresOf(result), notes: result.notes };
}

export default async function runPoint({ plan, folder, index }: PointTask<PointOptions>): Promise<void> {
  const [point, store] = [pointAt(plan, index), new PointStore(folder)];
  // Slurm starts a task again after a node fails or a more urgent job displaces it.
  if (store.has(point)) return;
  const result = await measure(point, plan.options).catch((error: Error) => ({
    error: error instanceof UserError ? error.message : `Internal error: ${error.message}`,
  }));
  store.save(point, result);
}
