import { spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, it } from 'vitest';
import { INLINED_PACKAGES } from '../../src/cli/installation.ts';
import { scratchFolder } from '../support/tools.ts';

it("reuses a checkout's bundle until a source changes", () => {
  const checkout = scratchFolder();
  for (const name of ['sim.ts', 'package.json', 'tsconfig.json', 'src', 'pipelines', 'traces', 'viz', 'playground']) {
    cpSync(name, join(checkout, name), { recursive: true });
  }
  symlinkSync(resolve('node_modules'), join(checkout, 'node_modules'));
  const help = () => String(spawnSync(process.execPath, ['--import', 'tsx', 'sim.ts', '-h'], { cwd: checkout }).stdout);
  const bundles = () =>
    readdirSync(join(checkout, 'dist'))
      .filter((name) => name.startsWith('run-'))
      .map((name) => statSync(join(checkout, 'dist', name, 'main.js')).mtimeMs);

  expect(help()).toContain('cycle-approximate');
  const first = bundles();
  expect(first).toHaveLength(1);
  help();
  expect(bundles()).toEqual(first);

  const commands = join(checkout, 'src/cli/commands.ts');
  writeFileSync(commands, readFileSync(commands, 'utf8').replace('cycle-approximate', 'CYCLE-APPROXIMATE'));
  expect(help()).toContain('CYCLE-APPROXIMATE');
  expect(bundles()).toHaveLength(2);
});

it('ships the licence of each package that is inside the command', () => {
  const licences = readdirSync('dist/node').filter((name) => /\.licen[cs]e/i.test(name));
  expect(licences.map((name) => name.split('.')[0])).toEqual(expect.arrayContaining(INLINED_PACKAGES));
});

it("leaves RxJS out of the library, whose Observables must be its user's", async () => {
  const { Observable } = await import('rxjs');
  const { instructionStream, loadConfig, loadProgram } = await import('../../dist/node/index.js');
  const stream = instructionStream({ image: loadProgram('nop', 'nop.asm'), config: loadConfig('p6') });
  expect(stream).toBeInstanceOf(Observable);
});
