// Commands that list, undo, redo and delete breakpoints by their numbers.

import { Failed, LdbError } from '../../base/errors.ts';
import { plural } from '../../base/text.ts';
import type { Breakpoint } from '../breakpoints/breakpoint.ts';
import { methodOf } from '../breakpoints/methods.ts';
import { Watchpoint } from '../breakpoints/watchpoint.ts';
import { type Command, type CommandNeeds, firstWord, required } from './command.ts';
import { changeDisplays } from './displays.ts';
import { listedItems, numberArgument } from './lists.ts';

/** The breakpoints that a text lists, or all if it is empty. */
export const listedBreakpoints = (
  parts: CommandNeeds,
  text: string,
  noun = 'breakpoint',
  items = parts.breakpoints.all,
): Promise<Breakpoint[]> =>
  listedItems(parts, text, { noun, lister: 'b', items, numberOf: ({ id }) => id });

function linesOf(each: Breakpoint, method: string | undefined): string[] {
  const { hits, dropped } = each.record;
  const counts = [hits && `hit ${plural(hits, 'time')}`, dropped && `${dropped} dropped`];
  const details = [...(method ? [`(${method})`] : []), ...each.actions];
  const head = [each.describe(), ...counts].filter(Boolean).join(', ');
  return [head, ...details.map((line) => `    ${line}`)];
}

export async function showBreakpoints(
  { reporter }: CommandNeeds,
  shown: Breakpoint[],
  noun = 'breakpoint',
): Promise<void> {
  const news = await Promise.all(shown.map(methodOf));
  const lines = shown.flatMap((each, i) => linesOf(each, news[i]?.text));
  const breakpoints = shown.map((each) => each.record);
  const methods = news.flatMap((each) => each?.record ?? []);
  reporter.emit(
    { type: 'breakpoints', breakpoints, ...(methods.length > 0 && { methods }) },
    shown.length > 0 ? lines : [`no ${noun}s`],
  );
}

async function setEnabled(
  parts: CommandNeeds,
  changed: Breakpoint[],
  enabled: boolean,
): Promise<void> {
  for (const breakpoint of changed) breakpoint.enabled = enabled;
  await parts.breakpoints.update(changed);
  parts.reporter.sayAll(changed.map((breakpoint) => breakpoint.describe()));
}

export async function deleteBreakpoints(parts: CommandNeeds, gone: Breakpoint[]): Promise<void> {
  const lines = gone.map((breakpoint) => `(*deleted*) ${breakpoint.describe()}`);
  await parts.breakpoints.delete(gone);
  parts.reporter.sayAll(lines);
}

async function disable(parts: CommandNeeds, text: string): Promise<void> {
  await setEnabled(parts, await listedBreakpoints(parts, text), false);
}

/** `once`, `count K` and `delete` before the numbers say how long they stay enabled. */
async function enable(parts: CommandNeeds, text: string): Promise<void> {
  const [word, afterWord] = firstWord(text);
  const isLimited = ['once', 'count', 'delete'].includes(word);
  const [count, list] = word === 'count' ? firstWord(afterWord) : ['1', afterWord];
  const stops = await numberArgument(parts, count, 'the count', 1);
  const usage = 'enable once N…, enable count K N…, or enable delete N…';
  const changed = await listedBreakpoints(parts, isLimited ? required(list, usage) : text);
  const passing = changed.find(({ kind }) => isLimited && ['trace', 'dprintf'].includes(kind));
  if (passing)
    throw new LdbError(`[${passing.id}] never stops the program, so it cannot count stops`);
  for (const breakpoint of changed) {
    if (isLimited) breakpoint.isTemporary = word === 'delete';
    breakpoint.stopsLeft = isLimited && word !== 'delete' ? stops : undefined;
  }
  await setEnabled(parts, changed, true);
}

/** With no process, an `r` whose numbers are not breakpoints' has the program's arguments. */
async function redo(parts: CommandNeeds, text: string): Promise<void> {
  const { debuggee, breakpoints, dispatcher, reporter } = parts;
  const mayBeRun = !debuggee.process && /^[\d\s]+$/.test(text);
  const named = text
    .split(/\s+/)
    .map((word) => breakpoints.all.find(({ id }) => id === Number(word)));
  if (mayBeRun && named.includes(undefined)) {
    if (!(await dispatcher.runNow(`run ${text}`, ''))) throw new Failed();
    return;
  }
  const isIdle = mayBeRun && named.every((each) => each?.enabled);
  await enable(parts, required(text, 'redo N… or redo *'));
  if (isIdle) reporter.say(`r ${text} redoes breakpoints; run ${text} starts the program`);
}

async function erase(parts: CommandNeeds, text: string): Promise<void> {
  await deleteBreakpoints(parts, await listedBreakpoints(parts, text));
}

/** GDB lets the word `breakpoints` come before the numbers, or `display` for those of displays. */
const asInGdb = (
  names: [string, ...string[]],
  usage: string,
  summary: string,
  run: typeof erase,
): Command => ({
  names,
  usage,
  summary,
  whileRunning: true,
  run({ parts, text }) {
    const [isForDisplays, numbers = ''] = /^disp(?:l|la|lays?)?\b\s*(.*)$/s.exec(text) ?? [];
    if (isForDisplays) return changeDisplays(parts, names[0], numbers);
    return run(parts, text.replace(/^(br|break|breakpoints?)(\s+|$)/, ''));
  },
});

export const breakpointListCommands: Command[] = [
  {
    names: ['u', 'undo'],
    usage: 'N…|*',
    summary: 'Undo breakpoints, keeping them to be redone.',
    whileRunning: true,
    run: ({ parts, text }) => disable(parts, required(text, "u N… or u *; GDB's u is until")),
  },
  {
    names: ['r', 'redo'],
    usage: 'N…|*',
    summary: 'Redo breakpoints. With anything but their numbers, or nothing, r is run.',
    whileRunning: true,
    run: ({ parts, text }) => redo(parts, text),
  },
  {
    names: ['d'],
    usage: '[N…]',
    summary: 'Delete breakpoints, by default all.',
    whileRunning: true,
    run: ({ parts, text }) => erase(parts, text),
  },
  asInGdb(['disable', 'dis', 'disa'], '[N…|display N…]', 'As u, and by default all.', disable),
  asInGdb(
    ['enable'],
    '[once|count K|delete] [N…|display N…]',
    'As r, and by default all; or for one stop or K, or to be deleted at the next.',
    enable,
  ),
  asInGdb(['delete'], '[N…|display N…]', 'As d.', erase),
];

const kindTopic = (
  names: string[],
  noun: string,
  isOfKind: (each: Breakpoint) => boolean,
): Command => ({
  names,
  usage: '[N…]',
  summary: `The ${noun}s.`,
  async run({ parts, text }) {
    const all = parts.breakpoints.all.filter(isOfKind);
    await showBreakpoints(parts, await listedBreakpoints(parts, text, noun, all), noun);
  },
});

export const breakpointTopics: Command[] = [
  {
    names: ['breakpoints', 'b'],
    usage: '[N…]',
    summary: 'As b, or only these.',
    run: async ({ parts, text }) => showBreakpoints(parts, await listedBreakpoints(parts, text)),
  },
  kindTopic(['watchpoints'], 'watchpoint', (each) => each instanceof Watchpoint),
  kindTopic(['tracepoints', 'tp'], 'tracepoint', ({ kind }) => kind === 'trace'),
];
