// Typing to the program: saying how when it waits for input, and keeping what is being typed to it
// from turning into the debugger's keys when it stops.

import type { EngineRecord, Session } from '../../engine/index.ts';
import { digitOf, type Keymap, type PaneName } from '../keymap/keymap.ts';
import type { ConsolePane } from '../panes/console.ts';
import type { ProgramPane } from '../panes/program.ts';
import type { Prompt } from '../prompt/prompt.ts';

/** How often a running program is looked at, to see whether it waits for input. */
const POLL_MS = 400;

export interface ProgramInputHost {
  readonly session: Session;
  readonly keymap: Keymap;
  readonly prompt: Prompt;
  readonly panes: { Console: ConsolePane; Program: ProgramPane };
  readonly chosen: PaneName;
  choose(name: PaneName): void;
  changed(): void;
}

export class ProgramInput {
  private advice: string | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly host: ProgramInputHost) {
    host.session.observe(() => {
      if (host.session.status.isRunningLong) this.timer ??= setInterval(this.poll, POLL_MS).unref();
      else this.advice = undefined;
    });
  }

  /** How to type to the program, if it seems to be waiting for that. */
  get hint(): string | undefined {
    return this.host.session.status.isRunningLong ? this.advice : undefined;
  }

  /** The key that leaves the program's terminal, where Esc is the program's. */
  get leaveKey(): string | undefined {
    return this.host.keymap.keysFor('leave').find((key) => key !== 'Esc');
  }

  /** A program that polls, or is on another machine, gives no sign but a line left unfinished. */
  private readonly poll = (): void => {
    const { session, panes, changed } = this.host;
    const { status } = session;
    if (!status.isRunningLong) {
      clearInterval(this.timer);
      this.timer = undefined;
    }
    const before = this.advice;
    const press = `press ${digitOf('Program')} to type to`;
    if (!status.isRunningLong || !status.process?.wasStarted) this.advice = undefined;
    else if (status.isReadingTerminal)
      this.advice = `the program is waiting for input; ${press} it`;
    else this.advice = panes.Console.transcript.endsInMidLine ? `${press} the program` : undefined;
    if (this.advice !== before) changed();
  };

  /** A stop brings the source forward. Unless the user asked for it, keys stay the program's. */
  take(record: EngineRecord): void {
    const { host } = this;
    if (host.chosen !== 'Program' || (record.type !== 'stop' && record.type !== 'exit')) return;
    const { Program } = host.panes;
    const isAnothersEnd = record.type === 'exit' && record.process !== Program.typedTo;
    if (isAnothersEnd && record.process && host.session.status.isAnyLive) return;
    const isAskedFor = record.type === 'stop' && record.reason === 'interrupt';
    const isTyping = Program.isBeingTypedTo && !isAskedFor && !host.prompt.question;
    Program.isBeingTypedTo = false;
    if (record.type === 'stop') host.choose('Source');
    if (isTyping) this.holdKeys(record.type === 'exit');
  }

  /** The text is sent a line at a time, so a key that was meant for ldb does no harm either. */
  private holdKeys(hasEnded: boolean): void {
    const { session, prompt, panes } = this.host;
    // The stop may be another process's.
    const { typedTo } = panes.Program;
    // Esc is an everyday key of a program that has the whole screen.
    const leave = panes.Program.isFullScreen ? this.leaveKey : undefined;
    const state = hasEnded ? 'has ended' : 'has stopped; Enter sends a line';
    prompt.open({
      label: session.status.isSeveral ? `to process ${typedTo}` : 'to the program',
      hint: `${leave ?? 'Esc'} gives the keys back to ldb; the program ${state}`,
      answer() {},
      intercept(key) {
        const isEnd = key === 'Ctrl-D' && !prompt.editor.text;
        if (isEnd) session.typeToProgram('\x04', typedTo);
        if (key === 'Enter') {
          session.typeToProgram(`${prompt.editor.text}\r`, typedTo);
          prompt.editor.set('');
        }
        return key === 'Enter' || (key === 'Esc' && !!leave);
      },
    });
  }
}
