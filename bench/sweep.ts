/** `npx tsx bench/sweep.ts [MILLIONS]`: times one whole sweep, start-up included, on one worker and then on two. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { benchmark, timeCommand } from './command.ts';

/** Eight points, of a loop whose branch goes at random. */
const SWEEP = ['--vary', 'backend.robSize=24..80:8', '--repeat', '1G', '--hex', '69c0 6d4ec641 0539300000 7802 01c3'];

function measure(jobs: number, millions: number, out: string): { seconds: number; csv: string } {
  const flags = ['--max-instructions', `${millions}M`, '--jobs', String(jobs), '--out', out];
  const { seconds } = timeCommand(['sweep', ...SWEEP, ...flags]);
  return { seconds, csv: readFileSync(join(out, 'results.csv'), 'utf8') };
}

await benchmark(10, (folder, millions) => {
  console.log(`8 points of ${millions} million instructions`);
  const [one, two] = [1, 2].map((jobs) => measure(jobs, millions, join(folder, String(jobs))));
  if (one.csv !== two.csv) throw new Error('The two sweeps gave different results.');
  const ratio = (one.seconds / two.seconds).toFixed(2);
  console.log(`One worker ${one.seconds.toFixed(1)} s, two ${two.seconds.toFixed(1)} s: ${ratio} times as fast`);
});
