import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, it } from 'vitest';
import { scratchFolder } from '../support/tools.ts';
import { codeBlocks } from './pages.ts';

/** Pages whose `ts` blocks are run. A comment "prints X" in one is checked against its output. */
const LIBRARY_PAGES = ['README.md', 'docs/library.md'];

const project = scratchFolder();
mkdirSync(join(project, 'node_modules'));
symlinkSync(resolve('.'), join(project, 'node_modules/uopsim'), 'junction');
symlinkSync(resolve('node_modules/rxjs'), join(project, 'node_modules/rxjs'), 'junction');

it.each(LIBRARY_PAGES)('the library examples in %s print what their comments say', (page) => {
  const examples = codeBlocks(page, 'ts');
  expect(examples.length).toBeGreaterThan(0);
  for (const example of examples) {
    writeFileSync(join(project, 'example.mts'), example);
    const command = [resolve('node_modules/tsx/dist/cli.mjs'), '--tsconfig', resolve('tsconfig.json'), 'example.mts'];
    const { status, stdout, stderr } = spawnSync(process.execPath, command, { cwd: project, encoding: 'utf8' });
    expect([status, stderr]).toEqual([0, '']);
    expect(stdout).not.toBe('');
    for (const [, printed] of example.matchAll(/\/\/ prints (.*)/g)) expect(stdout).toContain(printed);
  }
});
