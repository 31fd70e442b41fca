// No stray key may cost the user a stop or a live program. All in a real terminal.

import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { TypeAhead } from '../../src/tui/screen/type-ahead.ts';
import { commands, ldb } from '../support/cli.ts';
import { at, compile, lineOf, scratch } from '../support/programs.ts';
import { fullScreen, lacks, quit } from '../support/terminal.ts';

const SOURCE = 'stray-keys.c';
const program = compile(SOURCE);
const current = (marker) => new RegExp(`\\b${lineOf(SOURCE, marker)}▶`);
const SIZE = { columns: 120, rows: 35 };
const ESC = '\x1b';

async function waiting(t, ...lines) {
  const gate = join(scratch(), 'gate');
  const ui = await fullScreen(t, [...commands(...lines), program, gate], SIZE);
  return { ui, open: () => writeFileSync(gate, '') };
}

test('keys typed ahead go on through steps, and no further than a breakpoint or crash', async (t) => {
  const { ui, open } = await waiting(t, `b ${at(SOURCE, 'last')}`);
  await ui.type('nnnnnnnnnn', /^waiting/m, '(running) >');
  await ui.type(':p a\r', /\(running\) > p a.*\nwaits until the program stops/);
  open();
  await ui.shows(current('last'), 'dropped a key', 'int a = 5');

  await ui.type('r', 'start afresh?');
  await ui.type('y', /> run.*\nwaiting.*\n.*\(running\) >/);
  await ui.type(':d 1\rcn:c\r:bt\r', 'deleted', /> bt.*\nwaits until/);
  open();
  await ui.shows('SIGSEGV', 'dropped c: it was typed before', /\* 0 .*main/, current('crash'));
  assert.doesNotMatch(ui.screen, /killed by/);
});

test('commands that wait are run at the stop that Ctrl-C makes', async (t) => {
  const { ui } = await waiting(t);
  await ui.type('r', /^waiting/m, '(running) >');
  await ui.type(':info break\r:if 1\rc\rend\r', 'no breakpoints', 'dropped the block');
  await ui.type(':p nowhere\r:next\r', 'is dropped unless');
  await ui.type('\x03', 'nowhere = (null)', 'dropped next', /rip +0x/, 'q quit');
  await ui.type(':echo again\rc\x03', /^again.*\n.*> c .*\ninterrupted/m);
});

test('a key on its way when a signal comes, or held down, counts as typed ahead', (t) => {
  let time = 0;
  t.mock.method(performance, 'now', () => time);
  const keys = new TypeAhead();
  const isDropped = (name, after) => {
    time += after;
    return keys.isOvertaken(keys.noteKey(name));
  };
  keys.noteSurprise('signal');
  assert.deepEqual([isDropped('c', 200), isDropped('c', 600)], [true, false]);
  for (let i = 0; i < 10; i++) assert.ok(!isDropped('n', 30));
  keys.noteSurprise('breakpoint');
  for (let i = 0; i < 50; i++) assert.ok(isDropped('n', 30));
  assert.ok(!isDropped('n', 400));
});

test('q and r ask, typed-ahead keys do not answer, and q can leave the program', async (t) => {
  const { ui } = await waiting(t, `b ${at(SOURCE, 'await')}`, 'run', 'p a = 70');
  await ui.shows('a = 70');
  await ui.type('qy\ryyy', 'End stray-keys and quit?', 'l leave it for ldb resume');
  await ui.type('n', lacks('quit?'));
  await ui.type('rry', 'End stray-keys and start afresh?');
  await ui.type(ESC, lacks('afresh?'));
  await ui.type(':run\ry\r', 'afresh?');
  await ui.type('\x03', lacks('afresh?'));
  await ui.type(':quit\r', 'quit?');
  await ui.type('l', 'ldb resume takes it up');
  assert.equal((await ui.exited).exitCode, 0);
  const { stdout } = await ldb(['--batch', '-x', 'p a', 'resume']);
  assert.match(stdout, /int a = 70/);
});

test('a crash withdraws the question, so that its answer cannot destroy it', async (t) => {
  const { ui, open } = await waiting(t);
  await ui.type('r', '(running) >');
  await ui.type('r', 'afresh?');
  open();
  await ui.shows('SIGSEGV', 'nothing was done', current('crash'));
});

test("a breakpoint's actions neither hide a stop from the guard nor keep q from quitting", async (t) => {
  const { ui, open } = await waiting(t, `b ${at(SOURCE, 'after')}`);
  await ui.type(':commands\rsilent\rend\r');
  await ui.type('r', /^waiting/m, '(running) >');
  await ui.type('c:echo held\r', 'waits until');
  open();
  await ui.shows(current('after'), 'dropped a key', /^held/m);
  await ui.type(`:d 1\r:b ${at(SOURCE, 'round')}\r:commands\rc\rend\rr`, 'afresh?');
  await ui.type('y', /\d\d hits/);
  assert.equal((await quit(ui)).exitCode, 0);
});
