// An editor for tests of `ldb dap`. Every message that the adapter sends is checked against the
// protocol's own types, by the TypeScript compiler, when the test file ends.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { after } from 'node:test';
import { DebugClient } from '@vscode/debugadapter-testsupport';
import ts from 'typescript';
import { packageFile } from '../../src/base/paths.ts';
import { LDB } from './cli.ts';
import { fixture, lineOf, writeFile } from './programs.ts';

const capital = (word) => word[0].toUpperCase() + word.slice(1);

function typeOf({ type, event, command, success }) {
  if (type === 'event') return `${capital(event)}Event`;
  if (type === 'request') return `${capital(command)}Request`;
  return success ? `${capital(command)}Response` : 'ErrorResponse';
}

/** What the compiler finds wrong with some messages. It also finds fields that do not belong. */
export function typeErrors(messages) {
  const types = packageFile('node_modules/@vscode/debugprotocol/lib/debugProtocol');
  const lines = messages.map((each) => `check<P.${typeOf(each)}>(${JSON.stringify(each)});`);
  const head = `import type { DebugProtocol as P } from ${JSON.stringify(types)};
    declare function check<T>(message: T): void;`;
  const path = writeFile('messages.ts', [head, ...lines].join('\n'));
  const options = { strict: true, noEmit: true, types: [], lib: ['lib.es5.d.ts'] };
  const program = ts.createProgram([path], options);
  return program
    .getSemanticDiagnostics(program.getSourceFile(path))
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '));
}

const received = [];
after(() => assert.deepEqual(typeErrors(received), []));

/** All of standard output must be whole messages, numbered in order, with only whole numbers. */
function messagesIn(bytes) {
  const messages = [];
  const check = (key, value) => {
    assert.ok(typeof value !== 'number' || Number.isSafeInteger(value), `${key} is ${value}`);
    return value;
  };
  for (let rest = bytes; rest.length > 0; ) {
    const header = /^Content-Length: (\d+)\r\n\r\n/.exec(rest.toString('latin1', 0, 40));
    assert.ok(header, `this is not the protocol: ${rest.toString('utf8', 0, 100)}`);
    const end = header[0].length + Number(header[1]);
    messages.push(JSON.parse(rest.toString('utf8', header[0].length, end), check));
    assert.equal(messages.at(-1).seq, messages.length);
    rest = rest.subarray(end);
  }
  return messages;
}

export class TestEditor extends DebugClient {
  /** All that the adapter has sent. */
  messages = [];
  #taken = new Set();
  #wakers = [];
  #isClosed = false;

  constructor(t, env = {}) {
    super(process.execPath, LDB, 'ldb');
    this.child = spawn(process.execPath, [LDB, 'dap'], { env: { ...process.env, ...env } });
    const written = [];
    let errors = '';
    this.child.stdout.on('data', (bytes) => written.push(bytes));
    this.child.stderr.on('data', (bytes) => {
      errors += bytes;
    });
    this.child.stdin.on('error', () => {});
    this.connect(this.child.stdout, this.child.stdin);
    this.closed = once(this.child, 'close').then(([status]) => {
      this.#isClosed = true;
      this.#wake();
      return status;
    });
    t.after(async () => {
      if (!this.#isClosed) void this.send('disconnect', {}).catch(() => {});
      await this.closed;
      assert.equal(errors, '');
      received.push(...messagesIn(Buffer.concat(written)));
    });
  }

  #wake() {
    for (const wake of this.#wakers.splice(0)) wake();
  }

  dispatch(text) {
    const message = JSON.parse(text);
    this.messages.push(message);
    if (message.type !== 'request') super.dispatch(text);
    this.#wake();
  }

  /** Waits for something to be true of what has been sent, and gives it. */
  async until(find) {
    while (!find()) {
      assert.ok(!this.#isClosed, `the adapter ended: ${JSON.stringify(this.messages.slice(-5))}`);
      await new Promise((resolve) => this.#wakers.push(resolve));
    }
    return find();
  }

  /** The first such message that no earlier call has given, whether or not it has come yet. */
  async take(isWanted) {
    const message = await this.until(() =>
      this.messages.find((each) => !this.#taken.has(each) && isWanted(each)),
    );
    this.#taken.add(message);
    return message;
  }

  async event(name, isWanted = () => true) {
    return (await this.take(({ event, body }) => event === name && isWanted(body))).body;
  }

  /** The body of a request's response. */
  async ask(command, args = {}) {
    return (await this.send(command, args)).body;
  }

  write(message) {
    const text = JSON.stringify(message);
    this.child.stdin.write(`Content-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}`);
  }

  output(category) {
    const isWanted = ({ event, body }) => event === 'output' && body.category === category;
    return this.messages.map((each) => (isWanted(each) ? each.body.output : '')).join('');
  }

  /** Waits for the next stop at which the program has moved, and gives it with its frames. */
  async stop() {
    const isNews = ({ event, body }) =>
      event === 'terminated' || (event === 'stopped' && body.description !== 'Back at the stop');
    const { event, body } = await this.take(isNews);
    assert.equal(event, 'stopped', this.output('console') + this.output('stderr'));
    this.threadId = body.threadId;
    const { stackFrames } = await this.ask('stackTrace', { threadId: body.threadId });
    this.frameId = stackFrames[0].id;
    return { ...body, frames: stackFrames, name: stackFrames[0].name, line: stackFrames[0].line };
  }

  async move(command, args = {}) {
    await this.ask(command, { threadId: this.threadId, ...args });
    return this.stop();
  }

  /** Lets the program run to its end. */
  async finish(exitCode) {
    await this.ask('continue', { threadId: this.threadId });
    assert.deepEqual(await this.event('exited'), { exitCode });
    await this.event('terminated');
  }

  async value(expression, context = 'hover') {
    return (await this.ask('evaluate', { expression, context, frameId: this.frameId })).result;
  }

  /** Types a line in the debug console. What a slow command says comes as output instead. */
  async type(line) {
    const before = this.output('console').length;
    return (await this.value(line, 'repl')) + this.output('console').slice(before);
  }

  /** Each is a marker, or else a breakpoint with a marker as its `line`. */
  async setBreakpoints(source, ...wanted) {
    const breakpoints = wanted
      .map((each) => (typeof each === 'string' ? { line: each } : each))
      .map((each) => ({ ...each, line: lineOf(source, each.line) }));
    const path = fixture(source);
    return (await this.ask('setBreakpoints', { source: { path }, breakpoints })).breakpoints;
  }

  async children({ variablesReference }, more = {}) {
    return (await this.ask('variables', { variablesReference, ...more })).variables;
  }

  async scope(name, frameId = this.frameId) {
    return (await this.ask('scopes', { frameId })).scopes.find((each) => each.name === name);
  }
}

export async function initialized(t, traits = {}, env = {}) {
  const editor = new TestEditor(t, env);
  editor.capabilities = await editor.ask('initialize', { adapterID: 'ldb', ...traits });
  return editor;
}

/** Launches or attaches. `configure` sets breakpoints. */
export async function started(t, command, args, configure = async () => {}, traits = {}) {
  const editor = await initialized(t, traits);
  await editor.ask(command, args);
  await editor.event('initialized');
  await configure(editor);
  await editor.ask('configurationDone');
  return editor;
}
