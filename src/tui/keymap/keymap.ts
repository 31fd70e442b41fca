// The one table of keys, behind dispatch, hints, help and the manual; and the user's changes to it.

import { join } from 'node:path';
import { LdbError } from '../../base/errors.ts';
import { readText } from '../../base/files.ts';
import { configFolder, isFile } from '../../base/paths.ts';
import { suggestion } from '../../base/suggest.ts';
import { splitLines } from '../../base/text.ts';
import { KEY_NAMES } from '../terminal/keys.ts';

/** In the order of the digits that choose them, from 1 to 0. */
export const PANE_NAMES = [
  'Source',
  'Variables',
  'Stack',
  'Registers',
  'Breakpoints',
  'Events',
  'Console',
  'Program',
  'Memory',
  'Threads',
  'Disassembly',
  'Processes',
  'Stacks',
] as const;

export type PaneName = (typeof PANE_NAMES)[number];

/** Undefined for the last three, which actions show. */
export const digitOf = (name: PaneName): string | undefined =>
  '1234567890'[PANE_NAMES.indexOf(name)];

/** An action, its keys, and what it does. A group named for a pane holds only there. */
export const KEYS = {
  Running: [
    ['continue', 'c F5', 'Continue, or run; complete a suspended call'],
    ['next', 'n F10', 'Next line, over calls'],
    ['step', 's F11', 'Next line, into calls'],
    ['finish', 'f Shift-F11', 'Finish the chosen frame'],
    ['stepi', 'S', 'One instruction'],
    ['nexti', 'N', 'One instruction, over calls'],
    ['run', 'r', 'Run from the start'],
    ['run-to-cursor', 'C', 'Run to the cursor'],
    ['interrupt', 'Ctrl-C', 'Stop the program, or cancel slow work'],
    ['unwind', 'U', 'Unwind the newest suspended call'],
    ['unwind-all', 'A', 'Unwind all suspended calls'],
  ],
  Looking: [
    ['breakpoint', 'b Space F9', 'Toggle a breakpoint'],
    ['undelete', 'u', 'Bring back the breakpoint that was deleted last'],
    ['print', 'p', 'Print the name under the cursor'],
    ['display', 'w', 'Keep it on display'],
    ['watch', 'W', 'Stop when it changes'],
    ['frame-out', '[', "The caller's frame"],
    ['frame-in', ']', "The callee's frame"],
    ['top-frame', '^', 'The innermost frame, or your own innermost'],
    ['threads', 'T', 'The threads, and what each waits for'],
    ['thread-before', '{', 'The previous thread'],
    ['thread-after', '}', 'The next thread'],
    ['processes', 'P', 'The processes, and where each is'],
    ['process-before', '(', 'The previous process'],
    ['process-after', ')', 'The next process'],
    ['stacks', 'K', 'The stacks of all threads and processes, merged'],
    ['open', 'o', 'Open a file or function'],
    ['line', 'L', 'Go to a line'],
    ['search', '/', 'Search the source or console; filter events'],
    ['back', '.', 'Back to the current line'],
  ],
  Building: [
    ['make', 'F7', 'Run make, and go to its first error'],
    ['error-after', 'F8', "The compiler's next error or warning"],
    ['error-before', 'Shift-F8', 'The one before'],
  ],
  Copying: [
    ['copy', 'y', "Copy the pane's line, value, stack or answer"],
    ['copy-stack', 'Y', 'Copy the stack'],
    ['mouse', 'F2', 'Release the mouse to select text, or take it'],
  ],
  Moving: [
    ['up', 'Up k', 'Up'],
    ['down', 'Down j', 'Down'],
    ['left', 'Left h', 'Left; close a value'],
    ['right', 'Right l', 'Right; open a value'],
    ['page-up', 'PageUp Ctrl-B', 'A page up'],
    ['page-down', 'PageDown Ctrl-F', 'A page down'],
    ['half-up', 'Ctrl-U', 'Half a page up'],
    ['half-down', 'Ctrl-D', 'Half a page down'],
    ['first', 'Home g', 'To the top'],
    ['last', 'End G', 'To the bottom'],
    ['enter', 'Enter', 'Open or go to the row; in Source, repeat a step'],
  ],
  Screen: [
    ['prompt', ':', 'Type one command'],
    ['pane-after', 'Tab', 'The next pane; digits choose one'],
    ['pane-before', 'Shift-Tab', 'The previous pane'],
    ['zoom', 'z', 'Zoom the pane'],
    ['leave', 'Esc Ctrl-]', 'Back to the source'],
    ['help', '? F1', 'These keys'],
    ['redraw', 'Ctrl-L', 'Redraw'],
    ['suspend', 'Ctrl-Z', 'Suspend ldb, until fg'],
    ['quit', 'q', 'Quit'],
  ],
  Layout: [
    ['taller', '+', 'Make the pane taller'],
    ['shorter', '-', 'Make it shorter'],
    ['divider-left', '<', 'Move the line between the columns left'],
    ['divider-right', '>', 'Move it right'],
    ['hide', 'X', 'Hide the pane, until its digit is pressed'],
    ['arrange', 'R', 'Rearrange the panes with the arrows'],
    ['disassembly', '|', 'Instructions beside the source, or not'],
    ['usual-layout', '=', 'Back to the usual layout'],
  ],
  Source: [
    ['condition', 'i', 'Break here if a condition holds'],
    ['trace', 't', 'Trace expressions here'],
    ['assembly', 'a', 'Interleave instructions'],
    ['match-after', 'm F3', 'The next match'],
    ['match-before', 'M Shift-F3', 'The previous match'],
  ],
  Variables: [
    ['edit', 'e', 'Edit the value'],
    ['hex', 'x', 'Switch to hexadecimal and back'],
    ['raw', 'v', 'Switch to the raw view, without printers, and back'],
    ['array', '@', 'Show a pointer as an array; go to an element'],
    ['list', '*', 'List a linked list flat'],
    ['memory', 'm', 'Show its memory'],
    ['delete', 'd Delete', 'Remove a display'],
  ],
  Registers: [
    ['sets', 'v', 'General, float or vector registers'],
    ['edit', 'e', 'Edit the register'],
    ['memory', 'm', 'Show the memory that it points to'],
  ],
  Breakpoints: [
    ['edit', 'e', 'Edit the condition'],
    ['delete', 'd Delete', 'Delete it'],
  ],
  Events: [
    ['follow', 'F', 'Follow the newest, or stay put'],
    ['pause', 'P', 'Pause the list, or go on'],
    ['save', 'E', 'Save as JSON Lines'],
  ],
  Console: [
    ['match-after', 'F3', 'The next match, which is an older one'],
    ['match-before', 'Shift-F3', 'The previous match'],
  ],
  Memory: [['edit', 'e', 'Choose an address']],
} as const;

