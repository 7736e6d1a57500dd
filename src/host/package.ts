/** Where the package's own files are. */
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));

/** Bundles for Node go in a folder of this one: as deep as this file, so that they find the same root. */
export const DIST = join(ROOT, 'dist');
