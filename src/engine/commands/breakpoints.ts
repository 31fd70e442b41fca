// Commands that make and change breakpoints.

import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { plural } from '../../base/text.ts';
import { splitList } from '../../expr/lexer.ts';
import type { Breakpoint, Options } from '../breakpoints/breakpoint.ts';
import { parseLocation } from '../breakpoints/location.ts';
import { ValueTrace } from '../breakpoints/traces.ts';
import type { CommandNeeds } from './command.ts';
import { type Command, firstWord, integerArgument, required } from './command.ts';
import { changeDisplays } from './displays.ts';
import { undeleteCommand } from './undelete.ts';

export function listBreakpoints({ breakpoints, reporter }: CommandNeeds): void {
  const { all } = breakpoints;
  const linesOf = (each: Breakpoint): string[] => [
    each.describe() + (each.hits ? `, hit ${plural(each.hits, 'time')}` : ''),
    ...each.actions.map((action) => `    ${action}`),
  ];
  const lines = all.length > 0 ? all.flatMap(linesOf) : ['no breakpoints'];
  reporter.emit({ type: 'breakpoints', breakpoints: all.map((each) => each.record) }, lines);
}

/** Takes `thread N` and `if EXPR` off the end of a command. An `if` in quotes does not count. */
export function splitOptions(text: string): [string, Options] {
  const masked = text.replace(/"(?:[^"\\]|\\.)*"/g, (quoted) => '_'.repeat(quoted.length));
  const keyword = /(?:^|\s)(if|when)(?=[\s(!]|$)/.exec(masked);
  const condition = keyword
    ? required(text.slice(keyword.index + keyword[0].length).trim(), 'if EXPR')
    : undefined;
  const before = text.slice(0, keyword?.index);
  const [, rest = before, thread] = /^(.*?)\s*\bthread\s+(\d+)\s*$/s.exec(before) ?? [];
  return [rest.trim(), { condition, thread: thread ? Number(thread) : undefined }];
}

async function plant(parts: CommandNeeds, text: string, how: Options): Promise<void> {
  const { debuggee, reporter, breakpoints } = parts;
  const [where, options] = splitOptions(text);
  const place = where || `*${hex((await debuggee.focusFrame()).machine.pc)}`;
  const location = await parseLocation(parts, place);
  const added = await breakpoints.addAt(location, { ...options, ...how });
  reporter.say(added.describe());
  if (how.isHardware && !debuggee.process?.hasHardwareBreakpoints)
    reporter.say('it is a trap, as for b; only a stub for a bare machine is asked for hardware');
}

/** The breakpoints that a list names: numbers, ranges, `$` variables, or `*`. */
export async function listedBreakpoints(parts: CommandNeeds, text: string): Promise<Breakpoint[]> {
  const { all } = parts.breakpoints;
  if (text === '*') return [...all];
  const listed: Breakpoint[] = [];
  for (const word of text.split(/[\s,]+/)) {
    const [, low, high] = /^(\d+)-(\d+)$/.exec(word) ?? [];
    if (low) listed.push(...all.filter(({ id }) => id >= Number(low) && id <= Number(high)));
    else listed.push(await numbered(parts, word));
  }
  return listed;
}

const chosen = (parts: CommandNeeds, text: string, name: string): Promise<Breakpoint[]> =>
  listedBreakpoints(parts, required(text, `${name} N… or ${name} *`));

async function numbered(parts: CommandNeeds, word: string): Promise<Breakpoint> {
  const digits = word.startsWith('$') ? String(await parts.values.integer(word)) : word;
  return parts.breakpoints.numbered(integerArgument(digits, "a breakpoint's number", 1));
}

async function enable(
  { breakpoints, reporter }: CommandNeeds,
  changed: Breakpoint[],
  enabled: boolean,
): Promise<void> {
  for (const breakpoint of changed) breakpoint.enabled = enabled;
  await breakpoints.update(changed);
  reporter.sayAll(changed.map((breakpoint) => breakpoint.describe()));
}

async function remove({ breakpoints, reporter }: CommandNeeds, gone: Breakpoint[]): Promise<void> {
  const lines = gone.map((breakpoint) => `(*deleted*) ${breakpoint.describe()}`);
  await breakpoints.delete(gone);
  reporter.sayAll(lines);
}

async function take(parts: CommandNeeds, number: string, how: string, rest: string): Promise<void> {
  const { breakpoints, reporter } = parts;
  const breakpoint = await numbered(parts, number);
  if (how === 'skipping') breakpoint.skips = integerArgument(rest, 'the number of hits to skip');
  else if (how === 'when' || how === 'if') await breakpoint.setCondition(rest || undefined);
  else if (how === 'always') {
    breakpoint.condition = undefined;
    breakpoint.skips = 0;
  } else throw new LdbError('usage: take N when EXPR, take N skipping K, or take N always');
  breakpoint.touch();
  await breakpoints.update([]);
  reporter.say(breakpoint.describe());
}

