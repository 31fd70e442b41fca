// The one dispatcher behind every front end. Commands run one at a time, in the order given.

import { Failed, LdbError } from '../../base/errors.ts';
import { readText } from '../../base/files.ts';
import { splitLines } from '../../base/text.ts';
import { Unwound } from '../calls/calls.ts';
import { type Context, OUTERMOST } from '../queue/context.ts';
import { Task } from '../queue/task.ts';
import { Ended } from '../records/ended.ts';
import type { Statement } from '../scripts/statements.ts';
import { BlockReader, type Classifier, parseScript } from '../scripts/statements.ts';
import type { Group } from '../target/group.ts';
import { runActions } from './actions.ts';
import { runBlock } from './blocks.ts';
import type { Command, CommandNeeds, Dispatching } from './command.ts';
import { forbiddenLine } from './foreign.ts';
import { COMMANDS, classify, type Parsed, parseCommand } from './table.ts';

const SCRIPT_DEPTH_LIMIT = 50;
/** Of commands within commands, as when one of the user's calls itself. */
const DEPTH_LIMIT = 4000;

export class Dispatcher implements Dispatching {
  private scriptDepth = 0;
  private repeatable: string | undefined;
  /** The hooks that are running, none of which is set off again meanwhile. */
  private readonly activeHooks = new Set<string>();
  private readonly classify: Classifier = (line) => classify(line, this.parts.definitions);
  /** Gathers the lines that a front end gives. */
  private readonly reader = new BlockReader(this.classify);

  constructor(private readonly group: Group<CommandNeeds>) {}

  /** A command is for the inferior that is current when it begins. */
  private get parts(): CommandNeeds {
    return this.group.current;
  }

  /** What an empty line at a prompt stands for. */
  get repeated(): string {
    return this.openBlocks > 0 ? '' : (this.repeatable ?? '');
  }

  get openBlocks(): number {
    return this.reader.depth;
  }

  /** Takes a front end's next line, or the lines of a block. A line of a block is only kept, until
   * the block's end. With `waits`, not even a command that may jump the queue does. */
  async execute(text: string, waits = false): Promise<boolean> {
    const { queue } = this.parts;
    const lines = this.isForBlock(text) ? text.split(/\r?\n/) : [text];
    const statements = lines.flatMap((line) => this.reader.take(line) ?? []);
    const results = statements.map((statement) =>
      !waits && this.mayJumpQueue(statement.line)
        ? this.perform(statement, new Task())
        : queue.enqueue(() => this.run(statement, OUTERMOST)),
    );
    return (await Promise.all(results)).every(Boolean);
  }

  /** Whether a line would open a block, or be part of one. */
  isForBlock(text: string): boolean {
    const [first = ''] = text.split('\n');
    return this.openBlocks > 0 || typeof this.classify(first) !== 'string';
  }

  /** Forgets an unfinished block, and gives the reason why it could not be run. */
  abandonBlock(): string | undefined {
    return this.reader.end()?.problem;
  }

  /** Whether the program is running on, and the command need not wait for it to stop. */
  mayJumpQueue(line: string): boolean {
    if (!this.parts.allStop.isRunningLong) return false;
    try {
      const { command, text = '' } = this.parse(line) ?? {};
      if (!command?.whileRunning) return false;
      if (command.whileRunning !== true && !command.whileRunning.test(text)) return false;
      return !this.hookOf('hook', command) && !this.hookOf('hookpost', command);
    } catch (error) {
      if (error instanceof LdbError) return true; // so that the mistake is reported at once
      throw error;
    }
  }

  isCommand(name: string): boolean {
    return this.parts.definitions.has(name) || COMMANDS.some(({ names }) => names.includes(name));
  }

  parse(line: string): Parsed | undefined {
    return parseCommand(line, !!this.parts.debuggee.process, this.parts.definitions);
  }

  statementsOf(lines: string[], originOf: (index: number) => string): Statement[] {
    return parseScript(lines, originOf, this.classify);
  }

  runNow(line: string, origin: string): Promise<boolean> {
    return this.run({ line, origin }, this.parts.queue.current.context);
  }

  forbiddenLine(lines: string[]): string | undefined {
    return forbiddenLine(this.parts, lines);
  }

  async run(statement: Statement, outer: Context): Promise<boolean> {
    const { queue, allStop } = this.parts;
    const { interruptions = queue.interruptions } = outer;
    const task = new Task(statement.origin, { ...outer, depth: outer.depth + 1 });
    const begin = (): void => {
      void this.perform(statement, task).then((succeeded) => task.end(succeeded));
    };
    const succeeded = await queue.rejoin(task, begin);
    if (!allStop.dueActions || outer.isAction) return succeeded;
    return (await runActions(this.parts, outer, interruptions)) && succeeded;
  }

  /** For a stop that no command led to, such as one that a program was found at. */
  async actOnStop(): Promise<void> {
    await runActions(this.parts, OUTERMOST, this.parts.queue.interruptions);
  }

  private async perform(statement: Statement, { origin, context }: Task): Promise<boolean> {
    const { parts } = this;
    const { options, downloads } = parts;
    const { line, body, otherwise, problem } = statement;
    try {
      if (parts.queue.hasQuit) return true;
      if (problem) throw new LdbError(problem);
      parts.debuggee.process?.memory.forgetDevices();
      const parsed = this.parse(line);
      if (!parsed) return true;
      const { command, text, format } = parsed;
      if (context.depth > DEPTH_LIMIT) throw new LdbError('commands are nested too deeply');
      if (command.block && !body)
        throw new LdbError(`${command.names[0]} opens a block, and so must begin a line`);
      if (!options.isInteractive) await downloads.catchUp();
      if (context.depth <= 1) this.repeatable = command.repeats ? parsed.repeat : undefined;
      const before = this.hookOf('hook', command);
      if (before) await this.runHook(before, context);
      await command.run({ parts: this.parts, text, format, body, otherwise });
      const after = this.hookOf('hookpost', command);
      if (after) await this.runHook(after, context);
      return true;
    } catch (error) {
      // The program's end, or the unwinding of the command's call, has been reported already.
      if (error instanceof Ended || error instanceof Unwound) return true;
      if (!(error instanceof Failed)) parts.reporter.fail(error, origin);
      return false;
    } finally {
      const touched = context.depth <= 1 ? this.group.all : [parts];
      for (const { lifecycle } of touched) await lifecycle.breakpointsReset;
      for (const { note } of touched) note.write();
    }
  }

  /** The name of the user's command that is to run before or after a command. */
  private hookOf(kind: 'hook' | 'hookpost', { names }: Command): string | undefined {
    return names
      .map((name) => `${kind}-${name}`)
      .find((hook) => this.parts.definitions.has(hook) && !this.activeHooks.has(hook));
  }

  private async runHook(name: string, context: Context): Promise<void> {
    this.activeHooks.add(name);
    try {
      await runBlock(this.parts, [{ line: name, origin: '' }], context);
    } finally {
      this.activeHooks.delete(name);
    }
  }

  async runScript(path: string): Promise<void> {
    const { queue } = this.parts;
    if (this.scriptDepth >= SCRIPT_DEPTH_LIMIT) throw new LdbError('scripts are nested too deeply');
    const statements = this.statementsOf(splitLines(readText(path)), (i) => `${path}:${i + 1}: `);
    const context = { ...queue.current.context, arguments: undefined, loop: undefined };
    this.scriptDepth++;
    try {
      for (const statement of statements) {
        await queue.giveWay(context);
        await this.run(statement, context);
      }
    } finally {
      this.scriptDepth--;
    }
  }
}
