// The one dispatcher behind every front end. Commands run one at a time, in the order given.

import { LdbError } from '../../base/errors.ts';
import { readText } from '../../base/files.ts';
import { splitLines } from '../../base/text.ts';
import { Unwound } from '../calls/calls.ts';
import { Task } from '../queue/task.ts';
import { Ended } from '../records/ended.ts';
import type { CommandNeeds } from './command.ts';
import { parseCommand } from './table.ts';

const SCRIPT_DEPTH_LIMIT = 50;

export class Dispatcher {
  private scriptDepth = 0;
  private repeatable: string | undefined;

  constructor(private readonly parts: CommandNeeds) {}

  /** What an empty line at a prompt stands for. */
  get repeated(): string {
    return this.repeatable ?? '';
  }

  async execute(line: string, origin = ''): Promise<boolean> {
    if (this.mayJumpQueue(line)) return this.perform(line, new Task(origin));
    return (await this.parts.queue.enqueue(() => this.runNow(line, origin))) ?? false;
  }

  /** Whether the program is running on, and the command need not wait for it to stop. */
  mayJumpQueue(line: string): boolean {
    if (!this.parts.debuggee.isRunningLong) return false;
    try {
      return !!parseCommand(line, !!this.parts.debuggee.process)?.command.whileRunning;
    } catch (error) {
      if (error instanceof LdbError) return true; // so that the mistake is reported at once
      throw error;
    }
  }

  /** Runs a command without queueing it. The caller must be a command, or queued work, itself. */
  runNow(line: string, origin: string): Promise<boolean> {
    const task = new Task(origin);
    const begin = (): void => {
      void this.perform(line, task).then((succeeded) => task.end(succeeded));
    };
    return this.parts.queue.rejoin(task, begin);
  }

  private async perform(line: string, task: Task): Promise<boolean> {
    const { parts } = this;
    const { debuggee, options, downloads, lifecycle, note } = parts;
    try {
      const parsed = this.parts.queue.hasQuit ? undefined : parseCommand(line, !!debuggee.process);
      if (!parsed) return true;
      if (!options.isInteractive) await downloads.catchUp();
      this.repeatable = parsed.command.repeats ? parsed.repeat : undefined;
      await parsed.command.run({ parts, text: parsed.text, format: parsed.format });
      return true;
    } catch (error) {
      // The program's end, or the unwinding of the command's call, has been reported already.
      if (error instanceof Ended || error instanceof Unwound) return true;
      this.parts.reporter.fail(error, task.origin);
      return false;
    } finally {
      await lifecycle.breakpointsReset;
      note.write();
    }
  }

  /** Runs a file of commands from within a command, going on after a line that fails. */
  async runScript(path: string): Promise<void> {
    if (this.scriptDepth >= SCRIPT_DEPTH_LIMIT) throw new LdbError('scripts are nested too deeply');
    const lines = splitLines(readText(path));
    this.scriptDepth++;
    try {
      for (const [i, line] of lines.entries()) {
        this.parts.queue.checkCancelled();
        await this.runNow(line, `${path}:${i + 1}: `);
      }
    } finally {
      this.scriptDepth--;
    }
  }
}
