// The manual says what ldb does.

import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { withGeneratedParts } from '../scripts/docs/parts.ts';
import { packageFile } from '../src/base/paths.ts';
import { debug } from './support/debugger.ts';
import { blocksIn, playsAsShown } from './support/manual.ts';
import { compile, FIB, writeFile } from './support/programs.ts';

const PAGES = [
  'README.md',
  ...readdirSync(packageFile('docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

test('the generated parts are current, or else npm run docs is due', () => {
  for (const page of PAGES) {
    const text = readFileSync(packageFile(page), 'utf8');
    assert.equal(text, withGeneratedParts(text), page);
  }
});

/** The anchors that GitHub makes of a page's headings. */
const anchorsOf = (file) =>
  [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

function leadsSomewhere(link) {
  const [path, anchor] = link.split('#');
  const file = packageFile(path);
  return existsSync(file) && (!anchor || anchorsOf(file).includes(anchor));
}

test('links, and the paths that are named, lead somewhere', () => {
  for (const page of PAGES) {
    const text = readFileSync(packageFile(page), 'utf8');
    const links = [...text.matchAll(/\]\(([^)]+)\)/g)].map(([, link]) =>
      link.startsWith('#') ? page + link : join(dirname(page), link),
    );
    const paths = text.match(/(?<=`)(src|nub|test|scripts|examples)\/[\w./-]+(?=`)/g) ?? [];
    assert.deepEqual(
      [...links, ...paths].filter((path) => !leadsSomewhere(path)),
      [],
      page,
    );
  }
});

test("the README's session", () => playsAsShown('README.md', compile(FIB)));

test("the tutorial's session", () =>
  playsAsShown('docs/tutorial.md', compile(packageFile('examples/words.c'))));

test('the printer that is shown', async (t) => {
  const program = compile(
    writeFile('point.c', 'struct point { int x, y; } p = {3, 4}; int main(void) {}'),
  );
  const d = await debug(
    t,
    program,
    `source ${writeFile('point.ps', blocksIn('docs/printers.md', 'postscript')[0])}`,
  );
  assert.equal(await d.value('p'), '(3, 4)');
});
