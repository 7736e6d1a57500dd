/**
 * Every command in the docs runs as written. A page's `sh` blocks are run in order, in a folder of their own. A `bash`
 * block, a command within a sentence, and one that installs, tests or serves is checked only for the names that it uses.
 */
import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { presetNames } from '../../src/host/configs.ts';
import { commandLine } from '../cli/support.ts';
import { describeWith } from '../support/tools.ts';
import { codeBlocks, PAGES, proseOf } from './pages.ts';

const STAND_INS = `
npm() { :; }
npx() {
  [ "$1 $2" = 'tsx sim.ts' ] || return 0
  shift 2
  [ "$*" = serve ] || uopsim "$@"
}
`;

/** The reader's own files, which a page may name without making them. */
const OWN_FILES = {
  'loop.asm': "echo 'add eax, 1' > loop.asm",
  'sort.c': "echo 'int main(void) { return 0; }' > sort.c",
  './program': "echo 'int main(void) { return 0; }' | gcc -m32 -static -x c - -o program",
  'run.timing': 'uopsim --max-instructions 1000 --trace run.timing',
};

describeWith(['gcc -m32'], 'the blocks of commands', () => {
  describe.each(PAGES.filter((page) => codeBlocks(page, 'sh').length > 0))('in %s', (page) => {
    const { folder, shell } = commandLine();
    it('run as written', () => {
      symlinkSync(resolve('examples'), join(folder, 'examples'), 'junction');
      for (const block of codeBlocks(page, 'sh')) {
        const setUp = Object.entries(OWN_FILES).flatMap(([name, make]) => (block.includes(name) ? make : []));
        const { status, stderr } = shell([STAND_INS, ...setUp, block].join('\n'));
        expect(status, `${block}\n${stderr}`).toBe(0);
      }
    });
  });
});

const matches = (text, pattern) => Array.from(text.matchAll(pattern), (match) => match[1]);

describe('the names in commands', () => {
  const { run } = commandLine();
  const helps = new Map();
  const helpFor = (...words) => {
    if (!helps.has(words.join())) helps.set(words.join(), run([...words, '--help']).stdout);
    return helps.get(words.join());
  };
  const { scripts } = JSON.parse(readFileSync('package.json', 'utf8'));
  const filesIn = (folder) => readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`);
  const testFiles = filesIn('test');
  const sources = [...filesIn('src'), ...testFiles].filter((file) => file.endsWith('.ts'));
  const variables = sources.flatMap((file) => matches(readFileSync(file, 'utf8'), /process\.env\.(UOPSIM_\w+)/g));

  function unknownFlags(words) {
    const [first] = words.split(' ');
    const command = matches(helpFor(), /^ {2}([a-z]+) /gm).includes(first) ? first : 'run';
    const known = ['--version', ...matches(helpFor(command), /^ {2}(?:-\w, )?(--[\w-]+)/gm)];
    return matches(words.split(' -- ')[0], /(?<=^|[\s[])(--[\w-]+)/g).filter((flag) => !known.includes(flag));
  }

  function unknownNames(command) {
    const unknown = (pattern, isKnown) => matches(command, pattern).filter((name) => !isKnown(name));
    const tests = matches(command, /vitest run ([\w/. -]+)/g).flatMap((filters) => filters.trim().split(' '));
    return [
      ...matches(command, /(?:\buopsim|tsx sim\.ts) ([^&|#]*)/g).flatMap(unknownFlags),
      ...unknown(/--(?:config|cpuid) ([a-z][\w-]*)(?=\s|$)/g, (name) => presetNames().includes(name)),
      ...unknown(/npm run ([\w-]+)/g, (name) => name in scripts),
      ...unknown(/npx tsx (\S+\.ts)\b/g, existsSync),
      ...unknown(/\b(UOPSIM_\w+)/g, (name) => variables.includes(name)),
      ...tests.filter((filter) => filter[0] !== '-' && !testFiles.some((file) => file.startsWith(filter))),
    ];
  }

  it('are found when they are wrong', () => {
    const wrong =
      'UOPSIM_NONE=1 npx tsx sim.ts view x --functional --config p7 && npm run none && npx vitest run test/none';
    expect(unknownNames(wrong).sort()).toEqual(['--config', '--functional', 'UOPSIM_NONE', 'none', 'p7', 'test/none']);
  });

  it.each(PAGES)('are known in %s', (page) => {
    const lines = codeBlocks(page, 'sh', 'bash').flatMap((block) => block.replaceAll('\\\n', '').split('\n'));
    const quoted = matches(proseOf(page), /`([^`]+)`/g).map((span) => span.replace(/\s+/g, ' '));
    expect([...lines, ...quoted].flatMap(unknownNames)).toEqual([]);
  });
});
