import { existsSync, readFileSync } from 'node:fs';
import * as path from 'node:path';
import { pages, root } from './pages';

const prose = (text: string) => text.replace(/^ *```[^]*?^ *```/gm, '');
const anchorsOf = (file: string) => [...prose(readFileSync(file, 'utf8')).matchAll(/^#+ (.*)/gm)]
  .map(([, heading]) => heading.toLowerCase().replace(/[^\w -]/g, '').replaceAll(' ', '-'));

const links = pages.flatMap(({ name, text }) => [...prose(text).matchAll(/]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, target, anchor]) =>
  ({ from: name, file: path.join(root, target ? path.join(path.dirname(name), target) : name), anchor })));

test('every link leads to a file, and to a heading in it', () => {
  expect(links.length).toBeGreaterThan(50);
  expect(links.filter(({ file, anchor }) => !existsSync(file) || anchor && !anchorsOf(file).includes(anchor))).toEqual([]);
});

test('the README links to every page', () => {
  const listed = links.filter(({ from }) => from === 'README.md').map(({ file }) => path.relative(root, file));
  expect(pages.slice(1).map(({ name }) => name).filter((name) => !listed.includes(name))).toEqual([]);
});
