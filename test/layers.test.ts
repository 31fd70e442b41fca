// Imports run one way, between the top folders and within each; type imports count like any other.
// Front ends know the engine only by its interface, and only the machines' folders name a
// processor.

import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { packageFile } from '../src/base/paths.ts';

/** From the top down. */
const LAYERS = 'index.ts cli dap tui engine languages expr symbols wire arch memory ps base'.split(
  ' ',
);

/** The engine's folders, from the top down, as docs/architecture.md draws them. */
const FLOORS = [
  '.',
  'commands',
  'views',
  'scripts',
  'core-dump',
  'lifecycle',
  'persistence',
  'stepping',
  'breakpoints',
  'locks',
  'values',
  'calls',
  'downloads',
  'catalogue',
  'target',
  'modules',
  'listener',
  'state',
  'settings',
  'stack',
  'machine',
  'queue',
  'records',
];

const LARGEST_CIRCLE = 6;

const sources = readdirSync(packageFile('src'), { recursive: true })
  .filter((path) => /\.tsx?$/.test(path))
  .map((path) => {
    const text = readFileSync(packageFile('src', path), 'utf8');
    const imports = [...text.matchAll(/(?:from |import ?\(?\s*)'([^']+)'/g)].map(
      ([, name]) => name,
    );
    const files = imports
      .filter((name) => name[0] === '.')
      .map((name) => join(dirname(path), name));
    return { path, text, imports, files, layer: path.split('/')[0] };
  });

const edges = sources.flatMap(({ path, files }) => files.map((file) => [path, file]));

const offenders = (isWrong) => sources.filter(isWrong).map(({ path }) => path);

/** Each set of nodes that all lead to one another. */
function circles(pairs) {
  const reached = new Map(pairs.flat().map((node) => [node, new Set([node])]));
  const next = new Map([...reached.keys()].map((node) => [node, []]));
  for (const [from, to] of pairs) next.get(from).push(to);
  for (const nodes of reached.values())
    for (const node of nodes) for (const each of next.get(node)) nodes.add(each);
  const circleOf = (node) => [...reached.get(node)].filter((each) => reached.get(each).has(node));
  const all = [...reached.keys()].map((node) => circleOf(node).sort());
  return [...new Map(all.map((circle) => [circle.join(), circle])).values()].filter(
    (circle) => circle.length > 1,
  );
}

/** The imports that go against an order, or to or from something that is not in it. */
function against(order, placeOf, pairs) {
  return pairs.filter((pair) => {
    const [from, to] = pair.map((path) => order.indexOf(placeOf(path)));
    return from < 0 || to < from;
  });
}

test('the search for circles finds one, and only that', () => {
  assert.deepEqual(circles(['ab', 'bc', 'ca', 'cd', 'ea'].map((pair) => [...pair])), [[...'abc']]);
  assert.ok(edges.length > 1000);
});

test('no import runs up the layers', () => {
  assert.deepEqual(
    against(LAYERS, (path) => path.split('/')[0], edges),
    [],
  );
});

test("nor up the engine's floors", () => {
  const within = edges.filter((pair) => pair.every((path) => path.startsWith('engine/')));
  assert.deepEqual(
    against(FLOORS, (path) => dirname(path).split('/')[1] ?? '.', within),
    [],
  );
});

test('no folders import each other in a circle', () => {
  assert.deepEqual(circles(edges.map((pair) => pair.map(dirname))), []);
});

test(`no more than ${LARGEST_CIRCLE} files do`, () => {
  assert.deepEqual(
    circles(edges).filter((circle) => circle.length > LARGEST_CIRCLE),
    [],
  );
});

test('the front ends and the library import only the interface of the engine', () => {
  const isInside = (path) => path.startsWith('engine/');
  assert.deepEqual(
    edges.filter(([from, to]) => !isInside(from) && isInside(to) && to !== 'engine/index.ts'),
    [],
  );
});

test("the debug adapter imports nothing of ldb's but that interface and the base", () => {
  const isAllowed = (path) => /^(dap\/|base\/|engine\/index\.ts$)/.test(path);
  const own = edges.filter(([from]) => from.startsWith('dap/'));
  assert.ok(own.length > 0);
  assert.deepEqual(
    own.filter(([, to]) => !isAllowed(to)),
    [],
  );
});

test('React appears only in the screen, which touches no wire', () => {
  assert.deepEqual(
    offenders(
      ({ layer, imports }) => layer !== 'tui' && imports.some((name) => /^(react|ink)/.test(name)),
    ),
    [],
  );
  assert.deepEqual(
    offenders(({ layer, text }) => layer === 'tui' && /\.wire\b|\/wire\//.test(text)),
    [],
  );
});

test('only src/arch names a processor', () => {
  assert.deepEqual(
    offenders(
      ({ layer, text }) =>
        layer !== 'arch' &&
        /x86|aarch64|cortex|\bthumb\b|risc-?v|sparc|m68k|vax|\br[is]p\b/i.test(text),
    ),
    [],
  );
});
