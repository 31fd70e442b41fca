// In a real terminal: lists, strings and long names, and functions that have no source.

import { readFileSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { commands } from '../support/cli.ts';
import { at, compile, fixture, scratch, writeFile } from '../support/programs.ts';
import { fullScreen, lacks } from '../support/terminal.ts';

const SOURCE = 'pane_values.c';
const ready = [...commands(`b ${at(SOURCE, 'ready')}`, 'run'), compile(SOURCE)];
const car = (index, seats) => `[${index}] = {seats = ${seats}, name = "coach"}`;

test('one key lists a list flat, however it ends', async (t) => {
  const ui = await fullScreen(t, ready, { columns: 100, rows: 40 });
  await ui.shows('▸ express = ');
  await ui.type('2z*', 'express = 3 nodes by next', car(0, 100), car(1, 101), car(2, 102));
  await ui.type('jjjljjje9\r', car(2, 9));
  await ui.type(':p train.last->seats\r', 'train.last->seats = 9');
  await ui.type('g*j*', 'ring = 3 nodes by next, circular', 'leads back to [1]');
  await ui.type('*j*', 'wreck = 2 nodes by next, damaged', '0x10 cannot be read');
  await ui.type('*j*', /endless = over \d+ nodes by next/, car(20, 120));
  await ui.type('@99990\r', 'endless = 99999 nodes', '99990 before', car(99998, 100098));
  await ui.type('*j*', 'train = 3 nodes by next', car(0, 100));
  await ui.type('jlj*', 'train = 1 node by prev');
  await ui.type('*j*', 'jobs = 2 nodes by queue.tqe_next', '[0] = {id = 7', '[1] = {id = 8');
  await ui.type('G*', 'this leads to no structure');
});

test('strings read as text, and a long name leaves room for its value', async (t) => {
  const ui = await fullScreen(t, ready, { columns: 80, rows: 24 });
  await ui.shows('▸ express = ');
  await ui.type('2G', /the_number\w*…\w*yet_paid = 41/, 'sign = "Bath"', 'notice = "Mind the gap');
  await ui.type('kl', 'more follows');
  await ui.type('hkkkl', /│ +"Mind the gap between/, /platform\.\\n *$/m, /│ +Thank you\."/);
  await ui.type(':set print pretty on\rgz', /train = \{length = 3, last = /);
  await ui.type('G', /ticket = \(0x\w+\) "\\001\\002"/, 'stamp = "Paid"');
});

test('a function without source opens as instructions, and takes a breakpoint', async (t) => {
  const source = writeFile('gone.c', readFileSync(fixture(SOURCE)));
  const programs = [compile(source, 'gcc'), compile(source, 'gcc -g')];
  const moved = join(scratch(), 'gone.c');
  renameSync(source, moved);
  for (const program of programs) {
    const ui = await fullScreen(t, [program], { columns: 120, rows: 35 });
    await ui.type('ocouple\r', /call\w* +0x\w+ <calloc@plt>/, /j\w+ +0x\w+ <couple\+0x\w+>/);
    await ui.type('otwice\r', /Source +twice \((no source|cannot find gone\.c)\)/);
    await ui.type('b', /^●0x\w+ /m, /● 1 twice/);
    await ui.type('r', /^●0x\w+▶/m, /▶ 0 twice/);
    if (program !== programs[1]) continue;
    await ui.type(`:directory ${dirname(moved)}\r`, /\d▶ static int twice/, lacks('cannot find'));
  }
});

test('instructions on the screen change their syntax when it is set', async (t) => {
  const ui = await fullScreen(t, ready, { columns: 120, rows: 35 });
  await ui.type('a', /\(%rbp\)/);
  await ui.type(':set disassembly-flavor intel\r', /ptr \[rbp/, lacks('%rbp'));
});
