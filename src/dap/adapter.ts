// The debug adapter: it gives each of an editor's requests to its handler, and answers it once.

import type { Readable, Writable } from 'node:stream';
import type { DebugProtocol } from '@vscode/debugprotocol';
import { LdbError, messageOf } from '../base/errors.ts';
import { deferred } from '../base/pending.ts';
import { Editor } from './link/editor.ts';
import { Fields } from './link/fields.ts';
import { breakpointRequests } from './requests/breakpoints.ts';
import { CAPABILITIES } from './requests/capabilities.ts';
import { consoleRequests } from './requests/console.ts';
import { dataBreakpointRequests } from './requests/data-breakpoints.ts';
import { disconnect, terminate } from './requests/ending.ts';
import { memoryRequests } from './requests/memory.ts';
import type { Handler, Request } from './requests/request.ts';
import { interrupt, runningRequests } from './requests/running.ts';
import { stackRequests } from './requests/stack.ts';
import { Starter } from './requests/starting.ts';
import { variableRequests } from './requests/variables.ts';
import { buildParts } from './state/parts.ts';
import { NotStopped } from './state/turns.ts';

/** These end whatever is under way, which could otherwise keep them waiting for ever. */
const ENDING = ['terminate', 'restart', 'disconnect'];
/** These only wait or look, so they can be given up halfway. */
const CANCELLABLE =
  'launch attach restart evaluate completions stackTrace variables readMemory disassemble'.split(
    ' ',
  );

const CANCEL_AGAIN_MS = 500;

interface Unanswered {
  asked: DebugProtocol.Request;
  controller: AbortController;
  hasBegun: boolean;
}

export class Adapter {
  private readonly editor = new Editor();
  private readonly parts = buildParts(this.editor);
  private readonly handlers: Map<string, Handler>;
  private readonly unanswered = new Set<Unanswered>();
  private readonly disconnected = deferred<void>();
  private isInitialized = false;

  /** `startupCommands` are run before a program is loaded. */
  constructor(startupCommands: string[]) {
    const starter = new Starter(this.parts, startupCommands);
    const handlers: Record<string, Handler> = {
      initialize: (_, { args }) => {
        if (this.isInitialized) throw new LdbError('initialize has been sent already');
        args.choice('pathFormat', ['path', 'uri']);
        this.editor.traits = args;
        this.isInitialized = true;
        starter.expectLaunch();
        return CAPABILITIES;
      },
      launch: (_, request) => starter.launch(request),
      attach: (_, request) => starter.attach(request),
      configurationDone: (_, request) => starter.configurationDone(request),
      restart: (_, request) => starter.restart(request),
      terminate,
      disconnect: async (parts, { args, afterwards }) => {
        await disconnect(parts, args, starter.hasAttached);
        afterwards(() => this.disconnected.resolve());
      },
      cancel: (_, { args }) => this.cancel(args),
      ...runningRequests,
      ...breakpointRequests,
      ...dataBreakpointRequests,
      ...stackRequests,
      ...variableRequests,
      ...consoleRequests,
      ...memoryRequests,
    };
    this.handlers = new Map(Object.entries(handlers));
  }

  /** Resolved once the editor has disconnected. */
  serve(input: Readable, output: Writable): Promise<void> {
    this.editor.listen(input, output, (request) => this.receive(request));
    return this.disconnected.promise;
  }

  /** Resolved once all the requests so far have been served. */
  served(): Promise<void> {
    return new Promise((resolve) => this.parts.turns.inOrder(async () => resolve()));
  }

  /** `how` says what becomes of a program that is still there, as for a session. */
  async close(how: 'wait' | 'hangup'): Promise<void> {
    const { session, commands, terminal, stops } = this.parts;
    stops.shown = 'configuring';
    await session.close(how);
    await commands.done;
    await terminal.flush();
  }

  private receive(asked: DebugProtocol.Request): void {
    const { turns, stops, session } = this.parts;
    const { command } = asked;
    const request = { asked, controller: new AbortController(), hasBegun: false };
    const isAtOnce =
      command === 'cancel' ||
      (command === 'pause' && session.status.isBusy && stops.shown === 'running');
    if (ENDING.includes(command)) this.clearTheWay();
    this.unanswered.add(request);
    if (isAtOnce) void this.carryOut(request, () => {});
    else turns.inOrder((release) => this.carryOut(request, release));
  }

  private clearTheWay(): void {
    for (const each of this.unanswered) if (each.hasBegun) this.abort(each);
    // A program that is just running keeps nothing waiting, unlike a script or a lost link.
    if (!this.parts.session.status.isRunningLong) interrupt(this.parts);
  }

  private async carryOut(request: Unanswered, release: () => void): Promise<void> {
    const { editor, parts } = this;
    const { asked, controller } = request;
    if (!this.unanswered.has(request)) return; // it was cancelled while it waited
    request.hasBegun = true;
    const endProgress = parts.progress.follow(asked);
    const later: Parameters<Request['afterwards']>[0][] = [];
    try {
      const handler = this.handlers.get(asked.command);
      if (!handler) throw new LdbError(`ldb has no ${asked.command} request`);
      if (!this.isInitialized && !['initialize', 'disconnect'].includes(asked.command))
        throw new LdbError('initialize must come first');
      const args = new Fields(asked.arguments, 'arguments');
      const afterwards: Request['afterwards'] = (work) => void later.push(work);
      const body = await handler(parts, {
        args,
        cancelled: controller.signal,
        release,
        afterwards,
      });
      editor.answer(asked, body);
    } catch (error) {
      if (process.env.LDB_TRACE && !(error instanceof LdbError)) console.error(error);
      if (error instanceof NotStopped) editor.refuse(asked, error.message, 'notStopped');
      else if (controller.signal.aborted) editor.refuse(asked, 'cancelled');
      else editor.refuse(asked, messageOf(error));
    }
    this.unanswered.delete(request);
    endProgress();
    try {
      for (const work of later) await work();
    } catch (error) {
      editor.say(messageOf(error), { category: 'stderr' });
    }
  }

  private cancel(args: Fields): void {
    const { progress, session } = this.parts;
    const progressId = args.text('progressId') ?? '';
    const behind = progress.requestOf(progressId);
    if (behind === undefined && progress.isShown(progressId)) session.cancelBackground();
    const numbers = [args.integer('requestId'), behind];
    for (const each of this.unanswered) if (numbers.includes(each.asked.seq)) this.abort(each);
  }

  private abort(request: Unanswered): void {
    const { asked, controller, hasBegun } = request;
    if (!hasBegun) {
      this.unanswered.delete(request);
      this.editor.refuse(asked, 'cancelled');
    } else if (CANCELLABLE.includes(asked.command) && !controller.signal.aborted) {
      controller.abort();
      // Its turn may be yet to come, or it may be just about to make a call.
      const insist = (): void => {
        if (!this.unanswered.has(request)) return;
        this.parts.turns.cancel();
        setTimeout(insist, CANCEL_AGAIN_MS);
      };
      insist();
    }
  }
}
