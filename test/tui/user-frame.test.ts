// In a real terminal: the frame that a stop or a thread opens on, and the Threads pane.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { background, commands } from '../support/cli.ts';
import { compile, lineOf, scratch } from '../support/programs.ts';
import { fullScreen, lacks } from '../support/terminal.ts';

const SOURCE = 'pane_faults.c';
const program = compile(SOURCE, 'gcc -g -pthread');
const size = { columns: 120, rows: 35 };
const opensAt = (marker) => new RegExp(`\\b${lineOf(SOURCE, marker)}▷`);
const FOLDED = /▸ 0-\d+ assert_fail +libc\.so\.6/;
const SAID = /^ ldb .*Assertion `grams > 0/;

test("an assertion opens on the user's frame, for which keys and commands answer", async (t) => {
  const ui = await fullScreen(t, [program, 'assert'], size);
  await ui.type('r', opensAt('assertion'), FOLDED, /▶ ?\d+ weigh grams=-2/, SAID, '^ top frame');
  await ui.type(':p grams * 10\r', 'grams * 10 = -20');
  await ui.type('lp', 'int grams = -2');
  await ui.type('ospill\rp', 'what they do in weigh');
  await ui.type('[', opensAt('weighing'), /^ ldb .*frame \d+/);
  await ui.type('^', /▶ 0 \w*pthread_kill/, /0x\w+▶/, lacks('▸ 0-'));
  await ui.type(':p grams\r', 'nothing is named grams here');
  await ui.type('^', opensAt('assertion'), FOLDED);
  await ui.type('3g\r', / 0 \w*pthread_kill/);
});

test('the commands of -x find frame 0, and a frame that they choose is kept', async (t) => {
  const ui = await fullScreen(t, [...commands('run', 'up'), program, 'free'], size);
  await ui.shows(/▶ 1 /, /^ ldb .*double free/);
  const top = await fullScreen(t, [...commands('run', 'f 0'), program, 'free'], size);
  await top.shows(/▶ 0 /);
});

test("a core and an attachment open on the user's frame, and give the reason", async (t) => {
  const cwd = scratch();
  spawnSync('sh', ['-c', 'ulimit -c unlimited; exec "$0" assert', program], { cwd });
  const [core] = readdirSync(cwd);
  if (core) {
    const ui = await fullScreen(t, ['--core', join(cwd, core)], size);
    await ui.shows(opensAt('assertion'), FOLDED, SAID, /^.{0,9}\]0;owned/m);
    assert.doesNotMatch(ui.sent, /\]0;owned\p{Cc}/u);
  } else t.diagnostic('this system keeps its cores elsewhere');

  const { child, seen } = background(t, program, ['handler']);
  await seen(/lingering/);
  const ui = await fullScreen(t, ['-p', String(child.pid)], size);
  await ui.shows(/▶ ?\d+ linger/, SAID);
});

test('the Threads pane shows a deadlock, and a thread opens on its own frame', async (t) => {
  const ui = await fullScreen(t, [program, 'dine'], { columns: 80, rows: 24 });
  await ui.type('r', /^all seated/m, 'running…');
  // A thread that has asked for a lock may not yet be asleep on it; the two can only get there.
  await ui.type('Tz\x03', /\d diner/);
  while (!ui.screen.includes('deadlock')) {
    await ui.type('c', 'running…');
    await ui.type('\x03', /\d diner/);
  }
  await ui.shows(
    '2 diner waits for mutex knife_lock, held by thread 3',
    '3 diner waits for mutex fork_lock, held by thread 2',
  );
  await ui.type('g\rz', opensAt('hungry'), /is_left = \(0x/, /^ ldb .*thread 2.*in thread 1/);
  await ui.type('}', opensAt('hungry'), 'is_left = (null)');
  await ui.type(':thread 2\r:p is_left != 0\r', 'is_left != 0 = 1', /thread 2 opens on frame \d/);
  await ui.type('c', 'running…', lacks('deadlock'));
});
