// Keeping the editor's idea of whether the program runs, is stopped or has ended, true.
//
// A stop is told not when its record comes but once the engine is idle, since a breakpoint's
// actions may resume the program. It is told even with no record, as when a suspended call returns.

import { constants } from 'node:os';
import type { DebugProtocol } from '@vscode/debugprotocol';
import { harmless } from '../../base/text.ts';
import type { EngineRecord, Session, Status, StopReason, StopRecord } from '../../engine/index.ts';
import type { Editor } from '../link/editor.ts';
import type { Terminal } from '../link/terminal.ts';
import type { Breakpoints } from './breakpoints.ts';
import type { ThreadPlace, Threads } from './threads.ts';

/** How long a program that the editor did not resume may run before the editor is told. */
const UNTOLD_RUN_MS = 500;

const REASONS: Record<StopReason, string> = {
  breakpoint: 'breakpoint',
  watch: 'data breakpoint',
  scope: 'data breakpoint',
  catch: 'exception',
  signal: 'exception',
  exception: 'exception',
  panic: 'exception',
  step: 'step',
  finish: 'step',
  unwound: 'step',
  interrupt: 'pause',
  attach: 'pause',
};

const GROUP_REASONS: Record<string, string> = {
  function: 'function breakpoint',
  instruction: 'instruction breakpoint',
};

export interface FramePlace extends ThreadPlace {
  index: number;
}

export interface StopNeeds {
  editor: Editor;
  session: Session;
  terminal: Terminal;
  threads: Threads;
  breakpoints: Breakpoints;
  /** Ends the life of every frame's and variable's number. */
  forgetReferences(): void;
}

type Cause = Pick<DebugProtocol.StoppedEvent['body'], 'reason' | 'description' | 'text'>;

export class Stops {
  /** What the editor believes. It hears of no stop or end until it has finished configuring. */
  shown: 'configuring' | 'running' | 'stopped' | 'ended' = 'configuring';
  /** Whether a stop is the one that `stopOnEntry` asks for. */
  isEntry: (breakpoints: number[]) => boolean = () => false;
  /** Of the stop that the editor was last told of, if it was at a signal or a catchpoint. */
  exception: { threadId: number; record: StopRecord; text: string; event: string } | undefined;
  /** It goes up whenever the program is found to have moved. */
  serial = 0;
  private known: { stop: Status['stop']; depth: number } = { stop: undefined, depth: 0 };
  private record: StopRecord | undefined;
  private exit: { code: number; isOfFirst: boolean } | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly parts: StopNeeds) {
    const { session } = parts;
    session.observe(() => {
      if (session.status.isRunningLong) {
        this.timer ??= setTimeout(() => this.tellRunning(), UNTOLD_RUN_MS);
        return;
      }
      clearTimeout(this.timer);
      this.timer = undefined;
    });
  }

  /** Before a program is started or attached to. */
  reset(): void {
    this.shown = 'configuring';
    this.record = undefined;
    this.exit = undefined;
    this.parts.forgetReferences();
  }

  note(record: EngineRecord): void {
    if (record.type === 'stop') this.record = record;
    if (record.type !== 'exit') return;
    if (record.process === this.record?.process) this.record = undefined;
    const numbers: Record<string, number> = constants.signals;
    const code = 'code' in record ? record.code : 128 + (numbers[record.signal] ?? 0);
    if (!this.exit?.isOfFirst) this.exit = { code, isOfFirst: (record.process ?? 1) === 1 };
  }

  /** Moves the engine's focus, which is not then taken for a new stop. Use it within a turn. */
  focusOn({ process, thread, index }: FramePlace): void {
    const { session } = this.parts;
    session.chooseProcess(process);
    session.chooseFrame(index, thread);
    this.known = { stop: session.status.stop, depth: session.status.depth };
  }

  /** Where the engine's focus is. */
  get focus(): FramePlace {
    const { number, focus } = this.parts.session.status;
    return { process: number, ...focus };
  }

  tellRunning(): void {
    if (this.shown !== 'stopped') return;
    this.shown = 'running';
    const threadId = this.parts.threads.idOf(this.focus);
    this.parts.editor.tell('continued', { threadId, allThreadsContinued: true });
  }

  /** Use it within a turn. */
  async tellChanges(): Promise<void> {
    const { session, editor, threads, breakpoints } = this.parts;
    const { status } = session;
    if (this.shown === 'configuring') return;
    if (!status.isAnyLive) return this.tellEnd();
    // The current process may have ended, and left the others stopped.
    const other = status.process ? undefined : status.liveProcesses[0];
    if (other) session.chooseProcess(other.number);
    const { record, known } = this;
    const { stop, depth } = status;
    const hasMoved = stop !== known.stop;
    this.record = undefined;
    if (this.shown === 'stopped' && !hasMoved) return;
    this.tellRunning();
    this.known = { stop, depth };
    if (hasMoved) {
      this.serial++;
      this.parts.forgetReferences();
    }
    const isOld = record ? record.reason === 'unwound' : !hasMoved || depth < known.depth;
    const events = isOld ? [] : (stop?.events ?? []);
    const hit = events.flatMap(({ breakpoint }) => breakpoint ?? []);
    const cause = this.causeOf(events, hit, record);
    const ids = hit.flatMap((number) => breakpoints.find(number)?.id ?? []);
    const threadId = threads.idOf({ ...this.focus, ...(record && { thread: record.thread }) });
    const isException = record && cause.reason === 'exception';
    const caught = session.views.breakpointRows().find(({ id }) => id === hit[0]);
    const event = caught?.locationText ?? 'catch';
    this.exception = isException ? { threadId, record, text: cause.text ?? '', event } : undefined;
    try {
      await breakpoints.repeatCounts(hit);
      await threads.refresh();
    } finally {
      this.shown = 'stopped';
      editor.tell('stopped', {
        ...cause,
        threadId,
        allThreadsStopped: true,
        ...(ids.length > 0 && { hitBreakpointIds: ids }),
      });
    }
  }

  private causeOf(
    events: NonNullable<Status['stop']>['events'],
    hit: number[],
    record: StopRecord | undefined,
  ): Cause {
    const [first] = events;
    if (!first)
      return { reason: 'step', description: record ? 'The call was unwound' : 'Back at the stop' };
    if (this.isEntry(hit)) return { reason: 'entry' };
    const group = this.parts.breakpoints.find(hit[0] ?? 0)?.identity?.group ?? '';
    const reason = Object.hasOwn(GROUP_REASONS, group) ? GROUP_REASONS[group] : undefined;
    const cause = { reason: reason ?? REASONS[first.reason] };
    const isPlain = events.length === 1 && /breakpoint|step|finish|interrupt/.test(first.reason);
    if (isPlain) return cause;
    const text = harmless(events.map((each) => each.text).join('; '));
    return { ...cause, description: text, text };
  }

  private async tellEnd(): Promise<void> {
    if (this.shown === 'ended') return;
    const { editor } = this.parts;
    this.shown = 'ended';
    this.parts.forgetReferences();
    this.parts.threads.forget();
    // An editor may kill its adapter as soon as it hears of the end.
    await this.parts.terminal.flush();
    if (this.exit) editor.tell('exited', { exitCode: this.exit.code });
    this.exit = undefined;
    editor.tell('terminated');
  }
}
