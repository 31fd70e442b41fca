// The editor at the other end of the link: its requests, and what is sent to it.

import { PassThrough, type Readable, type Writable } from 'node:stream';
import { DebugSession, Event, Response } from '@vscode/debugadapter';
import type { DebugProtocol } from '@vscode/debugprotocol';
import { harmless } from '../../base/text.ts';
import { Fields, isObject } from './fields.ts';
import { MessageReader } from './framing.ts';

/** The longest wait that a timer can be set for. */
const FOR_EVER_MS = 2 ** 31 - 1;

interface Events {
  initialized: DebugProtocol.InitializedEvent;
  capabilities: DebugProtocol.CapabilitiesEvent;
  process: DebugProtocol.ProcessEvent;
  stopped: DebugProtocol.StoppedEvent;
  continued: DebugProtocol.ContinuedEvent;
  exited: DebugProtocol.ExitedEvent;
  terminated: DebugProtocol.TerminatedEvent;
  thread: DebugProtocol.ThreadEvent;
  output: DebugProtocol.OutputEvent;
  breakpoint: DebugProtocol.BreakpointEvent;
  module: DebugProtocol.ModuleEvent;
  invalidated: DebugProtocol.InvalidatedEvent;
  progressStart: DebugProtocol.ProgressStartEvent;
  progressUpdate: DebugProtocol.ProgressUpdateEvent;
  progressEnd: DebugProtocol.ProgressEndEvent;
}

type Ability = keyof DebugProtocol.InitializeRequestArguments & `supports${string}`;

/** Enough of a request to answer it. */
export type Asked = Pick<DebugProtocol.Request, 'seq' | 'command'>;

export class Editor extends DebugSession {
  /** The arguments of its `initialize`. */
  traits = new Fields({}, 'arguments');
  private onRequest: (request: DebugProtocol.Request) => void = () => {};

  listen(input: Readable, output: Writable, onRequest: typeof this.onRequest): void {
    this.onRequest = onRequest;
    // The library writes, and matches responses with requests, but is given nothing to read.
    this.start(new PassThrough(), output);
    const reader = new MessageReader({
      message: (message) => this.receive(message),
      malformed: (problem, start) => this.refuseText(problem, start),
    });
    input.on('data', (bytes: Buffer) => reader.take(bytes));
  }

  /** The library would exit on a failure of the link, before the program had been left to wait. */
  override shutdown(): void {}

  protected override dispatchRequest(request: DebugProtocol.Request): void {
    this.onRequest(request);
  }

  private receive(message: unknown): void {
    const { type, seq, command } = isObject(message) ? message : ({} as Record<string, unknown>);
    const asked = {
      seq: Number.isSafeInteger(seq) ? Number(seq) : 0,
      command: typeof command === 'string' ? command : '',
    };
    const isRequest = type === 'request' && asked.seq === seq && asked.command !== '';
    if (isRequest || type === 'response')
      this.handleMessage(message as DebugProtocol.ProtocolMessage);
    else this.refuse(asked, 'a request must have a type, a whole number as seq, and a command');
  }

  /** The editor may be waiting for an answer, so what can be made out of the request is used. */
  private refuseText(problem: string, start: string): void {
    const seq = Number(/"seq"\s*:\s*(\d{1,9})\b/.exec(start)?.[1] ?? 0);
    const command = /"command"\s*:\s*"(\w+)"/.exec(start)?.[1] ?? '';
    this.refuse({ seq, command }, problem);
  }

  can(ability: Ability): boolean {
    return this.traits.raw(ability) === true;
  }

  answer(asked: Asked, body: unknown): void {
    this.sendResponse({ ...new Response({ ...asked, type: 'request' }), body });
  }

  /** `code` is one of the words that the protocol defines, such as `cancelled`. */
  refuse(asked: Asked, problem: string, code?: string): void {
    const text = harmless(problem);
    // Braces in a format would be taken for a variable.
    const words = /[{}]/.test(text) ? { format: '{_text}', variables: { _text: text } } : {};
    const error: DebugProtocol.Message = { id: 1, format: text, ...words };
    const response = new Response({ ...asked, type: 'request' }, code ?? text);
    this.sendResponse({ ...response, body: { error } });
  }

  tell<Name extends keyof Events>(name: Name, body?: Events[Name]['body']): void {
    this.sendEvent(new Event(name, body));
  }

  /** Puts a line of ldb's own in the debug console. */
  say(text: string, more: Partial<DebugProtocol.OutputEvent['body']> = {}): void {
    this.tell('output', { category: 'console', ...more, output: `${harmless(text)}\n` });
  }

  runInTerminal(
    args: DebugProtocol.RunInTerminalRequestArguments,
  ): Promise<DebugProtocol.Response> {
    return new Promise((resolve) => this.runInTerminalRequest(args, FOR_EVER_MS, resolve));
  }
}
