/** Builds what the package ships to run without tsx: the engine, the command and the library. tsconfig.build.json adds the types. */
import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ENTRIES, INLINED_PACKAGES } from '../src/cli/installation.ts';
import { bundleForNode } from '../src/host/bundler.ts';
import { buildEngine } from '../src/host/engine/builder.ts';
import { DIST } from '../src/host/package.ts';

buildEngine();
const folder = join(DIST, 'node');
// A build that fails leaves the last one in place.
const draft = `${folder}-${process.pid}`;
try {
  await bundleForNode(ENTRIES, draft, INLINED_PACKAGES);
  // The library's Observables must be of the same RxJS as its user's, so it gets no package inlined.
  await bundleForNode({ index: 'src/index.ts' }, draft);
  rmSync(folder, { recursive: true, force: true });
  renameSync(draft, folder);
} finally {
  rmSync(draft, { recursive: true, force: true });
}
