// `thread apply` and `frame apply`: giving one command in several threads or frames.

import { Failed, LdbError } from '../../base/errors.ts';
import type { Focus } from '../state/stop.ts';
import { frameText } from '../values/describe.ts';
import {
  type Command,
  type CommandNeeds,
  firstWord,
  integerArgument,
  required,
} from './command.ts';
import { walk } from './frames.ts';
import { itemsIn, leadingList } from './lists.ts';
import { allThreads, threadTitle } from './threads.ts';

const THREAD_USAGE = 'thread apply all|N… [-q] [-c|-s] COMMAND';
const FRAME_USAGE = 'frame apply all|COUNT|-COUNT|level N… [-q] [-c|-s] COMMAND';

export interface Application {
  command: string;
  /** `-q`: no thread or frame is named. */
  isQuiet: boolean;
  /** What follows an error. `stop` ends the whole command, and `fail` fails it at its end. `show`
   * (`-c`) only prints the error. `hide` (`-s`) leaves it out, and any place with no output. */
  onError: 'stop' | 'fail' | 'show' | 'hide';
}

/** A thread or a frame in which to give the command. */
interface Place {
  focus: Focus;
  title(): Promise<string> | string;
}

/** `neutral` are the options that ask for what is done anyway. */
export function parseApplication(text: string, usage: string, neutral: string[] = []): Application {
  const flags = new Set<string>();
  let command = text;
  while (/^-[-a-z]/.test(command) && !flags.has('--')) {
    const [flag, rest] = firstWord(command);
    if (!['-q', '-c', '-s', '--', ...neutral].includes(flag))
      throw new LdbError(`there is no option ${flag}; usage: ${usage}`);
    flags.add(flag);
    command = rest;
  }
  if (!command) throw new LdbError(`usage: ${usage}`);
  if (flags.has('-c') && flags.has('-s')) throw new LdbError('give only one of -c and -s');
  const lenient = flags.has('-c') ? 'show' : 'stop';
  return { command, isQuiet: flags.has('-q'), onError: flags.has('-s') ? 'hide' : lenient };
}

/** Whether it succeeded, or its error was excused. */
async function applyAt(parts: CommandNeeds, place: Place, how: Application): Promise<boolean> {
  const { reporter, dispatcher } = parts;
  const title = how.isQuiet ? [] : [await place.title()];
  const run = (): Promise<boolean> => dispatcher.runNow(how.command, '');
  if (how.onError === 'stop' || how.onError === 'fail') {
    reporter.sayAll(title);
    return run();
  }
  const reports = await reporter.capture(run);
  const shown = reports.filter(({ record }) => record.type !== 'error' || how.onError === 'show');
  if (shown.length > 0 || how.onError === 'show') reporter.sayAll(title);
  for (const report of shown) {
    if (report.record.type === 'error') reporter.say(report.record.message);
    else reporter.send(report);
  }
  return true;
}

async function apply(parts: CommandNeeds, places: Place[], how: Application): Promise<void> {
  const { debuggee, queue } = parts;
  const { focus, stop, process } = debuggee;
  const { context } = queue.current;
  let hasFailed = false;
  try {
    for (const place of places) {
      if (debuggee.process !== process || (hasFailed && how.onError === 'stop')) break;
      await queue.giveWay(context);
      debuggee.setFocus(place.focus.thread, place.focus.index);
      if (!(await applyAt(parts, place, how))) hasFailed = true;
    }
  } finally {
    // If the command has run the program, the focus is at its new stop.
    const { thread, index } = debuggee.stop === stop ? focus : debuggee.focus;
    debuggee.setFocus(thread, index);
  }
  if (hasFailed) throw new Failed();
}

/** `text` is what follows `thread apply`. */
export async function applyToThreads(parts: CommandNeeds, text: string): Promise<void> {
  const all = await allThreads(parts);
  const [word, afterWord] = firstWord(text);
  const isAll = word === 'all';
  const [ranges, rest] = isAll ? [[], afterWord] : await leadingList(parts, text);
  if (!isAll && ranges.length === 0) throw new LdbError(`usage: ${THREAD_USAGE}`);
  const how = parseApplication(rest, THREAD_USAGE, isAll ? ['-ascending'] : []);
  if (isAll && how.onError === 'stop') how.onError = 'fail';
  const places = (isAll ? all.items : itemsIn(ranges, all)).map((thread) => ({
    focus: { thread: thread.number, index: 0 },
    title: () => threadTitle(thread),
  }));
  await apply(parts, places, how);
}

/** The numbers of the frames that a text begins by choosing, and the rest of the text. */
async function chosenFrames(parts: CommandNeeds, text: string): Promise<[number[], string]> {
  const numbers = async (count: number): Promise<number[]> =>
    (await walk(parts, count)).map(({ index }) => index);
  const [word, rest] = firstWord(text);
  if (word === 'all') return [await numbers(Number.POSITIVE_INFINITY), rest];
  if (word === 'level') {
    const [ranges, command] = await leadingList(parts, rest);
    if (ranges.length === 0) throw new LdbError(`usage: ${FRAME_USAGE}`);
    const items = await numbers(Math.max(...ranges.map(({ high }) => high)) + 1);
    return [itemsIn(ranges, { noun: 'frame', lister: 't', items, numberOf: Number }), command];
  }
  if (!/^-?\d+$/.test(word)) throw new LdbError(`usage: ${FRAME_USAGE}`);
  const count = integerArgument(word.replace('-', ''), 'the count', 1);
  if (!word.startsWith('-')) return [await numbers(count), rest];
  return [(await numbers(Number.POSITIVE_INFINITY)).slice(-count), rest];
}

/** `text` is what follows `frame apply`. */
export async function applyToFrames(parts: CommandNeeds, text: string): Promise<void> {
  const { debuggee, values } = parts;
  const [numbers, rest] = await chosenFrames(parts, text);
  const { thread } = debuggee.focus;
  const title = async (): Promise<string> => frameText(values, await debuggee.focusFrame(), false);
  const places = numbers.map((index) => ({ focus: { thread, index }, title }));
  await apply(parts, places, parseApplication(rest, FRAME_USAGE));
}

export const applyShorthands: Command[] = [
  {
    names: ['taas'],
    usage: 'COMMAND',
    summary: 'Give a command in every thread, leaving out those where it fails or says nothing.',
    run: ({ parts, text }) => applyToThreads(parts, `all -s ${text}`),
  },
  {
    names: ['faas'],
    usage: 'COMMAND',
    summary: 'The same in every frame.',
    run: ({ parts, text }) => applyToFrames(parts, `all -s ${text}`),
  },
  {
    names: ['tfaas'],
    usage: 'COMMAND',
    summary: 'The same in every frame of every thread.',
    run: ({ parts, text }) =>
      applyToThreads(parts, `all -s faas ${required(text, 'tfaas COMMAND')}`),
  },
];
