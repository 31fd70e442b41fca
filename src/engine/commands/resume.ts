// Commands that let the program run.

import { LdbError } from '../../base/errors.ts';
import { columns } from '../../base/text.ts';
import type { Spot } from '../../symbols/places.ts';
import {
  type CodeLocation,
  findSpots,
  parseLocation,
  whyNotFound,
} from '../breakpoints/location.ts';
import { ALL_SIGNALS, type Handling, parseSignal, signalName } from '../settings/signals.ts';
import { jump } from '../stepping/jump.ts';
import { returnNow } from '../stepping/return.ts';
import { finish, leaveLoop, runUntil, stepInstructions, stepLines } from '../stepping/steps.ts';
import type { CommandNeeds } from './command.ts';
import { type Command, countArgument, plainWords, required } from './command.ts';
import { skipCommand } from './skips.ts';

const HANDLINGS = new Map<string, Partial<Handling>>([
  ['stop', { stop: true, print: true }],
  ['nostop', { stop: false }],
  ['print', { print: true }],
  ['noprint', { stop: false, print: false }],
  ['pass', { pass: true }],
  ['noignore', { pass: true }],
  ['nopass', { pass: false }],
  ['ignore', { pass: false }],
]);

export function showSignals(
  { settings, reporter }: CommandNeeds,
  numbers = ALL_SIGNALS.slice(0, 31),
): void {
  const row = (number: number): string[] => {
    const handling = settings.signals.of(number);
    const word = (key: keyof Handling): string => (handling[key] ? key : `no${key}`);
    return [signalName(number), word('stop'), word('print'), word('pass')];
  };
  reporter.sayAll(columns(numbers.map(row)));
}

/** A location that the program can be sent to now, and its spots. */
async function destinationOf(parts: CommandNeeds, text: string): Promise<[CodeLocation, Spot[]]> {
  const { debuggee } = parts;
  debuggee.runnable();
  const location = await parseLocation(parts, text);
  const spots = findSpots(debuggee.linker, location).filter((spot) => !spot.indirect);
  if (spots.length === 0) throw new LdbError(whyNotFound(parts, location));
  return [location, spots];
}

async function until(parts: CommandNeeds, text: string, inFrame: boolean): Promise<void> {
  const [, spots] = await destinationOf(parts, text);
  await runUntil(parts, spots, inFrame);
}

export const resumeCommands: Command[] = [
  {
    names: ['c', 'continue', 'cont', 'fg'],
    usage: '[COUNT]',
    summary:
      'Continue, or complete a suspended call. With a count, pass this breakpoint that often.',
    repeats: true,
    async run({ parts: { debuggee, breakpoints, control }, text }) {
      const skips = countArgument(text) - 1;
      const here = debuggee.stop?.events.map((event) => event.breakpoint) ?? [];
      const skipped = skips > 0 ? breakpoints.all.filter(({ id }) => here.includes(id)) : [];
      if (skips > 0 && skipped.length === 0)
        throw new LdbError('the program is not stopped at a breakpoint, so a count means nothing');
      for (const each of skipped) each.skips = skips;
      if (skipped.length > 0) await breakpoints.update(skipped);
      await control.continue();
    },
  },
  {
    names: ['n', 'next'],
    usage: '[COUNT]',
    summary: 'Run to the next line of the focus, over any calls.',
    repeats: true,
    run: ({ parts, text }) => stepLines(parts, countArgument(text), false),
  },
  {
    names: ['s', 'step'],
    usage: '[COUNT]',
    summary: 'Run to the next line, into any call that has source.',
    repeats: true,
    run: ({ parts, text }) => stepLines(parts, countArgument(text), true),
  },
  {
    names: ['S', 'si', 'stepi'],
    usage: '[COUNT]',
    summary: 'Execute one instruction.',
    repeats: true,
    run: ({ parts, text }) => stepInstructions(parts, countArgument(text), true),
  },
  {
    names: ['ni', 'nexti'],
    usage: '[COUNT]',
    summary: 'Execute one instruction, and all of a call.',
    repeats: true,
    run: ({ parts, text }) => stepInstructions(parts, countArgument(text), false),
  },
  {
    names: ['finish', 'fin'],
    summary: 'Run until the focus returns, and show what it returned.',
    repeats: true,
    run: ({ parts }) => finish(parts),
  },
  {
    names: ['until'],
    usage: '[LOCATION]',
    summary: 'Run to a location in this call, or until it returns; alone, run on out of a loop.',
    repeats: true,
    run: ({ parts, text }) => (text ? until(parts, text, true) : leaveLoop(parts)),
  },
  {
    names: ['advance'],
    usage: 'LOCATION',
    summary: 'Run to a location, in whatever frame.',
    run: ({ parts, text }) => until(parts, required(text, 'advance LOCATION'), false),
  },
  {
    names: ['jump', 'j'],
    usage: 'LOCATION',
    summary: 'Continue from another place in the innermost function.',
    run: async ({ parts, text }) =>
      jump(parts, ...(await destinationOf(parts, required(text, 'jump LOCATION')))),
  },
  {
    names: ['return'],
    usage: '[EXPR]',
    summary: 'Make the focus return now, with this value, and stay stopped in its caller.',
    run: ({ parts, text }) => returnNow(parts, text),
  },
  skipCommand,
  {
    names: ['signal'],
    usage: 'SIGNAL|0',
    summary: 'Continue with a signal, or with none in place of the one that is due.',
    async run({ parts: { debuggee, control }, text }) {
      const number = parseSignal(required(text, 'signal SIGNAL|0'));
      await debuggee.runnable().wire.signal(debuggee.focus.thread, number);
      await control.continue();
    },
  },
  {
    names: ['handle'],
    usage: 'SIGNAL… [no]stop [no]print [no]pass',
    summary: 'Say whether a signal stops the program, is mentioned, and is passed on to it.',
    whileRunning: true,
    async run({ parts, text }) {
      const { settings, group } = parts;
      const words = plainWords(text);
      const named = words.filter((word) => !HANDLINGS.has(word));
      // As in GDB, `all` leaves out the signals that a debugger itself uses.
      const all = ALL_SIGNALS.filter(
        (number) => !['SIGINT', 'SIGTRAP'].includes(signalName(number)),
      );
      const numbers = named
        .flatMap((word) => (word === 'all' ? all : [parseSignal(word)]))
        .filter(Boolean);
      if (words.length > 0 && numbers.length === 0)
        throw new LdbError('name a signal, as in handle SIGUSR1 nostop');
      for (const word of words) {
        for (const number of numbers) settings.signals.change(number, HANDLINGS.get(word) ?? {});
      }
      await group.each(({ debuggee }) => debuggee.sendPolicy());
      showSignals(parts, numbers.length > 0 ? numbers : undefined);
    },
  },
];
