import { readdirSync, readFileSync } from 'node:fs';
import * as path from 'node:path';

export const root = path.join(__dirname, '../..');

/** The README and every page of the manual. */
export const pages = ['README.md', ...readdirSync(path.join(root, 'docs')).map((name) => `docs/${name}`)]
  .map((name) => ({ name, text: readFileSync(path.join(root, name), 'utf8') }));
