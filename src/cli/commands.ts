/** The commands. Each loads its own module when it runs, so that none pays for the others at start-up. */
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { formatList } from '../analysis/wording.ts';
import { suggestion, UserError } from '../support/errors.ts';
import {
  addCodeFlags,
  addMachineFlags,
  addPageFlags,
  addSetFlag,
  addSimulationFlags,
  addWorkloadFlags,
  collect,
  collectFiles,
  count,
  file,
  port,
  positive,
} from './flags.ts';

/** What the user asked to run. */
export interface Invocation {
  readonly program?: string;
  /** Words after the program that are not after "--". */
  readonly strays: readonly string[];
  /** The guest's own. */
  readonly args: readonly string[];
  /** To suggest when the program is really a misspelt one of these. */
  readonly commandNames: readonly string[];
}

const PROGRAM_HELP =
  'an ELF executable, an assembly file, raw machine code, a .uops or ChampSim trace, or the name of an example';
const EXAMPLES = `
Examples:
  uopsim --config netburst                  the default example on a Pentium 4
  uopsim compare --html report.html         P6 against NetBurst, with a page to explore
  uopsim ./a.out --function sort -- 1000    one function of a compiled program
  uopsim loop.asm --repeat 1000             cycles per iteration, and what limits them
  uopsim divider --with collatz --config northwood-ht
                                            two programs on one core, and the speed-up

"uopsim run --help" lists the flags.`;

function version(): string {
  return JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')).version;
}

/** Commander would suggest the nearest flag of this command, though the user spelt another command's correctly. */
function withFlagOwners(error: unknown, root: Command): unknown {
  if (!(error instanceof CommanderError) || error.code !== 'commander.unknownOption') return error;
  const flag = /'([^'=]*)/.exec(error.message)?.[1];
  const owners = root.commands.filter(({ options }) => options.some(({ long }) => long === flag));
  if (owners.length === 0) return error;
  return new UserError(`${flag} goes only with ${formatList(owners.map((owner) => `'uopsim ${owner.name()}'`))}.`);
}

/** Returns the exit status. */
export async function runCommand(argv: readonly string[]): Promise<number> {
  const split = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const args = argv.slice(split + 1);
  let status = 0;

  const root = new Command('uopsim')
    .description('A cycle-approximate simulator of the P6 and NetBurst x86 microarchitectures.')
    .version(version())
    .addHelpText('after', EXAMPLES)
    .configureOutput({ outputError: () => {} })
    .exitOverride();

  function invocation({ args: [program, ...strays] }: Command): Invocation {
    return { program, strays, args, commandNames };
  }

  function simulation(name: string, isDefault: boolean): Command {
    return root
      .command(name, { isDefault })
      .argument('[program]', PROGRAM_HELP)
      .usage('[options] [program] [-- arguments...]')
      .allowExcessArguments();
  }

  addSimulationFlags(simulation('run', true), 'a preset or a YAML file (default: p6)')
    .description('time a program on one machine (the default command)')
    .option('--state <file>', 'write the final registers and a digest of memory', file)
    .option(
      '--trace <file>',
      '.uops to replay, .timing to view, or .kanata, .o3pipeview or Perfetto .json, each optionally .gz',
      collectFiles,
    )
    .optionsGroup('Machine:')
    .option('--functional', 'run with no pipeline: much faster, and an instruction is one cycle')
    .action(async (_, flags, command) => {
      status = await (await import('./run.ts')).run(invocation(command), flags);
    });

  addSimulationFlags(
    simulation('compare', false),
    'a machine; repeatable (default: p6 and netburst, or for --with northwood-ht and pentium-d)',
  )
    .description('time a program on several machines and explain the difference')
    .optionsGroup('Machine:')
    .option('--what-if', 'run again with one limit lifted at a time, and rank the gains')
    .action(async (_, flags, command) => {
      status = await (await import('./run.ts')).runComparison(invocation(command), flags);
    });

  addWorkloadFlags(root.command('sweep'), 'a base machine; repeatable (default: p6)')
    .description('time programs over many values of config paths, and chart the results')
    .argument('[program...]', PROGRAM_HELP)
    .usage('[options] [program...] --out <dir> [-- arguments...]')
    .optionsGroup('Sweep:')
    .option(
      '--vary <path=values>',
      'a list such as 32,64,128 or a range such as 8..64:8 or 8..64:x2; repeatable',
      collect,
    )
    .requiredOption('--out <dir>', 'the folder for results.csv, index.html and the saved points', file)
    .option('--jobs <n>', 'points to run at once (default: one for each core)', positive)
    .option('--slurm', 'run the points as a Slurm job array')
    .action(async (programs, flags) => {
      status = await (await import('./sweep.ts')).sweep(programs, args, flags);
    });

  root
    .command('sweep-task', { hidden: true })
    .argument('<job>', "the file that 'sweep --slurm' wrote")
    .argument('<task>', 'the number in the array', count)
    .action(async (job, task) => (await import('./sweep.ts')).sweepTask(job, task));

  addPageFlags(root.command('view'))
    .description('write the report page for saved traces, with no simulation')
    .argument('<trace...>', 'a .timing trace, or a Kanata or O3PipeView log; the page is TRACE.html by default')
    .action(async (traces, flags) => (await import('./view.ts')).view(traces, flags));

  addCodeFlags(addMachineFlags(root.command('uops'), 'a machine; repeatable (default: p6 and netburst)'))
    .description('show the uops of an instruction')
    .argument('[instruction...]', "assembly, such as 'add [ebx], eax'")
    .action(async (words, flags) => (await import('./uops.ts')).showUops(words.join(' '), flags));

  addSetFlag(root.command('configs'))
    .description('list the preset machines, or print one with every value resolved')
    .argument('[name]', 'a preset or a YAML file')
    .action(async (name, flags) => (await import('./lists.ts')).showConfigs(name, flags));

  root
    .command('examples')
    .description('list the bundled example programs, or print one')
    .argument('[name]', 'an example')
    .action(async (name) => (await import('./lists.ts')).showExamples(name));

  root
    .command('serve')
    .description('serve the browser playground on this computer')
    .option('--port <n>', 'the port on 127.0.0.1', port)
    .option('--out <dir>', 'write it as static files instead')
    .action(async (flags) => (await import('./serve.ts')).serve(flags));

  root.hook('preAction', (_, command) => {
    if (args.length === 0 || ['run', 'compare', 'sweep'].includes(command.name())) return;
    throw new UserError(`What follows "--" is for the guest program, and '${command.name()}' runs none.`);
  });

  const [first, topic] = argv;
  const commandNames = root.commands.map((command) => command.name());
  if (first === 'help' && topic !== undefined && !commandNames.includes(topic)) {
    throw new UserError(
      `There is no command '${topic}'.${suggestion(topic, commandNames) || ' "uopsim help" lists them.'}`,
    );
  }
  await root.parseAsync(argv.slice(0, split), { from: 'user' }).catch((error) => {
    throw withFlagOwners(error, root);
  });
  return status;
}
