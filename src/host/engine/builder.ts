/** Compiles pipelines/engine to WebAssembly, whenever its sources or this folder's have changed. */
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { UserError } from '../../support/errors.ts';
import { DIST, ROOT } from '../package.ts';
import { withJumps } from './conditions.ts';
import { ENGINE, readSources } from './sources.ts';

/** The package's `#engine` import. */
const OUTPUT = join(DIST, 'engine/binary.js');
const RECIPE = ['builder.ts', 'conditions.ts'].map((name) => join(ROOT, 'src/host/engine', name));

/** Nothing is ever freed, and indices are not checked: the engine's memory is its own, and holds no guest data. */
const COMPILE = `assemblyscript/bin/asc.js ${ENGINE}index.ts --textFile engine.wast --optimizeLevel 3 --shrinkLevel 0
  --runtime stub --noAssert --uncheckedBehavior always --use abort=`;
/** Names are kept, for profiles. */
const ASSEMBLE = `binaryen/bin/wasm-as engine.wast --output engine.wasm --debuginfo
  --enable-bulk-memory --enable-nontrapping-float-to-int`;

/** In a process of its own: under tsx, these tools take ten times as long to load. */
function runTool(command: string, folder: string): void {
  const [tool, ...options] = command.split(/\s+/);
  const script = createRequire(import.meta.url).resolve(tool);
  const { status, stderr } = spawnSync(process.execPath, [script, ...options], { cwd: folder, encoding: 'utf8' });
  if (status !== 0) throw new UserError(`${ENGINE} does not compile:\n${stderr}`);
}

function compile(sources: ReadonlyMap<string, string>): Buffer {
  const folder = mkdtempSync(join(tmpdir(), 'uopsim-engine-'));
  const text = join(folder, 'engine.wast');
  try {
    for (const [file, source] of sources) {
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      writeFileSync(join(folder, file), source);
    }
    runTool(COMPILE, folder);
    writeFileSync(text, withJumps(readFileSync(text, 'utf8')));
    runTool(ASSEMBLE, folder);
    return readFileSync(join(folder, 'engine.wasm'));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function buildEngine(): void {
  const sources = readSources();
  const inputs = JSON.stringify([...sources, ...RECIPE.map((file) => readFileSync(file, 'utf8'))]);
  const stamp = `// Compiled from ${ENGINE}, ${createHash('sha256').update(inputs).digest('hex')}\n`;
  if (existsSync(OUTPUT) && readFileSync(OUTPUT, 'utf8').startsWith(stamp)) return;
  const binary = compile(sources);
  // Another run may be reading it.
  const draft = `${OUTPUT}.${process.pid}`;
  mkdirSync(dirname(OUTPUT), { recursive: true });
  writeFileSync(draft, `${stamp}export const binary = '${binary.toString('base64')}';\n`);
  renameSync(draft, OUTPUT);
}
