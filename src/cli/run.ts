/** The `run` and `compare` commands. Each returns the exit status. */
import type { MachineConfig } from '../../pipelines/config/schema.ts';
import type { RunResult } from '../analysis/result.ts';
import { repeatableHost } from '../linux/repeatable-host.ts';
import { compare } from '../run/compare.ts';
import { record } from '../run/record.ts';
import { loopJumpOf, type Replay, simulateOrReplay } from '../run/replay.ts';
import type { RunOptions, Setup, Simulation } from '../run/simulate.ts';
import { placementOf } from '../run/start.ts';
import { liftLimits } from '../run/what-if.ts';
import { processorCount, topologyOf } from '../stream/topology.ts';
import { UserError } from '../support/errors.ts';
import type { Invocation } from './commands.ts';
import { comparisonSummary, whatIfSummary } from './comparison-summary.ts';
import type { ComparisonFlags, RunFlags } from './flags.ts';
import { DEFAULT_MACHINES, loadMachines, THREADED_MACHINES } from './machines.ts';
import type { Outputs } from './output-file.ts';
import { planReports } from './reports.ts';
import { Session } from './session.ts';
import { runSummary } from './summary.ts';
import { printError } from './terminal.ts';
import type { TracedRun, TraceSink } from './trace-outputs.ts';

async function tracedRun(setup: Setup | Replay): Promise<TracedRun> {
  const { config } = setup;
  const program = 'image' in setup ? setup.image : setup.recording;
  const placement = { program: program.name, loopJump: await loopJumpOf(program) };
  return {
    subject: { program: program.name, config, loopJump: placement.loopJump },
    placementOf: 'image' in setup ? placementOf(setup) : () => ({ core: 0, ...placement }),
    processors: processorCount(topologyOf(config)),
  };
}

async function openTraces(paths: readonly string[], outputs: Outputs, setup: Setup | Replay): Promise<TraceSink[]> {
  if (paths.length === 0) return [];
  const { traceSink } = await import('./trace-outputs.ts');
  const traced = await tracedRun(setup);
  return paths.map((path) => traceSink(path, outputs, traced));
}

const RECORDING_NAME = /\.uops(\.gz)?$/i;

/** Does the run, once the other outputs have been checked. */
function planRun(
  setup: Setup | Replay,
  paths: readonly string[],
  outputs: Outputs,
): (options: RunOptions) => Promise<Simulation> {
  if (paths.length === 0) return (options) => simulateOrReplay(setup, options);
  if (paths.length > 1) throw new UserError('A run records one .uops trace. Copy the file for another.');
  if ('recording' in setup) throw new UserError(`--trace ${paths[0]}: ${setup.recording.name} is a recording already.`);
  const file = outputs.claim('--trace', paths[0]);
  return async (options) => {
    const { recordingWriter } = await import('./trace-outputs.ts');
    return await record(setup, options, (subject) => recordingWriter(file, subject));
  };
}

export async function run(invocation: Invocation, flags: RunFlags): Promise<number> {
  const { functional, trace: tracePaths = [] } = flags;
  const timedPaths = tracePaths.filter((path) => !RECORDING_NAME.test(path));
  if (functional && (flags.html !== undefined || timedPaths.length > 0)) {
    const flag = timedPaths.length > 0 ? '--trace' : '--html';
    throw new UserError(`${flag} shows the pipeline, which --functional leaves out.`);
  }
  const [config, another] = loadMachines(flags, DEFAULT_MACHINES.slice(0, 1));
  if (another) throw new UserError('A run has one --config. For several machines, use "uopsim compare".');
  const session = new Session(invocation, flags);
  const { outputs } = session;
  const setup = session.setup(config, session.host);
  const reports = await planReports(flags, outputs, 1);
  const stateFile = outputs.optional('--state', flags.state);
  const recordingPaths = tracePaths.filter((path) => RECORDING_NAME.test(path));
  const perform = planRun(setup, recordingPaths, outputs);
  const traces = await openTraces(timedPaths, outputs, setup);

  const options = session.options(config, [...reports.sinksFor(0), ...traces]);
  const { result, state } = await session.during(perform({ ...options, functional }));

  printError(runSummary(result));
  await stateFile?.saveJson(state());
  for (const trace of traces) await trace.finish(result);
  await reports.save([result]);
  outputs.announce();
  return result.exitCode;
}

export async function runComparison(invocation: Invocation, flags: ComparisonFlags): Promise<number> {
  const configs = loadMachines(flags, flags.with ? THREADED_MACHINES : DEFAULT_MACHINES);
  if (configs.length < 2 && !flags.whatIf)
    throw new UserError('compare needs two machines or more: give --config once for each.');
  const session = new Session(invocation, flags);
  const nextHost = repeatableHost(session.host);
  const setups = configs.map((config) => session.setup(config, nextHost()));
  const reports = await planReports(flags, session.outputs, configs.length);

  const work = compare(setups, (index) => session.options(configs[index], reports.sinksFor(index)));
  const { comparison } = await session.during(work);
  printError(comparisonSummary(comparison));

  const rerun = async (config: MachineConfig, base: MachineConfig): Promise<RunResult> => {
    const options = { ...session.options(config, []), inTurn: false };
    return (await simulateOrReplay(session.setup(config, nextHost(), base), options)).result;
  };
  const whatIf = flags.whatIf ? await session.during(liftLimits(comparison.runs, rerun)) : undefined;
  if (whatIf) printError(whatIfSummary(comparison.runs, whatIf));
  await reports.save(comparison.runs, { ...comparison, whatIf });
  session.outputs.announce();
  return comparison.runs.find(({ exitCode }) => exitCode !== 0)?.exitCode ?? 0;
}
