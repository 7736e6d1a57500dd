/** Compiles pipelines/engine to WebAssembly with AssemblyScript, whenever its sources have changed. */
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, posix } from 'node:path';
import { UserError } from '../support/errors.ts';
import { DIST, ROOT } from './package.ts';

const ENGINE = 'pipelines/engine/';
/** The package's `#engine` import. */
const OUTPUT = join(DIST, 'engine/binary.js');

/** Nothing is ever freed, and indices are not checked: the engine's memory is its own, and holds no guest data. */
const OPTIONS =
  '--runtime stub --optimizeLevel 3 --shrinkLevel 0 --noAssert --uncheckedBehavior always --use abort= --debug';

/** Rewrites what AssemblyScript lacks of the project's TypeScript, keeping line numbers. */
function simplify(source: string): string {
  return (
    source
      .replace(/^import [^;]*;/gm, (line) => line.replace(/\btype /g, '').replace(/\.ts';/, "';"))
      .replace(/\b(const|let) \{ ([\w, ]+) \} = ([^;(]+);/g, (_, keyword: string, names: string, owner: string) => {
        const fields = names.split(', ').map((name) => `${name} = ${owner}.${name}`);
        return `${keyword} ${fields.join(', ')};`;
      })
      // It forgets, in a loop's last clause, what the condition has shown.
      .replace(/; (\w+) !== null; \1 = \1\./g, '; $1 !== null; $1 = $1!.')
      // It would check an object's field on every read, or forbid reading any until all are set. The type checker does better.
      .replace(
        /^( {2}(?:private |static )?|let )(?:readonly )?(\w+)!?: ((?!Tick;)[A-Z][^=;]*);$/gm,
        '$1$2: $3 = changetype<$3>(0);',
      )
  );
}

/** Of a file outside the engine, it sees only the enums and the whole numbers. */
function constantsOf(source: string): string {
  return source.match(/^export enum \w+ \{$[\s\S]*?^\}|^export const \w+ = -?\d+;/gm)?.join('\n') ?? '';
}

function readSources(): Map<string, string> {
  const read = (file: string): string => readFileSync(join(ROOT, file), 'utf8').replaceAll('\r\n', '\n');
  const names = readdirSync(join(ROOT, ENGINE), { recursive: true, encoding: 'utf8' });
  const sources = new Map<string, string>();
  for (const name of names.filter((other) => /(?<!\.d)\.ts$/.test(other)).sort()) {
    const file = ENGINE + name.replaceAll('\\', '/');
    const source = read(file);
    sources.set(file, simplify(source));
    for (const [, path] of source.matchAll(/ from '(\.[^']*)';/g)) {
      const target = posix.join(posix.dirname(file), path);
      if (!target.startsWith(ENGINE) && !sources.has(target)) sources.set(target, constantsOf(read(target)));
    }
  }
  return sources;
}

/** In a process of its own: under tsx, the compiler takes ten times as long to load. */
function compile(sources: ReadonlyMap<string, string>): Buffer {
  const compiler = createRequire(import.meta.url).resolve('assemblyscript/bin/asc.js');
  const folder = mkdtempSync(join(tmpdir(), 'uopsim-engine-'));
  try {
    for (const [file, source] of sources) {
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      writeFileSync(join(folder, file), source);
    }
    const command = [compiler, `${ENGINE}index.ts`, '--outFile', 'engine.wasm', ...OPTIONS.split(' ')];
    const { status, stderr } = spawnSync(process.execPath, command, { cwd: folder, encoding: 'utf8' });
    if (status !== 0) throw new UserError(`${ENGINE} does not compile:\n${stderr}`);
    return readFileSync(join(folder, 'engine.wasm'));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function buildEngine(): void {
  const sources = readSources();
  const digest = createHash('sha256').update(JSON.stringify([OPTIONS, ...sources]));
  const stamp = `// Compiled from ${ENGINE}, ${digest.digest('hex')}\n`;
  if (existsSync(OUTPUT) && readFileSync(OUTPUT, 'utf8').startsWith(stamp)) return;
  const binary = compile(sources);
  // Another run may be reading it.
  const draft = `${OUTPUT}.${process.pid}`;
  mkdirSync(dirname(OUTPUT), { recursive: true });
  writeFileSync(draft, `${stamp}export const binary = '${binary.toString('base64')}';\n`);
  renameSync(draft, OUTPUT);
}
