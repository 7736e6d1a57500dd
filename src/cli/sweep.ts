/** The `sweep` command, and the task that it gives to each node of a cluster. */
import { join } from 'node:path';
import type { MachineConfig } from '../../pipelines/config/schema.ts';
import type { SweepData } from '../../viz/sweep/grid.ts';
import { formatCount, formatSeconds, plural } from '../analysis/wording.ts';
import { loadConfig } from '../host/configs.ts';
import { makeFolders } from '../host/folders.ts';
import { renderSweep } from '../host/viewer.ts';
import { INTERRUPTED } from '../run/simulate.ts';
import { UserError } from '../support/errors.ts';
import { type Axis, parseAxes } from '../sweep/axes.ts';
import { type Row, resultsCsv } from '../sweep/csv.ts';
import { checkPlan, type Plan, type Point, pointCount } from '../sweep/plan.ts';
import { poolBackend } from '../sweep/pool.ts';
import { slurmBackend, tasksOf } from '../sweep/slurm.ts';
import { PointStore } from '../sweep/store.ts';
import { type Gathered, NOT_RUN, runSweep } from '../sweep/sweep.ts';
import type { SweepFlags } from './flags.ts';
import { entryUrl, ownCommand, simulatorDigest } from './installation.ts';
import { paragraph, sections, table } from './layout.ts';
import { DEFAULT_MACHINES, loadMachines } from './machines.ts';
import { Outputs } from './output-file.ts';
import { ProgressBar } from './progress.ts';
import { abortOnSignals, environment } from './session.ts';
import runPoint, { loadForSweep, type PointOptions } from './sweep-worker.ts';
import { printError, reasonOf } from './terminal.ts';

const SHOWN_ROWS = 24;
const SHOWN_REMARKS = 8;
const SOME_FAILED = 1;

/** Adds each file that it reads to `inputs`. */
function planSweep(
  programs: readonly string[],
  args: readonly string[],
  flags: SweepFlags,
  inputs: string[],
): Plan<PointOptions> {
  const { hex, bits, boot, repeat, skip, warmup, maxInstructions, sysroot, readable, cpuid } = flags;
  const env = flags.env && Object.entries(environment(flags.env)).map((pair) => pair.join('='));
  const region = { skip, warmup, maxInstructions, function: flags.function };
  const options = { args, flags: { hex, bits, boot, repeat, ...region, sysroot, readable, env } };
  const axes = parseAxes(flags.vary ?? []);
  const shown = cpuid === undefined ? undefined : loadConfig(cpuid);
  const machines = loadMachines(flags, DEFAULT_MACHINES.slice(0, 1)).map((base) => ({ base, shown: shown ?? base }));
  const loaded = (programs.length > 0 ? programs : [undefined]).map((name) => loadForSweep(name, options));
  inputs.push(...loaded.flatMap((program) => program.inputs));
  const byName = new Map(loaded.map(({ planned }) => [planned.name, planned]));
  return { simulator: simulatorDigest(), programs: [...byName.values()], machines, axes, options };
}

function openStore(folder: string): PointStore {
  const store = new PointStore(folder);
  try {
    makeFolders(store.points);
  } catch (error) {
    throw new UserError(`Cannot use --out ${folder} as a folder: ${reasonOf(error)}.`);
  }
  return store;
}

/** The index of the base machine's own value, or else of the middle one. */
function startOf({ path, values }: Axis, base: MachineConfig): number {
  const own = path.split('.').reduce<unknown>((node, key) => (node as Record<string, unknown> | null)?.[key], base);
  const index = values.findIndex((value) => value === own || value.replaceAll(' ', '') === JSON.stringify(own));
  return index < 0 ? (values.length - 1) >> 1 : index;
}

function pageData({ programs, machines, axes }: Plan, rows: readonly Row[]): SweepData {
  return {
    dimensions: [
      { name: 'program', values: programs.map(({ name }) => name), start: 0 },
      { name: 'machine', values: machines.map(({ base }) => base.name), start: 0 },
      ...axes.map((axis) => ({ name: axis.path, values: axis.values, start: startOf(axis, machines[0].base) })),
    ],
    points: rows.map(({ figures, error }) => ({ figures, error })),
  };
}

