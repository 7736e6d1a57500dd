import { spawn, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { scratchFolder } from '../support/tools.ts';

const entry = resolve('dist/node/uopsim.js');

/** The built command, in an empty folder. */
export function commandLine() {
  const folder = scratchFolder();
  const inFolder = { cwd: folder, encoding: 'utf8', timeout: 120_000 };
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  return {
    folder,
    read,
    json: (name) => JSON.parse(read(name)),
    write: (name, content) => writeFileSync(join(folder, name), content),
    run: (args, input = '') => spawnSync(process.execPath, [entry, ...args], { ...inFolder, input }),
    start: (args) => spawn(process.execPath, [entry, ...args], inFolder),
    shell: (script) =>
      spawnSync('sh', ['-ec', `uopsim() { "$0" "${entry}" "$@"; }\n${script}`, process.execPath], inFolder),
  };
}
