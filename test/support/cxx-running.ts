// Checks of exceptions and of stepping through the standard library, for any build on any target.
// The truth is in the fixtures' sources, and in what they print.

import assert from 'node:assert/strict';
import { at, lineOf } from './programs.ts';

export const THROWS = 'cxxrun_throws.cpp';
export const LIBRARY = 'cxxrun_library.cpp';

const FAILURE = { type: 'app::Failure', message: 'out of luck' };

/** By the argument that makes the program end with it. */
export const UNCAUGHT = {
  custom: { type: 'app::Custom', message: 'its own words' },
  number: { type: 'int', message: '42' },
  text: { type: 'char const*', message: 'plain text' },
  sealed: FAILURE,
  stored: { type: 'std::out_of_range', message: 'kept' },
  second: { type: 'std::logic_error', message: 'second' },
  abort: undefined,
};

/** An optimiser may have begun the handler's first statement before the runtime is told of it. */
function assertInHandler({ frame, exception }) {
  assert.equal(frame.function, 'main');
  assert.ok([0, 1].includes(frame.line - lineOf(THROWS, 'handler')), `line ${frame.line}`);
  assert.deepEqual(exception, FAILURE);
}

/** `d` is stopped before main. `runsDestructors` is whether unwinding a call can do that. */
export async function checkThrows(d, { runsDestructors = true, isOptimized = false } = {}) {
  await d.do(`tbreak ${at(THROWS, 'contained')}`, 'c');
  for (const call of ['guarded(1)', 'again()']) {
    const { reason, depth, exception } = await d.stop(`p ${call}`);
    assert.deepEqual([reason, depth, exception], ['exception', 1, FAILURE]);
    const text = await d.text('unwind');
    assert.equal(/destructors/.test(text), !runsDestructors, text);
    if (!runsDestructors) await d.do('p held = 0', 'p alive = 0');
    await d.expectValues({ held: '0', alive: '0' });
    if (!runsDestructors) break;
  }
  assert.equal(await d.value('contained(1)'), '-1');

  let over = await d.stop('n');
  // gcc's optimised code has a statement for `try` itself.
  if (over.frame.line === lineOf(THROWS, 'guarded') - 1 && !over.exception)
    over = await d.stop('n');
  assert.deepEqual([over.frame.line, over.exception], [lineOf(THROWS, 'guarded'), undefined]);
  assertInHandler(await d.stop('n'));
  if (!isOptimized) assert.match(await d.text('n', 'p e.what()'), /"out of luck"/);

  const finished = await d.stop('tbreak guarded', 'c', 'finish');
  assertInHandler(finished);
  assert.equal(finished.returned, undefined);
  assertInHandler(await d.stop('tbreak guarded', 'c', `until ${at(THROWS, 'contained')}`));

  await d.do('tbreak guarded', 'c');
  const thrown = await d.stop('tcatch throw', 'c');
  assert.deepEqual([thrown.reason, thrown.exception], ['catch', FAILURE]);
  assert.equal((await d.frames())[1].line, lineOf(THROWS, 'throws'));
  assertInHandler(await d.stop('n'));

  // The guard's destructor catches a char on the way.
  await d.do('tbreak guarded', 'c');
  assert.deepEqual((await d.stop('tcatch catch ^app::', 'c')).exception, FAILURE);
  assert.equal((await d.functions())[1], 'main');
  const rethrown = await d.stop('tcatch rethrow', 'c');
  const isBlind = /thread pointer unavailable/.test(await d.value('errno').catch(String));
  assert.deepEqual([rethrown.reason, rethrown.exception], ['catch', isBlind ? undefined : FAILURE]);

  await d.do('c');
  await d.wrote('held 0, alive 0, in flight 0, current 0');
}

/** `d` is stopped before main. `step` must come to each of the user's lines, and to no others. */
export async function checkLibrarySteps(d) {
  await d.do(`tbreak ${at(LIBRARY, 'push')}`, 'c');
  const lines = new Set();
  while (!lines.has(lineOf(LIBRARY, 'end'))) {
    const { frame } = await d.stop('s');
    assert.ok(frame.file.endsWith(LIBRARY), `${frame.function} in ${frame.file}`);
    lines.add(frame.line);
  }
  const markers = ['total', 'apply', 'lambda', 'applied', 'constructor', 'visit'];
  assert.deepEqual(
    markers.filter((marker) => !lines.has(lineOf(LIBRARY, marker))),
    [],
  );
}

export const CALLS = 'cxxrun_calls.cpp';

/** `d` is stopped before main, and `printed` is what the program writes when it is run alone. */
export async function checkCalls(d, printed) {
  await d.do('tbreak ready', 'c', 'up');
  const table = Object.fromEntries(
    [...printed.matchAll(/^(.*) => (.*)$/gm)].map(([, expression, value]) => [
      expression,
      value === '0' ? /^(0|false)$/ : value,
    ]),
  );
  assert.ok(Object.keys(table).length > 30);
  await d.expectValues(table);
  const { returned } = await d.stop('tbreak make', 'c', 'finish');
  assert.match(returned.text, /^\{n = 42,/);
}
