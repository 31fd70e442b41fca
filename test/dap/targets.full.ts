// An editor's session with C++, with a linked nub, with another machine, and with a parallel job.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isNative, MACHINES } from '../../src/arch/all/machines.ts';
import { started } from '../support/dap.ts';
import { compile, FIB, lineOf, needs } from '../support/programs.ts';
import { compilerFor, needsMachine, paused } from '../support/targets.ts';

const pairs = (rows) => rows.map(({ name, value }) => `${name}=${value}`);

test('C++: containers open through their printers, and exceptions are filtered', async (t) => {
  const source = 'editor-cellar.cc';
  const editor = await started(
    t,
    'launch',
    { program: compile(source, 'g++ -g') },
    async (each) => {
      await each.setBreakpoints(source, 'taste');
      await each.ask('setExceptionBreakpoints', { filters: ['throw'] });
    },
  );
  await editor.stop();
  const [years, shelves, racks] = await editor.children(await editor.scope('Locals'));
  assert.equal(years.indexedVariables, 100_000);
  const page = await editor.children(years, { filter: 'indexed', start: 70_000, count: 2 });
  assert.deepEqual(pairs(page), ['[70000]=71980', '[70001]=71981']);
  assert.equal(await editor.value(page[1].evaluateName), '71981');
  assert.deepEqual(pairs(await editor.children(shelves)), [
    '["red"]=1',
    '["red"] #2=2',
    '["white"]=3',
  ]);
  assert.deepEqual(pairs(await editor.children(racks, { start: 1, count: 5 })), ['[1]=5', '[2]=6']);
  const set = ({ variablesReference }, name, value) =>
    editor.ask('setVariable', { variablesReference, name, value });
  await set(years, '[70000]', '100');
  await set(shelves, '["white"]', '20');

  const thrown = await editor.move('continue');
  assert.equal(thrown.reason, 'exception');
  assert.equal(thrown.frames.find(({ source }) => source).line, lineOf(source, 'throw'));
  const { exceptionId, description } = await editor.ask('exceptionInfo', { threadId: 1 });
  assert.equal(exceptionId, 'std::runtime_error');
  assert.match(description, /corked/);
  await editor.ask('setExceptionBreakpoints', {
    filters: [],
    filterOptions: [{ filterId: 'catch' }],
  });
  const caught = await editor.move('continue');
  assert.equal(caught.frames.find(({ source }) => source).name, 'main');
  await editor.ask('continue', { threadId: 1 });
  assert.deepEqual(await editor.event('exited'), { exitCode: 126 });
});

async function checkFib(t, command, args) {
  const atFib = (each) => each.ask('setFunctionBreakpoints', { breakpoints: [{ name: 'fib' }] });
  const editor = await started(t, command, args, atFib);
  assert.equal((await editor.stop()).name, 'fib');
  assert.equal((await editor.move('stepOut')).name, 'main');
  await editor.ask('continue', { threadId: 1 });
  assert.deepEqual(await editor.event('exited'), { exitCode: 0 });
}

test('a linked nub is connected to', async (t) => {
  const { address } = await paused(t, compile(FIB, 'ldb cc gcc'));
  await checkFib(t, 'attach', { connect: address, stopOnEntry: false });
});

const foreign = MACHINES.find((each) => !isNative(each) && each.names.triple);
test(`a program for ${foreign.name} is launched`, needsMachine(foreign), (t) =>
  checkFib(t, 'launch', { program: compile(FIB, `${compilerFor(foreign)} -g`) }),
);

test('the ranks of a job are threads of one session', needs('mpich'), async (t) => {
  const source = 'editor-orchard.c';
  const job = {
    program: compile(source, 'gcc -g -pthread -ldl'),
    args: ['idle'],
    launcher: 'mpirun.mpich -n 2',
  };
  const editor = await started(t, 'launch', job, (each) => each.setBreakpoints(source, 'ready'));
  const ranks = [];
  const note = async ({ threadId }) => {
    const { threads } = await editor.ask('threads');
    ranks.push(/rank (\d)/.exec(threads.find(({ id }) => id === threadId).name)[1]);
  };
  await note(await editor.stop());
  await note(await editor.move('continue'));
  assert.deepEqual(ranks.sort(), ['0', '1']);
  await editor.ask('terminate');
  await editor.event('terminated');
});
