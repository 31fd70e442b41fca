// The prompt for commands: a line at a time, the lines of a block, or a pasted script.

import { plural } from '../../base/text.ts';
import type { Session } from '../../engine/index.ts';
import type { PaneName } from '../keymap/keymap.ts';
import type { ConsolePane } from '../panes/console.ts';
import type { Prompt } from '../prompt/prompt.ts';
import type { Commands } from './commands.ts';

export interface CommandPromptHost {
  readonly session: Session;
  readonly prompt: Prompt;
  readonly commands: Commands;
  readonly panes: { Console: ConsolePane };
  readonly chosen: PaneName;
  changed(): void;
}

export class CommandPrompt {
  /** The pasted lines that have yet to run. */
  private pasted: string[] = [];
  /** The editor holds a paste's last line, which is to run after the others. */
  private holdsEndOfPaste = false;
  private isRunningPaste = false;

  constructor(private readonly host: CommandPromptHost) {}

  open(): void {
    this.host.prompt.open({
      label: '',
      answer: (text) => this.enter(text),
      cancelled: () => this.abandon(),
    });
  }

  private abandon(): void {
    const { session, panes } = this.host;
    this.holdsEndOfPaste = false;
    if (session.status.openBlocks === 0) return;
    session.abandonBlock();
    panes.Console.note('the block was abandoned, and none of it has run');
  }

  /** It stays open while the console is chosen, and until a block has its `end`. */
  private reopen(): void {
    const { session, prompt, chosen } = this.host;
    if (!prompt.question && (chosen === 'Console' || session.status.openBlocks > 0)) this.open();
  }

  private async enter(text: string): Promise<void> {
    const { session, commands } = this.host;
    const line = text || session.repeated;
    const followsPaste = this.holdsEndOfPaste && this.isRunningPaste;
    this.holdsEndOfPaste = false;
    if (followsPaste && text) this.pasted.push(text);
    const giving = line && !followsPaste ? commands.giveTyped(line) : undefined;
    this.reopen();
    await giving;
  }

  /** Whole lines run, one after another. What follows the last newline waits for Enter. */
  async paste(text: string): Promise<void> {
    const { prompt } = this.host;
    if (!prompt.question) this.open();
    if (prompt.question?.label || !/[\r\n]/.test(text)) return prompt.paste(text);
    const { text: typed, cursor } = prompt.editor;
    const lines = (typed.slice(0, cursor) + text + typed.slice(cursor)).split(/\r\n?|\n/);
    const last = lines.pop()?.trim() ?? '';
    prompt.editor.set(last);
    this.holdsEndOfPaste = !!last;
    if (!last) prompt.close(true);
    this.pasted = [...this.pasted, ...lines.map((line) => line.trim()).filter(Boolean)];
    this.reopen();
    if (!this.isRunningPaste) await this.runPasted();
  }

  /** As a script would, the lines go on from a breakpoint; but not from a signal or Ctrl-C. */
  private async runPasted(): Promise<void> {
    const { commands, prompt, panes } = this.host;
    const { typeAhead } = commands;
    const first = commands.keystroke ?? typeAhead.now;
    const { alarms } = typeAhead;
    let keystroke = first;
    this.isRunningPaste = true;
    for (let line = this.pasted.shift(); line; line = this.pasted.shift()) {
      prompt.history.add(line);
      const hasRun = await commands.giveTyped(line, keystroke);
      keystroke = typeAhead.alarms === alarms ? typeAhead.now : first;
      const dropped = hasRun ? [] : this.pasted.splice(0);
      if (dropped.length > 0)
        panes.Console.note(`dropped the rest of the paste: ${plural(dropped.length, 'line')}`);
    }
    this.isRunningPaste = false;
    this.reopen();
    this.host.changed();
  }
}
