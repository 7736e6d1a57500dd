/** `npm run bench [-- MILLIONS]`: the speed, start-up time and memory of whole processes, as Markdown tables. */
import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../src/host/package.ts';
import { benchmark, median, timeCommand, timeNode, type Usage } from './command.ts';

interface Workload {
  readonly name: string;
  readonly source: string;
  readonly flags: readonly string[];
  /** By preset or FUNCTIONAL: the instructions to run, as a multiple of MILLIONS. */
  readonly lengths: Readonly<Record<string, number>>;
}

const FUNCTIONAL = '--functional';
const SHORT = { p6: 0.3, netburst: 0.3 };

/** Each loops for ever, and is stopped by --max-instructions. */
const BRANCHY: Workload = {
  name: 'branchy',
  source: 'branchy.c',
  flags: [],
  lengths: { p6: 1, netburst: 1, [FUNCTIONAL]: 10 },
};
const WORKLOADS: readonly Workload[] = [
  BRANCHY,
  { name: 'memory-bound', source: 'memory.c', flags: [], lengths: SHORT },
  { name: 'x87', source: 'n-body.c', flags: ['-fno-math-errno'], lengths: SHORT },
  {
    name: 'SSE2',
    source: 'n-body.c',
    flags: ['-fno-math-errno', '-msse2', '-mfpmath=sse'],
    lengths: { netburst: SHORT.netburst },
  },
];

/** What a run may write as it goes, with the ending of the file. */
const OUTPUTS = [[], ['--html', '.html'], ['--trace', '.timing'], ['--trace', '.uops']];
/** A timing trace takes tens of bytes for each instruction, so these runs are the shorter ones. */
const FLAT_LENGTHS = [0.03, 0.3];

const PEER_LOOP = ['mov (%esi), %eax', 'add %eax, %ebx', 'xor %ebx, %edx', 'add $4, %esi', 'cmp %esi, %edi', 'jne .'];
const PEER_ITERATIONS = 500_000;
const PEER_RUNS = 3;
const START_RUNS = 7;

function printRow(...cells: readonly (string | number)[]): void {
  console.log(`| ${cells.join(' | ')} |`);
}

function printHeader(labels: readonly string[], figures: readonly string[]): void {
  console.log();
  printRow(...labels, ...figures);
  console.log(`|${'---|'.repeat(labels.length)}${'--:|'.repeat(figures.length)}`);
}

function compile({ name, source, flags }: Workload, folder: string): string {
  const program = join(folder, name);
  const path = join(ROOT, 'bench', 'workloads', source);
  const { status } = spawnSync('gcc', ['-m32', '-O2', '-static', ...flags, path, '-o', program]);
  if (status !== 0) throw new Error('The benchmark needs gcc with 32-bit libraries (on Debian, gcc-multilib).');
  return program;
}

function timeWorkload(program: string, millions: number, flags: readonly string[]): Usage {
  const [json, wanted] = [`${program}.json`, Math.round(millions * 1e6)];
  const usage = timeCommand([program, ...flags, '--max-instructions', String(wanted), '--json', json]);
  const { instructions } = JSON.parse(readFileSync(json, 'utf8')) as { instructions: number };
  if (instructions !== wanted) throw new Error(`${program} ran ${instructions} instructions, not ${wanted}.`);
  return usage;
}

/** Millions of instructions a second of llvm-mca, which models only a back end, on a plain loop. */
function peerRate(): number | undefined {
  const command = ['llvm-mca-19', 'llvm-mca'].find((name) => spawnSync(name, ['--version']).status === 0);
  if (command === undefined) return undefined;
  const flags = ['-mtriple=i686', '-mcpu=sandybridge', `-iterations=${PEER_ITERATIONS}`];
  const rates = Array.from({ length: PEER_RUNS }, () => {
    const start = performance.now();
    const { status, stderr } = spawnSync(command, flags, { input: PEER_LOOP.join('\n') });
    if (status !== 0) throw new Error(`${command} failed: ${stderr}`);
    return (PEER_LOOP.length * PEER_ITERATIONS) / (performance.now() - start) / 1e3;
  });
  return median(rates);
}

function reportSpeed(folder: string, millions: number): void {
  const peer = peerRate();
  const figures = ['Million instructions', 'Million a second', 'Times llvm-mca', 'Peak memory, MiB'];
  printHeader(['Workload', 'Machine'], figures);
  const peerMillions = (PEER_LOOP.length * PEER_ITERATIONS) / 1e6;
  if (peer === undefined) printRow('a plain loop', 'llvm-mca is not installed', '', '', '', '');
  else printRow('a plain loop', 'llvm-mca', peerMillions, peer.toFixed(2), '1.0', '');
  for (const workload of WORKLOADS) {
    const program = compile(workload, folder);
    for (const [machine, multiple] of Object.entries(workload.lengths)) {
      const length = Number((multiple * millions).toFixed(1));
      const flags = machine === FUNCTIONAL ? [FUNCTIONAL] : ['--config', machine];
      const { seconds, peakMiB } = timeWorkload(program, length, flags);
      const rate = length / seconds;
      const ratio = peer === undefined ? '' : (rate / peer).toFixed(1);
      printRow(workload.name, `\`${machine}\``, length, rate.toFixed(1), ratio, peakMiB.toFixed(0));
    }
  }
}

function reportStart(): void {
  printHeader(['The default example'], [`Seconds, the median of ${START_RUNS}`]);
  const starts = {
    'the installed command': () => timeCommand([]),
    '`tsx sim.ts`': () => timeNode([join(ROOT, 'node_modules/tsx/dist/cli.mjs'), join(ROOT, 'sim.ts')]),
    'Node with no program, for scale': () => timeNode(['--eval', '0']),
  };
  for (const [name, start] of Object.entries(starts)) {
    printRow(name, median(Array.from({ length: START_RUNS }, () => start().seconds)).toFixed(2));
  }
}

function reportFlatness(folder: string, millions: number): void {
  const program = compile(BRANCHY, folder);
  const lengths = FLAT_LENGTHS.map((multiple) => Number((multiple * millions).toFixed(2)));
  const title = `${BRANCHY.name} on \`p6\`, ${lengths.join(' and ')} million instructions`;
  printHeader([title], ['Seconds', 'Ratio', 'Peak memory, MiB', 'Ratio']);
  for (const [flag, ending] of OUTPUTS) {
    const file = program + ending;
    const [short, long] = lengths.map((length) => timeWorkload(program, length, flag ? [flag, file] : []));
    rmSync(file, { force: true });
    const both = (key: keyof Usage, digits: number): string[] => [
      `${short[key].toFixed(digits)} and ${long[key].toFixed(digits)}`,
      (long[key] / short[key]).toFixed(2),
    ];
    printRow(flag ? `\`${flag} FILE${ending}\`` : 'no output', ...both('seconds', 1), ...both('peakMiB', 0));
  }
}

await benchmark(100, (folder, millions) => {
  reportSpeed(folder, millions);
  reportStart();
  reportFlatness(folder, millions);
});