export type Action = (typeof KEYS)[keyof typeof KEYS][number][0];

/** What a key does: an action, or a command after a colon. */
export type Binding = Action | `:${string}`;

const ROWS = Object.entries(KEYS).flatMap(([group, rows]) =>
  rows.map(([action, keys]) => ({ group, action, keys })),
);

/** A binding's scope is the name of a pane, or the empty string for every pane. */
const scopeOf = (group: string): string => (PANE_NAMES.some((name) => name === group) ? group : '');

/** The decoder's spelling of a key that the user has named in any case. */
function keyNamed(text: string): string {
  const [, held = '', rest = text] = /^((?:(?:ctrl|alt|shift)-)*)(.+)$/i.exec(text) ?? [];
  const prefix = ['Ctrl-', 'Alt-', 'Shift-']
    .filter((each) => held.toLowerCase().includes(each.toLowerCase()))
    .join('');
  const name =
    [...rest].length === 1
      ? rest
      : KEY_NAMES.find((each) => each.toLowerCase() === rest.toLowerCase());
  if (!name) throw new LdbError(`${text} is not a key${suggestion(rest, KEY_NAMES)}`);
  return prefix + (prefix === 'Ctrl-' && name.length === 1 ? name.toUpperCase() : name);
}

export class Keymap {
  /** By scope and key, joined by a space. */
  private readonly bindings = new Map<string, Binding>();

  constructor() {
    for (const { group, action, keys } of ROWS) {
      for (const key of keys.split(' ')) this.bindings.set(`${scopeOf(group)} ${key}`, action);
    }
  }

  private bind(line: string): void {
    const [, word = '', given = ''] = /^(\S+)\s*(.*)$/.exec(line) ?? [];
    const key = keyNamed(word);
    const rows = ROWS.filter(({ action }) => action === given);
    if (rows.length === 0 && given !== 'nothing' && !given.startsWith(':')) {
      const advice = suggestion(
        given,
        ROWS.map(({ action }) => action),
      );
      throw new LdbError(
        `${given || 'nothing'} is not an action${advice || '; write KEY ACTION or KEY :COMMAND'}`,
      );
    }
    const scopes = rows.length > 0 ? rows.map(({ group }) => scopeOf(group)) : [''];
    if (scopes.includes(''))
      for (const scope of ['', ...PANE_NAMES]) this.bindings.delete(`${scope} ${key}`);
    if (given !== 'nothing')
      for (const scope of scopes) this.bindings.set(`${scope} ${key}`, given as Binding);
  }

  /** Reads the user's file of keys. A line with a mistake is reported, and the others hold. */
  configure(
    complain: (error: unknown, origin: string) => void,
    path = join(configFolder(), 'keys'),
  ): void {
    if (!isFile(path)) return;
    for (const [i, line] of splitLines(readText(path)).entries()) {
      try {
        if (!/^\s*(#|$)/.test(line)) this.bind(line.trim());
      } catch (error) {
        complain(error, `${path}:${i + 1}: `);
      }
    }
  }

  lookUp(pane: PaneName, key: string): Binding | undefined {
    const scope = pane === 'Disassembly' ? 'Source' : pane;
    return this.bindings.get(`${scope} ${key}`) ?? this.bindings.get(` ${key}`);
  }

  /** The keys that the user has bound to commands, each with its command. */
  get commandKeys(): [string, string][] {
    return [...this.bindings].flatMap(([entry, binding]): [string, string][] =>
      binding.startsWith(':') ? [[entry.slice(1), binding]] : [],
    );
  }

  keysFor(action: Action, group = ''): string[] {
    const scopes = ['', scopeOf(group)];
    const keys: string[] = [];
    // This runs many times a frame, and forEach makes no array for each binding.
    this.bindings.forEach((binding, entry) => {
      if (binding !== action) return;
      const [scope = '', key = ''] = entry.split(' ');
      if (scopes.includes(scope)) keys.push(key);
    });
    return keys;
  }
}
