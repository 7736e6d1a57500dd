/** Where the running simulator's own code is: in a bundle, all of whose files share a folder, or in the sources. */
import { createHash } from 'node:crypto';
import { closeSync, existsSync, openSync, readdirSync, readSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ROOT } from '../host/package.ts';

/** The modules that are started by name. Every bundle of the command has them. */
export const ENTRIES = { uopsim: 'src/cli/bin.ts', 'sweep-worker': 'src/cli/sweep-worker.ts' } as const;

/** Every run needs these, and loading their hundreds of files would take longer than the default example does. */
export const INLINED_PACKAGES = ['commander', 'iced-x86', 'rxjs', 'yaml', 'zod'];

/** All that a bundle of the command can draw on, besides packages. */
const SOURCE_FOLDERS = ['src', 'pipelines', 'traces', 'viz', 'playground'];

const IS_BUNDLED = !import.meta.url.endsWith('.ts');
const CHUNK_BYTES = 1 << 20;

export function entryUrl(name: keyof typeof ENTRIES): URL {
  return new URL(IS_BUNDLED ? `./${name}.js` : `../../${ENTRIES[name]}`, import.meta.url);
}

/** Starts this same simulator in a new process. The sources need the loader that this process was given. */
export function ownCommand(): string[] {
  return [process.execPath, ...(IS_BUNDLED ? [] : process.execArgv), fileURLToPath(entryUrl('uopsim'))];
}

export function digestOfFiles(paths: readonly string[]): string {
  const hash = createHash('sha256');
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  for (const path of paths) {
    const descriptor = openSync(path, 'r');
    try {
      for (let length = readSync(descriptor, buffer); length > 0; length = readSync(descriptor, buffer)) {
        hash.update(buffer.subarray(0, length));
      }
    } finally {
      closeSync(descriptor);
    }
  }
  return hash.digest('hex');
}

function codeIn(folder: string): string[] {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => /\.[jt]s$/.test(name));
  return names.sort().map((name) => join(folder, name));
}

/** `resolve` would not find it in a package whose exports leave it out. */
function manifestOf(name: string): string[] {
  const folders = createRequire(import.meta.url).resolve.paths(name) ?? [];
  return folders.map((folder) => join(folder, name, 'package.json')).filter(existsSync);
}

/** Changes with any edit to the sources, and with the version of a package that goes into their bundle. */
export function sourceDigest(): string {
  const sources = SOURCE_FOLDERS.flatMap((folder) => codeIn(join(ROOT, folder)));
  return digestOfFiles([...sources, ...INLINED_PACKAGES.flatMap(manifestOf)]);
}

/** Of the code and not the release number, so that an edit to a checkout counts as another version too. */
export function simulatorDigest(): string {
  return IS_BUNDLED ? digestOfFiles(codeIn(fileURLToPath(new URL('./', import.meta.url)))) : sourceDigest();
}