function nameOf({ program, machine, settings }: Point): string {
  return [`${program.name} on ${machine.base.name}`, ...settings].join(', ');
}

/** What was said of each point, with the points that said the same thing together. */
function remarks(rows: readonly Row[]): string[] {
  const points = new Map<string, { first: Point; count: number }>();
  for (const { point, error, figures, notes = [] } of rows) {
    const status = figures?.exitCode ? [`The program exited with status ${figures.exitCode}.`] : [];
    for (const text of error === undefined ? [...status, ...notes] : [`Failed: ${error}`]) {
      const { first = point, count = 0 } = points.get(text) ?? {};
      points.set(text, { first, count: count + 1 });
    }
  }
  const lines = Array.from(points, ([text, { first, count }]) => {
    if (count === rows.length) return text;
    return `${nameOf(first)}${count > 1 ? ` and ${formatCount(count - 1)} more` : ''}: ${text}`;
  });
  const rest = lines.length - SHOWN_REMARKS;
  return [...lines.slice(0, SHOWN_REMARKS), ...(rest > 0 ? [`The folder has ${plural(rest, 'more remark')}.`] : [])];
}

function sweepSummary({ axes }: Plan, { rows, reused }: Gathered): string {
  const ran = rows.filter(({ error }) => error !== NOT_RUN);
  const failed = ran.filter(({ error }) => error !== undefined).length;
  const counts = Object.entries({
    run: ran.length - failed - reused,
    'saved earlier': reused,
    failed,
    'not run; the same command goes on from here': rows.length - ran.length,
  }).flatMap(([what, count]) => (count > 0 ? `${formatCount(count)} ${what}` : []));
  const lines = ran.map(({ point, figures }) => [
    point.program.name,
    point.machine.base.name,
    ...point.values,
    ...(figures ? [formatCount(figures.cycles), figures.ipc.toFixed(2), formatSeconds(figures.seconds)] : ['failed']),
  ]);
  const header = ['program', 'config', ...axes.map(({ path }) => path), 'cycles', 'IPC', 'time'];
  return `\n${sections([
    [`${plural(rows.length, 'point')}: ${counts.join(', ')}`],
    lines.length > 0 && lines.length <= SHOWN_ROWS ? table('llr', [header, ...lines]) : [],
    remarks(ran).flatMap(paragraph),
  ])}`;
}

/** Returns the exit status. */
export async function sweep(programs: readonly string[], args: readonly string[], flags: SweepFlags): Promise<number> {
  const inputs = [...(flags.config ?? [])];
  const plan = planSweep(programs, args, flags, inputs);
  checkPlan(plan);
  const store = openStore(flags.out);
  const outputs = new Outputs(inputs);
  const [csv, page] = ['results.csv', 'index.html'].map((name) => outputs.claim('--out', join(flags.out, name)));

  const [signal, progress, total] = [abortOnSignals(), new ProgressBar(), pointCount(plan)];
  progress.start('sweep', total);
  const onProgress = (finished: number): void => progress.updatePoints(finished);
  const backend = flags.slurm ? slurmBackend([...ownCommand(), 'sweep-task']) : poolBackend(entryUrl('sweep-worker'));
  const work = { plan, store, jobs: flags.jobs, signal, onProgress, onNote: printError };
  const gathered = await runSweep(work, backend).finally(() => progress.clear());

  const { rows } = gathered;
  printError(sweepSummary(plan, gathered));
  await csv.save(resultsCsv(plan, rows));
  await page.save(await renderSweep(pageData(plan, rows)));
  outputs.announce();
  if (signal.aborted) return INTERRUPTED;
  return rows.some(({ error }) => error !== undefined) ? SOME_FAILED : 0;
}

export async function sweepTask(jobFile: string, task: number): Promise<void> {
  const simulator = simulatorDigest();
  for (const point of tasksOf<PointOptions>(jobFile, task)) {
    if (point.plan.simulator !== simulator) throw new UserError('uopsim has changed since this job was submitted.');
    await runPoint(point);
  }
}
