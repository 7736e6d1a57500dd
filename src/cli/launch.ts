/**
 * Runs the command line from a checkout, through a bundle of the sources: that loads in less time than they do one by one, and
 * constants that are inlined across modules make the simulator faster.
 */
import { existsSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildEngine } from '../host/engine/builder.ts';
import { DIST } from '../host/package.ts';
import { ENTRIES, INLINED_PACKAGES, sourceDigest } from './installation.ts';

const PREFIX = 'run-';
const KEEP_MS = 7 * 24 * 3600 * 1000;

/** An older bundle may still be running, so only those last started long ago go. */
function removeOldBundles(): void {
  for (const name of readdirSync(DIST).filter((other) => other.startsWith(PREFIX))) {
    const folder = join(DIST, name);
    const stats = statSync(folder, { throwIfNoEntry: false });
    if (stats && Date.now() - stats.mtimeMs > KEEP_MS) rmSync(folder, { recursive: true, force: true });
  }
}

/** Named for the sources, so that it is never stale. */
function currentFolder(): string {
  return join(DIST, PREFIX + sourceDigest().slice(0, 16));
}

/** The folder appears whole or not at all: not if a source was edited meanwhile. */
async function makeBundle(folder: string): Promise<void> {
  const { bundleForNode } = await import('../host/bundler.ts');
  const draft = `${folder}-${process.pid}`;
  try {
    await bundleForNode({ main: 'src/cli/main.ts', ...ENTRIES }, draft, INLINED_PACKAGES);
    if (currentFolder() === folder) renameSync(draft, folder);
  } catch (error) {
    // Another run may have just put the same bundle there.
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  removeOldBundles();
}

async function bundledEntry(): Promise<string> {
  let folder = currentFolder();
  for (; !existsSync(folder); folder = currentFolder()) await makeBundle(folder);
  // In a read-only checkout this fails, and no bundle is removed there either.
  await utimes(folder, new Date(), new Date()).catch(() => {});
  return pathToFileURL(join(folder, 'main.js')).href;
}

/** Returns the exit status. In a read-only checkout, or for a stack with real file names, the sources run as they are. */
export async function launch(argv: readonly string[]): Promise<number> {
  buildEngine();
  const bundle = process.env.UOPSIM_DEBUG ? undefined : await bundledEntry().catch(() => undefined);
  const { main }: typeof import('./main.ts') = await (bundle ? import(bundle) : import('./main.ts'));
  return await main(argv);
}
