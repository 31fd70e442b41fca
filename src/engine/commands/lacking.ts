// What ldb says of GDB's commands and info topics that it lacks. Each key lists names, and its
// value is the nearest thing that ldb has, or empty if nothing is near.

import type { BlockKind } from '../scripts/statements.ts';
import { findNamed } from './abbreviations.ts';

const NO_REVERSE = 'a program runs only forwards; watch and trace show how it came to a state';
const TRACING = 'trace and dprintf record without stopping, and report as they go';
const SCRIPTING = 'there are define, if and while, PostScript by i, and a JavaScript library';
const FULL_SCREEN = 'ldb is full-screen unless it is given --line, and ? there lists its keys';
const BY_ITSELF = 'symbols are read as libraries load; see set debug-file-directory and --sysroot';

const COMMANDS: Record<string, string> = {
  'python py python-interactive guile gu guile-repl gr interpreter-exec': SCRIPTING,
  'compile expression': 'p evaluates C, with calls and assignments',
  'reverse-continue rc reverse-step rs reverse-next rn reverse-finish': NO_REVERSE,
  'reverse-stepi rsi reverse-nexti rni bookmark goto-bookmark': NO_REVERSE,
  'checkpoint restart': 'gcore keeps a state to look at later',
  'actions collect teval passcount while-stepping stepping ws tvariable ftrace strace tp': TRACING,
  'tstart tstop tstatus tfind tdump tsave agent-printf': TRACING,
  'tui layout focus refresh update winheight winwidth fs new-ui < >': FULL_SCREEN,
  'symbol-file add-symbol-file add-symbol-file-from-memory remove-symbol-file': BY_ITSELF,
  'sharedlibrary nosharedlibrary section jit-reader-load jit-reader-unload': BY_ITSELF,
  'add-auto-load-safe-path add-auto-load-scripts-directory':
    'it runs no script that comes with a program; source runs one that you choose',
  'exec-file': 'target PROGRAM loads a program with its symbols',
  'flash-erase': 'load erases what it writes, and monitor may offer more',
  'break-range': 'b plants a breakpoint at each place that you name',
  'queue-signal': 'signal continues with a signal',
  interrupt: 'Ctrl-C stops the program',
  explore: 'the Variables pane opens values, and ptype shows types',
  'print-object po': 'p prints a value',
  edit: 'shell -t runs an editor',
  macro: 'info macro shows a definition, and p expands macros',
  'define-prefix': 'define makes a command of one word',
  path: 'set env PATH=… sets the search path',
  'with w': 'p takes the options of set print as flags, as in p -pretty -- EXPR',
  complete: 'Tab completes',
  tty: 'run takes < FILE and > FILE',
  stop: 'define hook-stop gives commands to run at each stop',
  task: 'thread chooses a thread',
  'demangle maintenance mt mem memory-tag overlay ov ovly function': '',
};

const TOPICS: Record<string, string> = {
  connections: 'processes lists the processes, and info process describes one',
  'record bookmarks checkpoints': NO_REVERSE,
  'tvariables static-tracepoint-markers probes': TRACING,
  'pretty-printer type-printers frame-filter unwinder xmethod guile auto-load':
    'printers are PostScript files in ~/.config/ldb',
  set: 'show lists the options',
  macros: 'info macro NAME shows one',
  mem: 'info proc mappings lists the memory',
  os: 'info proc describes the process',
  tasks: 'threads lists the threads',
  win: FULL_SCREEN,
  'classes common module modules selectors vtbl exceptions extensions': 'it debugs C',
  'copying warranty dcache terminal': '',
};

const listed = (table: Record<string, string>): { names: string[]; nearest: string }[] =>
  Object.entries(table).flatMap(([names, nearest]) =>
    names.split(' ').map((name) => ({ names: [name], nearest })),
  );

export const LACKED_COMMANDS = listed(COMMANDS);
export const LACKED_TOPICS = listed(TOPICS);

export const lackOf = (what: string, nearest: string): string =>
  `ldb lacks GDB's ${what}${nearest && `: ${nearest}`}`;

/** Undefined if the word is no command of GDB's either. */
export function whyLacking(word: string): string | undefined {
  const found = findNamed(word, LACKED_COMMANDS);
  return found && lackOf(found.names.join(), found.nearest);
}

export function whyTopicIsLacking(word: string): string | undefined {
  const found = findNamed(word, LACKED_TOPICS);
  return found && lackOf(`info ${found.names}`, found.nearest);
}

/** The block that such a command opens in GDB. Its lines must not be taken for commands. */
export function lackedBlock(word: string, text: string): BlockKind | undefined {
  const name = findNamed(word, LACKED_COMMANDS)?.names.join() ?? '';
  const isBare = (pattern: RegExp): boolean => pattern.test(`${name} ${text}`.trim());
  if (isBare(/^(py|python|gu|guile)$/)) return { name, holds: 'text' };
  if (isBare(/^(compile|expression)( +(code|print))?( +-\S*)*$/)) return { name, holds: 'text' };
  return /^(actions|while-stepping|stepping|ws)$/.test(name)
    ? { name, holds: 'commands' }
    : undefined;
}
