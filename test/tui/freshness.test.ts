// In a real terminal: traces go to the Events pane, and nothing shown outlives its truth.

import assert from 'node:assert/strict';
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { commands } from '../support/cli.ts';
import { at, compile, fixture, lineOf, writeFile } from '../support/programs.ts';
import { fullScreen, lacks } from '../support/terminal.ts';

const SOURCE = 'pane_faults.c';
const size = { columns: 120, rows: 35 };
const RATE = /\[\d\] [\d.]+\/s/;
const hasNoRate = (screen) => !RATE.test(screen);

test('the Events pane comes forward for traces, and their rate ends with them', async (t) => {
  const ui = await fullScreen(t, [compile(SOURCE, 'gcc -g -pthread'), 'tick'], size);
  await ui.type(`L${lineOf(SOURCE, 'tick')}\rt\rr`, /6 Events .*\/s/, /trace 1 ticks = \d+/);
  assert.doesNotMatch(ui.lines.map((line) => line.slice(0, 70)).join('\n'), /ticks = \d/);
  await ui.type('oweigh\r', 'assert(grams');
  await ui.type('\x03', ' stopped ', hasNoRate);
  await ui.type('c', RATE);
  await ui.type(':d 1\r', ' running ', hasNoRate);
  await ui.type('6X:trace main if 0\r', 'trace');
  await ui.type(`:trace ${at(SOURCE, 'tick')} ticks * 0\r`, /^.{0,50}ticks \* 0 = 0/m);
});

test('titles and values say when they are of the past', async (t) => {
  const text = readFileSync(fixture('pane_values.c'));
  const source = writeFile('edited.c', text);
  const start = commands(`b ${lineOf('pane_values.c', 'ready')}`, 'run', 'display twice(21)');
  const ui = await fullScreen(t, [...start, compile(source)], size);
  await ui.shows(/│ +twice\(21\) = 42 +when shown/);
  await ui.type('9', /Memory +\$sp/);
  await ui.type('s', 'where $sp was');
  await ui.type('1[', 'twice(21) = <not evaluated here>');
  await ui.type(':set output-radix 16\r]', 'n = 0x0');

  writeFileSync(source, `/* a new first line */\n${text}`);
  utimesSync(source, new Date(), new Date(Date.now() + 5000));
  await ui.shows('edited.c (as it was; the file has changed)');
  await ui.type('c', 'exited', lacks('n = 0x0'), lacks('▶'), lacks('rip '));
  await ui.type('r', 'edited.c (newer than the program)');
});