/** GDB's disable, enable and delete apply to every breakpoint when they are given no number. */
const allByDefault = (name: string, summary: string, run: Command['run']): Command => ({
  names: [name],
  usage: '[display] [N…]',
  summary,
  whileRunning: true,
  run(invocation) {
    const { parts, text } = invocation;
    const [isForDisplays, numbers = ''] = /^disp(?:l|la|lays?)?\b\s*(.*)$/s.exec(text) ?? [];
    if (isForDisplays) return changeDisplays(parts, name, numbers);
    return run({ ...invocation, text: text || '*' });
  },
});

const undo: Command['run'] = async ({ parts, text }) =>
  enable(parts, await chosen(parts, text, 'u'), false);
const redo: Command['run'] = async ({ parts, text }) =>
  enable(parts, await chosen(parts, text, 'r'), true);
const erase: Command['run'] = async ({ parts, text }) =>
  remove(parts, await chosen(parts, text, 'd'));

export const breakpointCommands: Command[] = [
  {
    names: ['b', 'break', 'br'],
    usage: '[LOCATION] [thread N] [if EXPR]',
    summary: 'Plant a breakpoint; alone, list them.',
    whileRunning: true,
    run: ({ parts, text }) => (text ? plant(parts, text, {}) : listBreakpoints(parts)),
  },
  {
    names: ['tbreak', 'tb'],
    usage: 'LOCATION [if EXPR]',
    summary: 'Plant a breakpoint that is deleted when it is taken.',
    whileRunning: true,
    run: ({ parts, text }) => plant(parts, text, { isTemporary: true }),
  },
  {
    names: ['hbreak', 'hb'],
    usage: 'LOCATION [if EXPR]',
    summary: "As b, but by the processor's own breakpoints on a bare machine, so also in ROM.",
    whileRunning: true,
    run: ({ parts, text }) => plant(parts, text, { isHardware: true }),
  },
  {
    names: ['thbreak'],
    usage: 'LOCATION [if EXPR]',
    summary: 'As hbreak, and deleted when it is taken.',
    whileRunning: true,
    run: ({ parts, text }) => plant(parts, text, { isHardware: true, isTemporary: true }),
  },
  {
    names: ['trace'],
    usage: 'LOCATION [EXPR, …] [if EXPR]',
    summary: 'Record expressions at each pass, without stopping.',
    whileRunning: true,
    async run({ parts, text }) {
      const { reporter, breakpoints } = parts;
      const [given, options] = splitOptions(required(text, 'trace LOCATION [EXPR, …]'));
      const [, where = '', list = ''] = /^((?:"[^"]*"|,\d|[^\s,])+)[\s,]*(.*)$/s.exec(given) ?? [];
      const location = await parseLocation(parts, where);
      const added = await breakpoints.addAt(location, options, new ValueTrace(splitList(list)));
      reporter.say(added.describe());
    },
  },
  {
    names: ['take'],
    usage: 'N when EXPR|skipping K|always',
    summary: 'Give a breakpoint a condition, have it skip its next K hits, or clear both.',
    whileRunning: true,
    run({ parts, text }) {
      const [number, rest] = firstWord(text);
      return take(parts, number, ...firstWord(rest));
    },
  },
  {
    names: ['condition'],
    usage: 'N [EXPR]',
    summary: "Set or clear a breakpoint's condition.",
    whileRunning: true,
    run({ parts, text }) {
      const [number, condition] = firstWord(text);
      return take(parts, number, 'when', condition);
    },
  },
  {
    names: ['ignore'],
    usage: 'N K',
    summary: "Skip a breakpoint's next K hits.",
    whileRunning: true,
    run({ parts, text }) {
      const [number, count] = firstWord(text);
      return take(parts, number, 'skipping', count);
    },
  },
  {
    names: ['u', 'undo'],
    usage: 'N…|*',
    summary: 'Undo breakpoints, keeping them to be redone.',
    whileRunning: true,
    run: undo,
  },
  {
    names: ['r', 'redo'],
    usage: 'N…|*',
    summary: 'Redo breakpoints. A bare r with no process runs the program.',
    whileRunning: true,
    run: redo,
  },
  { names: ['d'], usage: 'N…|*', summary: 'Delete breakpoints.', whileRunning: true, run: erase },
  allByDefault('disable', 'As u, and by default all.', undo),
  allByDefault('enable', 'As r, and by default all.', redo),
  allByDefault('delete', 'As d, and by default all.', erase),
  undeleteCommand,
];
