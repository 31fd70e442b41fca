// C++'s exceptions and its standard library, with g++. cxx-running.full.ts has the other builds.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import {
  checkLibrarySteps,
  checkThrows,
  LIBRARY,
  THROWS,
  UNCAUGHT,
} from '../support/cxx-running.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, lineOf, scratch } from '../support/programs.ts';
import { launch, TARGETS } from '../support/targets.ts';

const HOW = 'g++ -g -std=c++17';
const NATIVE = TARGETS.find(({ wire }) => wire === 'tracer');

test('exceptions are caught, stepped over, and unwound from calls', async (t) => {
  await checkThrows(await launch(t, NATIVE, compile(THROWS, HOW)));
});

test('an exception out of a condition stops the program, and leaves it unharmed', async (t) => {
  const d = await debug(t, compile(THROWS, HOW), `tbreak ${at(THROWS, 'contained')} if guarded(1)`);
  assert.match((await d.stop('run')).failure, /app::Failure: out of luck is thrown out/);
  await d.exits(0, 'c');
  await d.untilOutput('held 0, alive 0, in flight 0, current 0');
});

test('a watchpoint on a local ends when an exception leaves its frame', async (t) => {
  const d = await debug(t, compile(THROWS, HOW), 'tbreak deep', 'run', 'watch n');
  assert.equal((await d.stop('c')).reason, 'scope');
});

test('an uncaught exception is told, live and in a core', async (t) => {
  const program = compile(THROWS, HOW);
  const d = await debug(t, program, { isInteractive: true });
  for (const [how, exception] of Object.entries(UNCAUGHT)) {
    const stop = await d.stop(`run ${how}`);
    assert.deepEqual([stop.signal, stop.exception], ['SIGABRT', exception], how);
    await d.do('kill');
  }
  const { userFrame } = await d.stop('run second');
  assert.equal(userFrame.line, lineOf(THROWS, 'second'));
  const core = join(scratch(), 'core');
  await d.do(`gcore ${core}`);
  const dead = await debug(t, program);
  assert.match(await dead.text(`core ${core}`), /uncaught exception std::logic_error: second/);
});

test('step passes through the standard library to what it calls, unless told', async (t) => {
  const program = compile(LIBRARY, HOW);
  await checkLibrarySteps(await launch(t, NATIVE, program));
  const d = await debug(t, program, `tbreak ${at(LIBRARY, 'lambda')}`, 'run');
  assert.equal(await d.line('n', 'n', 'n'), lineOf(LIBRARY, 'applied'));
  await d.do(`tbreak ${at(LIBRARY, 'make')}`, 'c', 'set skip-standard-library off');
  assert.match((await d.stop('s')).frame.function, /^std::make_shared/);
});
