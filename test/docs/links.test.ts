import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { PAGES, proseOf, textOf } from './pages.ts';

/** As GitHub makes them. */
const anchorsOf = (page) =>
  Array.from(proseOf(page).matchAll(/^#+ (.*)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

it.each(PAGES)('the links in %s lead somewhere', (page) => {
  const links = proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g);
  const broken = [...links].filter(([, file, anchor]) => {
    const target = file === '' ? page : join(dirname(page), file);
    return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

it.each(PAGES)('the source files that %s names exist', (page) => {
  const paths = proseOf(page).matchAll(/`((?:src|pipelines|traces|viz|playground|bench|scripts|test)\/[\w./-]*)`/g);
  expect(Array.from(paths, ([, path]) => path).filter((path) => !existsSync(path))).toEqual([]);
});

it('the README leads to every page', () => {
  expect(PAGES.slice(1).filter((page) => !textOf('README.md').includes(`(${page})`))).toEqual([]);
});
