// A session with an editor from beginning to end: launching, breakpoints and running.

import assert from 'node:assert/strict';
import { readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { initialized, started, TestEditor } from '../support/dap.ts';
import { compile, fixture, lineOf, scratch, writeFile } from '../support/programs.ts';
import { inTerminal } from '../support/terminal.ts';

const SOURCE = 'editor-orchard.c';
const LIBRARY = 'editor-shears.c';
const HOW = 'gcc -g -pthread -ldl';
const program = compile(SOURCE, HOW);
const line = (marker) => lineOf(SOURCE, marker);
const launch = (t, args, ...more) => started(t, 'launch', { program, args }, ...more);
const verdicts = ({ breakpoints }) => breakpoints.map(({ verified }) => verified);

test("the library's own client hits a breakpoint, whatever the file is called", async (t) => {
  const folder = join(scratch(), 'it\'s a "folder", if\nodd');
  const path = writeFile('or chard:7.c', readFileSync(fixture(SOURCE)), folder);
  const editor = new TestEditor(t);
  // Its own wait has a time limit.
  editor.waitForEvent = (name) => editor.until(() => editor.messages.find((m) => m.event === name));
  const args = ['echo', 'a b', '', '"\'$HOME', '> x\ny'];
  const env = { CROP: ' two\nlines ', HOME: null };
  const odd = compile(path, HOW, join(folder, 'an orchard'));
  const configuration = { program: './an orchard', cwd: dirname(odd), args, env };
  await editor.hitBreakpoint(configuration, { path, line: line('done') });
  await editor.stop();
  await editor.finish(3);
  assert.equal(
    editor.output('stdout'),
    `[a b][]["'$HOME][> x\ny]< two\nlines ><><${folder}>\ntotal 276\n`,
  );
});

test('breakpoints may come before launch, with lines and columns counted from 0', async (t) => {
  const editor = await initialized(t, { linesStartAt1: false, columnsStartAt1: false });
  await editor.event('initialized');
  const path = join(scratch(), 'link.c');
  symlinkSync(fixture(SOURCE), path);
  const row = line('columns') - 1;
  const column = readFileSync(path, 'utf8').split('\n')[row].indexOf('line[1]') + 'line[1] '.length;
  const breakpoints = [{ line: row, column: column - 4 }];
  const early = await editor.ask('setBreakpoints', { source: { path }, breakpoints });
  assert.deepEqual(verdicts(early), [false]);
  await editor.ask('configurationDone');
  await editor.ask('launch', { program, stopOnEntry: true, stopAtEntry: true });
  const { breakpoint } = await editor.event('breakpoint', (body) => body.breakpoint.verified);
  assert.deepEqual([breakpoint.id, breakpoint.column], [early.breakpoints[0].id, column]);
  const entry = await editor.stop();
  assert.deepEqual([entry.reason, entry.line], ['entry', line('main') - 1]);
  assert.match(editor.output('console'), /does not use stopAtEntry; its name here is stopOnEntry/);
  const places = await editor.ask('breakpointLocations', { source: { path }, line: row });
  assert.deepEqual(places.breakpoints.at(-1), { line: row, column });
  const [frame] = (await editor.move('continue')).frames;
  assert.deepEqual([frame.source.path, frame.line, frame.column], [path, row, column]);
  assert.equal(await editor.value('line[0] * 10 + line[1]'), '90');
});

test('conditions, hit counts and log messages; a restart begins the counts again', async (t) => {
  const wanted = [
    { line: 'pick', hitCondition: '% 3' },
    { line: 'add', logMessage: "row {row}: {tree->height + '}' - '}'} \\{%d}", hitCondition: '5' },
    { line: 'inner', condition: 'row > 0', hitCondition: '== 1' },
    { line: 'done', condition: 'nothing' },
    { line: 'top', hitCondition: 'often' },
  ];
  const editor = await launch(t, [], async (each) => {
    const breakpoints = await each.setBreakpoints(SOURCE, ...wanted);
    assert.deepEqual(verdicts({ breakpoints }), [true, true, true, false, false]);
    assert.match(breakpoints[3].message, /nothing/);
  });
  const where = async (stop) => [stop.line, await editor.value('row')];
  assert.deepEqual(await where(await editor.stop()), [line('inner'), '1']);
  await editor.ask('restart', { arguments: { program, args: ['echo', 'again'] } });
  assert.deepEqual(await where(await editor.stop()), [line('inner'), '1']);
  // To send the list again must not begin any count again.
  await editor.setBreakpoints(SOURCE, ...wanted);
  assert.deepEqual(await where(await editor.move('continue')), [line('pick'), '2']);
  assert.deepEqual(await where(await editor.move('continue')), [line('pick'), '5']);
  await editor.finish(3);
  assert.deepEqual(editor.output('console').match(/^row.*/gm), ['row 4: 2 {%d}', 'row 5: 2 {%d}']);
  assert.match(editor.output('stdout'), /^\[again\]/);
  assert.equal(editor.messages.filter(({ event }) => event === 'terminated').length, 1);
});

test('breakpoints in a library to come, and on functions, instructions and data', async (t) => {
  const library = compile(LIBRARY, 'gcc -g -shared -fPIC');
  const pending = {};
  const editor = await launch(t, ['load', library], async (each) => {
    Object.assign(pending, ...(await each.setBreakpoints(LIBRARY, 'prune')));
    assert.deepEqual([pending.verified, pending.reason], [false, 'pending']);
    const breakpoints = [{ name: 'pick', condition: 'row == 1' }, { name: 'pick\nkill' }];
    assert.deepEqual(verdicts(await each.ask('setFunctionBreakpoints', { breakpoints })), [
      true,
      false,
    ]);
  });
  assert.deepEqual((await editor.stop()).hitBreakpointIds, [pending.id]);
  const { breakpoint } = await editor.event('breakpoint');
  assert.deepEqual([breakpoint.id, breakpoint.verified], [pending.id, true]);
  await editor.event('module', ({ module }) => module.path === library);
  const inPick = await editor.move('continue');
  assert.deepEqual([inPick.reason, await editor.value('row')], ['function breakpoint', '1']);

  const { variablesReference } = await editor.scope('Locals', inPick.frames[1].id);
  const watch = async (what) => {
    const { dataId } = await editor.ask('dataBreakpointInfo', what);
    const set = await editor.ask('setDataBreakpoints', { breakpoints: [{ dataId }] });
    const stop = await editor.move('continue');
    assert.equal(stop.reason, 'data breakpoint');
    assert.deepEqual(stop.hitBreakpointIds, [set.breakpoints[0].id]);
    return stop.name;
  };
  assert.equal(await watch({ variablesReference, name: 'total' }), 'main');
  assert.equal(await editor.value('total'), '52');
  assert.equal(await watch({ name: 'picked' }), 'pick');
  assert.equal(await editor.value('picked'), '9');
  assert.equal((await editor.ask('dataBreakpointInfo', { name: '1 + 2' })).dataId, null);
  await editor.ask('setDataBreakpoints', { breakpoints: [] });

  const instructionReference = inPick.frames[1].instructionPointerReference;
  await editor.ask('setInstructionBreakpoints', { breakpoints: [{ instructionReference }] });
  const { reason, frames } = await editor.move('continue');
  assert.equal(reason, 'instruction breakpoint');
  assert.equal(frames[0].instructionPointerReference, instructionReference);
});

test('while the program runs: threads, breakpoints, pause, and a cancelled call', async (t) => {
  const editor = await launch(t, ['idle'], undefined, { supportsProgressReporting: true });
  await editor.event('output', ({ category }) => category === 'stdout');
  assert.equal((await editor.ask('threads')).threads.length, 1);
  await assert.rejects(editor.ask('stackTrace', { threadId: 1 }), /notStopped/);
  await editor.setBreakpoints(SOURCE, 'idle');
  assert.equal((await editor.stop()).line, line('idle'));
  await editor.setBreakpoints(SOURCE);
  // Neither waits for the other's answer.
  void editor.ask('continue', { threadId: 1 });
  assert.equal((await editor.move('pause')).reason, 'pause');

  for (const context of ['watch', 'repl']) {
    const { sequence } = editor;
    const refused = assert.rejects(editor.value('idle()', context), /cancelled/);
    const { progressId } = await editor.event(
      'progressStart',
      (body) => body.requestId === sequence,
    );
    if (context === 'repl') await editor.event('continued');
    await editor.ask('cancel', { progressId });
    await refused;
    await editor.event('progressEnd', (body) => body.progressId === progressId);
    if (context === 'watch') assert.equal(await editor.value('weigh(2)', 'watch'), '20');
  }
  assert.ok((await editor.stop()).frames.some(({ name }) => name === '<called by ldb: idle()>'));
  await editor.ask('continue', { threadId: 1 });
  await editor.ask('terminate');
  await editor.event('terminated');
});

test('threads and processes appear in one list', async (t) => {
  const atWeigh = (each) => each.setBreakpoints(SOURCE, { line: 'weigh', hitCondition: '== 1' });
  const threaded = await launch(t, ['thread'], atWeigh);
  assert.equal((await threaded.stop()).frames[1].name, 'helper');
  assert.equal((await threaded.ask('threads')).threads.length, 2);
  const { stackFrames } = await threaded.ask('stackTrace', { threadId: 1 });
  assert.equal(stackFrames.at(-1).name, 'main');

  const forking = { program, args: ['fork'], commands: ['set follow-fork-mode both'] };
  const editor = await started(t, 'launch', forking, atWeigh);
  const { threadId, frames } = await editor.stop();
  const { threads } = await editor.ask('threads');
  assert.deepEqual(
    threads.map(({ id, name }) => [id === threadId, name.replace(/ \(.*/, '')]),
    [
      [false, 'process 1, thread 1'],
      [true, 'process 2, thread 1'],
    ],
  );
  const parent = (await editor.ask('stackTrace', { threadId: threads[0].id })).stackFrames.at(-1);
  const total = async ({ id }) => {
    const { result, memoryReference } = await editor.ask('evaluate', {
      expression: 'total',
      frameId: id,
      context: 'hover',
    });
    const { data } = await editor.ask('readMemory', { memoryReference, count: 4 });
    return [result, Math.max(...Buffer.from(data, 'base64'))];
  };
  assert.deepEqual(
    [await total(parent), await total(frames[1])],
    [
      ['0', 0],
      ['4', 4],
    ],
  );
  await editor.finish(3);
});

test("the program reads from the editor's terminal, or else from nothing", async (t) => {
  const traits = { supportsRunInTerminalRequest: true };
  const begin = async (answer) => {
    const editor = await initialized(t, traits);
    const launched = editor.ask('launch', { program, args: ['read'] });
    const { seq, command, arguments: wanted } = await editor.take(({ type }) => type === 'request');
    editor.write({ type: 'response', seq: 900, request_seq: seq, command, ...answer });
    editor.write({ type: 'request', seq: 901, command: 'configurationDone' });
    return { editor, launched, wanted };
  };
  const { editor, launched, wanted } = await begin({ success: true, body: {} });
  const terminal = inTerminal(t, wanted.args[0], wanted.args.slice(1));
  await launched;
  await terminal.shows('terminal name?');
  await terminal.type('Eve\r');
  await terminal.shows('hello Eve');
  await editor.event('terminated');
  await editor.ask('disconnect');
  assert.equal(editor.output('stdout'), '');
  assert.equal((await terminal.exited).exitCode, 0);

  const refusing = await begin({ success: false, message: 'no room' });
  await refusing.editor.event('terminated');
  assert.match(refusing.editor.output('console'), /gave no terminal \(no room\)/);
  assert.match(refusing.editor.output('stdout'), /^file name\? hello nobody/);
});
