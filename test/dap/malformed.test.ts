// Messages that are not what the protocol says get an error, and harm nothing.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MESSAGE_LIMIT, MessageReader } from '../../src/dap/link/framing.ts';
import { initialized, TestEditor, typeErrors } from '../support/dap.ts';
import { compile, FIB } from '../support/programs.ts';

const framed = (text) => `Content-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}`;

test('the check of types finds a missing field, a wrong one and an extra one', () => {
  const exited = (body) => ({ seq: 1, type: 'event', event: 'exited', body });
  const bodies = [{ exitCode: 0 }, {}, { exitCode: '0' }, { exitCode: 0, signal: 9 }];
  assert.equal(typeErrors(bodies.map(exited)).length, 3);
});

test('the reader finds the next message after a bad one, however the bytes are split', () => {
  const bad = [
    framed('{"a":'),
    framed(''),
    'Content-Length: 9\r\n\r\n{}',
    'Content-Length: 3\r\n\r\n{"long":1}',
    'Content-Length: -1\r\n\r\n{}',
    'Content-Type: text\r\n\r\n',
    `Content-Length: ${MESSAGE_LIMIT + 1}\r\n\r\n{}`,
    'x'.repeat(3000),
  ];
  const good = `Content-Type: json\r\n${framed('"é"')}`;
  const bytes = Buffer.from(good + bad.map((each) => each + framed('"é"')).join(''));
  for (const size of [1, 7, bytes.length]) {
    const seen = [];
    const reader = new MessageReader({
      message: (message) => seen.push(message),
      malformed: () => seen.push('!'),
    });
    for (let at = 0; at < bytes.length; at += size) reader.take(bytes.subarray(at, at + size));
    assert.equal(seen.join(''), `é${'!é'.repeat(bad.length)}`);
  }
});

test('each bad message is refused, and the stop is still there', async (t) => {
  await assert.rejects(new TestEditor(t).ask('threads'), /initialize must come first/);
  const editor = await initialized(t);
  const program = compile(FIB);
  const refusals = async (cases) => {
    for (const [command, args, pattern] of cases)
      await assert.rejects(editor.ask(command, args), pattern, command);
  };
  await refusals([
    ['launch', {}, /needs a program/],
    ['launch', { program: '/no/such/program' }, /no such file/],
    ['launch', { program, args: 'a b' }, /args must be a list/],
    ['launch', { program, env: { 'A=B': '' } }, /variable named/],
    ['launch', { program, cwd: '/no/such/folder' }, /cannot enter/],
    ['launch', { program, pid: 7 }, /pid is for attach/],
    ['attach', { pid: 7, core: 'core' }, /just one of/],
    ['attach', { pid: '7; ls' }, /process id/],
    ['attach', { resume: true }, /no program is waiting/],
    ['next', { threadId: 1 }, /no stopped program/],
    ['restart', {}, /launched/],
  ]);
  await editor.ask('launch', { program, stopOnEntry: true });
  await editor.ask('configurationDone');
  const { frames } = await editor.stop();

  const huge = { seq: 800, type: 'request', command: 'evaluate', pad: 'x'.repeat(MESSAGE_LIMIT) };
  for (const text of ['{"seq":', 'null', '[]', '{"type":"request"}', JSON.stringify(huge)]) {
    editor.child.stdin.write(framed(text));
    const { message } = await editor.take(({ request_seq: seq }) => seq === 0 || seq === 800);
    assert.match(message, /not JSON|must have a type|at most/);
  }
  await refusals([
    ['constructor', {}, /no constructor request/],
    ['stepBack', { threadId: 1 }, /no stepBack request/],
    ['launch', { program }, /has a program already/],
    ['stackTrace', { threadId: '1' }, /whole number/],
    ['stackTrace', { threadId: 1, startFrame: -1 }, /at least 0/],
    ['variables', { variablesReference: 999 }, /no variable/],
    ['evaluate', [1], /must be an object/],
    ['evaluate', { expression: '{', context: 'hover' }, /./],
    ['setBreakpoints', { source: { path: FIB }, breakpoints: [{ line: 0 }] }, /at least 1/],
    ['setBreakpoints', { source: { path: 'a\0b' } }, /zero byte/],
    ['setBreakpoints', { source: { path: 'file://host/a%2F' } }, /not a file on this machine/],
    ['readMemory', { memoryReference: 'main()', count: 1 }, /not an address/],
    ['readMemory', { memoryReference: '0x10', count: 2 ** 40 }, /at most/],
    ['disassemble', { memoryReference: '0x10', instructionCount: 2 ** 30 }, /at most/],
  ]);
  assert.deepEqual((await editor.ask('stackTrace', { threadId: 1 })).stackFrames, frames);
  await editor.ask('continue', { threadId: 1 });
  assert.deepEqual(await editor.event('exited'), { exitCode: 0 });
});
