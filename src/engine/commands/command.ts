// What a command is, and the parsing of arguments that commands share.

import { LdbError } from '../../base/errors.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import type { Calls } from '../calls/calls.ts';
import type { Catalogues } from '../catalogue/catalogues.ts';
import type { Downloads } from '../downloads/debuginfod.ts';
import type { Family } from '../lifecycle/family.ts';
import type { Lifecycle } from '../lifecycle/lifecycle.ts';
import type { Note } from '../persistence/note.ts';
import type { Context } from '../queue/context.ts';
import type { Queue } from '../queue/queue.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Definitions } from '../scripts/definitions.ts';
import type { Log } from '../scripts/log.ts';
import type { Shell } from '../scripts/shell.ts';
import type { Statement } from '../scripts/statements.ts';
import type { SessionOptions } from '../settings/options.ts';
import type { Settings } from '../settings/settings.ts';
import type { Sources } from '../settings/sources.ts';
import type { AllStop } from '../stepping/all-stop.ts';
import type { Control } from '../stepping/control.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Group } from '../target/group.ts';
import type { Displays } from '../values/displays.ts';
import type { Evaluator } from '../values/evaluator.ts';

/** An inferior: its own parts, and those that all share. */
export interface CommandNeeds {
  group: Group<CommandNeeds>;
  family: Family;
  reporter: Reporter;
  queue: Queue;
  options: SessionOptions;
  settings: Settings;
  sources: Sources;
  debuggee: Debuggee;
  catalogues: Catalogues;
  downloads: Downloads;
  calls: Calls;
  values: Evaluator;
  displays: Displays;
  breakpoints: BreakpointSet;
  control: Control;
  allStop: AllStop;
  note: Note;
  lifecycle: Lifecycle;
  definitions: Definitions;
  shell: Shell;
  log: Log;
  dispatcher: Dispatching;
}

/** What commands may ask of the dispatcher. None of it waits its turn in the queue, so the caller
 * must be a command, or queued work, itself. */
export interface Dispatching {
  /** Gives whether it succeeded. A failure has been reported. */
  run(statement: Statement, outer: Context): Promise<boolean>;
  /** The same for one line, within the current command. */
  runNow(line: string, origin: string): Promise<boolean>;
  /** Runs a file of commands, going on after one that fails. */
  runScript(path: string): Promise<void>;
  statementsOf(lines: string[], originOf: (index: number) => string): Statement[];
  /** Undefined for a blank line or a comment. */
  parse(line: string): { command: Command; text: string; format: string } | undefined;
  /** The first of some lines that only the user may give. */
  forbiddenLine(lines: string[]): string | undefined;
  /** Whether a command, of ldb's or the user's, has just this name. */
  isCommand(name: string): boolean;
}

export interface Invocation {
  parts: CommandNeeds;
  /** All that follows the name and any format, trimmed. */
  text: string;
  /** What follows a slash, as in `p/x`. */
  format: string;
  /** For a command that opens a block: its statements, and those after an `else`. */
  body?: Statement[] | undefined;
  otherwise?: Statement[] | undefined;
}

export interface Command {
  /** The first is the main name, which help shows; the others are aliases. */
  names: string[];
  /** Without it the command takes no arguments, and is not run if it is given some. */
  usage?: string;
  summary: string;
  /** It may be given while the program runs; or with those arguments that a pattern matches. */
  whileRunning?: boolean | RegExp;
  /** An empty line at the prompt repeats it. */
  repeats?: boolean;
  /** The lines up to an `end` belong to it. `needs` is what its own line cannot do without. */
  block?: { holds: 'commands' | 'text'; needs?: string };
  run(invocation: Invocation): Promise<void> | void;
}

export interface CommandGroup {
  title: string;
  commands: Command[];
}

export function integerArgument(text: string, what: string, least = 0): number {
  const value = /^[+-]?\d+$/.test(text) ? Number(text) : Number.NaN;
  if (value >= least && value <= Number.MAX_SAFE_INTEGER) return value;
  const range = least > 0 ? ` from ${least} up` : '';
  throw new LdbError(`${what} must be a whole number${range}${text ? `, not ${text}` : ''}`);
}

export const countArgument = (text: string): number =>
  text ? integerArgument(text, 'the count', 1) : 1;

export function required(text: string, usage: string): string {
  if (!text) throw new LdbError(`usage: ${usage}`);
  return text;
}

export function firstWord(text: string): [string, string] {
  const [, word = '', rest = ''] = /^(\S*)\s*(.*)$/s.exec(text) ?? [];
  return [word, rest];
}

export interface Word {
  text: string;
  /** An unquoted `<`, `>` or the like. */
  isRedirection: boolean;
}

/** Captures a redirection operator, or else a word with its quotes and backslashes. */
const WORD =
  /\s*(?:(2>&1|&>|[012]?>>|[012]?[<>])|((?:"(?:[^"\\]|\\.)*"|'[^']*'|\\.|[^\s"'\\<>])+))/sy;
const QUOTED = /"((?:[^"\\]|\\.)*)"|'([^']*)'|\\(.)/gs;

/** Splits at spaces, with a shell's quotes and backslashes. Nothing is expanded. */
export function splitWords(line: string): Word[] {
  const words: Word[] = [];
  const text = line.trim();
  for (WORD.lastIndex = 0; WORD.lastIndex < text.length; ) {
    const [, redirection, word] = WORD.exec(text) ?? [];
    if (redirection === undefined && word === undefined)
      throw new LdbError('a quote is not closed');
    const unquote = (_: string, doubly?: string, singly?: string, escaped?: string): string =>
      doubly?.replace(/\\(["\\$`])/g, '$1') ?? singly ?? escaped ?? '';
    words.push({
      text: redirection ?? word?.replace(QUOTED, unquote) ?? '',
      isRedirection: !!redirection,
    });
  }
  return words;
}

export const plainWords = (line: string): string[] => splitWords(line).map((word) => word.text);
