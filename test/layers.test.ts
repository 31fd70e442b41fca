// Imports run down the list of layers, and only the machines' own folders name a processor.

import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { packageFile } from '../src/base/paths.ts';

const LAYERS = [
  'index.ts',
  'cli',
  'tui',
  'engine',
  'expr',
  'symbols',
  'wire',
  'arch',
  'memory',
  'ps',
  'base',
];

const sources = readdirSync(packageFile('src'), { recursive: true })
  .filter((path) => /\.tsx?$/.test(path))
  .map((path) => {
    const text = readFileSync(packageFile('src', path), 'utf8');
    const imports = [...text.matchAll(/(?:from |import ?\(?)'([^']+)'/g)].map((match) => match[1]);
    return { path, text, imports, layer: path.split('/')[0] };
  });

const offenders = (isWrong) => sources.filter(isWrong).map(({ path }) => path);

test('no import runs up the layers', () => {
  const goesUp = ({ path, imports, layer }) =>
    imports.some((name) => {
      const target = join(dirname(path), name).split('/')[0];
      return name.startsWith('.') && LAYERS.indexOf(target) < LAYERS.indexOf(layer);
    });
  assert.ok(sources.some(({ imports }) => imports.length > 0));
  assert.deepEqual(
    offenders((source) => !LAYERS.includes(source.layer) || goesUp(source)),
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
        layer !== 'arch' && /x86|aarch64|risc-?v|sparc|m68k|\br[is]p\b/i.test(text),
    ),
    [],
  );
});
