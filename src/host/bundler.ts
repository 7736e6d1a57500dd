/** Bundles the project's own sources with esbuild, for a browser or for Node. Entries are relative to the package. */
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { basename, join } from 'node:path';
import type { BuildOptions, BuildResult, Metafile, Plugin } from 'esbuild';
import { ROOT } from './package.ts';

type Bundle = BuildResult<{ write: false; metafile: true }>;

async function bundle(options: BuildOptions): Promise<Bundle> {
  // The installed command seldom needs the bundler, and should not pay for loading it.
  const { build } = await import('esbuild');
  return await build({
    absWorkingDir: ROOT,
    bundle: true,
    target: 'es2022',
    // Installed under node_modules, the package's tsconfig.json would be ignored.
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false } },
    logLevel: 'silent',
    ...options,
    write: false,
    metafile: true,
  });
}

/** One script or style sheet with all that it imports. */
export async function bundleForBrowser(entry: string, plugins: Plugin[] = []): Promise<string> {
  const { outputFiles } = await bundle({ entryPoints: [`./${entry}`], minify: true, format: 'iife', plugins });
  return outputFiles[0].text;
}

/** What CommonJS packages expect to find. */
const COMMON_JS = `import { createRequire as createCommonRequire } from 'node:module';
import { fileURLToPath as commonPathOf } from 'node:url';
const require = createCommonRequire(import.meta.url), __dirname = commonPathOf(new URL('.', import.meta.url));`;

function leavingPackagesOut(except: readonly string[]): Plugin {
  return {
    name: 'packages',
    setup: (build) =>
      build.onResolve({ filter: /^[^./#]/ }, ({ path, importer, kind }) => {
        const isOurs = kind !== 'entry-point' && importer.endsWith('.ts');
        return isBuiltin(path) || (isOurs && !except.includes(path)) ? { external: true } : undefined;
      }),
  };
}

/** Each package in a bundle brings its licence, and the WebAssembly that it reads from its own folder. */
function copyPackageFiles({ inputs }: Metafile, folder: string): void {
  const homes = Object.keys(inputs).flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
  for (const home of new Set(homes)) {
    for (const name of readdirSync(join(ROOT, home))) {
      const copy = /^licen[cs]e/i.test(name) ? `${basename(home)}.${name}` : name.endsWith('.wasm') && name;
      if (copy) writeFileSync(join(folder, copy), readFileSync(join(ROOT, home, name)));
    }
  }
}

/** Writes a module for each entry, and the chunks that they share. Packages stay outside, except those in `inline`. */
export async function bundleForNode(
  entryPoints: Record<string, string>,
  folder: string,
  inline: readonly string[] = [],
): Promise<void> {
  const { outputFiles, metafile } = await bundle({
    entryPoints,
    outdir: folder,
    format: 'esm',
    splitting: true,
    minifySyntax: true,
    // Half of the bytes would be indentation and comments, all to be read at each start.
    minifyWhitespace: true,
    lineLimit: 120,
    // For Node, packages offer CommonJS, from which nothing unused can be dropped.
    platform: 'neutral',
    conditions: ['es2015'],
    mainFields: ['module', 'main'],
    banner: inline.length > 0 ? { js: COMMON_JS } : {},
    plugins: [leavingPackagesOut(inline)],
  });
  mkdirSync(folder, { recursive: true });
  for (const { path, contents } of outputFiles) writeFileSync(path, contents);
  copyPackageFiles(metafile, folder);
}
