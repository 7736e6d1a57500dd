/** Builds what the package ships to run without tsx: the command and the library. tsconfig.build.json adds the types. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { ENTRIES, INLINED_PACKAGES } from '../src/cli/installation.ts';
import { bundleForNode } from '../src/host/bundler.ts';
import { DIST } from '../src/host/package.ts';

const folder = join(DIST, 'node');
rmSync(folder, { recursive: true, force: true });
await bundleForNode(ENTRIES, folder, INLINED_PACKAGES);
// The library's Observables must be of the same RxJS as its user's.
await bundleForNode({ index: 'src/index.ts' }, folder);
