/** The README and the docs, and the code in them. */
import { readdirSync, readFileSync } from 'node:fs';

export const PAGES = [
  'README.md',
  ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];

export const textOf = (page) => readFileSync(page, 'utf8');

/** In the order of the page. An indented block counts as `sh` if it starts with a command, and otherwise has no language. */
function blocksOf(page) {
  return Array.from(textOf(page).matchAll(/^ *```(\w*)\n(.*?)^ *```|(?<=\n\n)(?: {4}[^\n]*\n)+/gms), (match) => {
    const [indented, language, fenced] = match;
    if (fenced !== undefined) return { language, code: fenced };
    const isCommand = /^ {4}(\w+=\S+ )*(uopsim|npx|npm|gcc|nasm) /.test(indented);
    return { language: isCommand ? 'sh' : '', code: indented.replace(/^ {4}/gm, '') };
  });
}

export const codeBlocks = (page, ...languages) =>
  blocksOf(page).flatMap(({ language, code }) => (languages.includes(language) ? code : []));

export const proseOf = (page) => textOf(page).replace(/^ *```.*?^ *```/gms, '');
