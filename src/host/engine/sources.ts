/** The engine's sources, as the AssemblyScript compiler is to see them. */
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { ROOT } from '../package.ts';

export const ENGINE = 'pipelines/engine/';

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

/** By path in the package. */
export function readSources(): Map<string, string> {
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
