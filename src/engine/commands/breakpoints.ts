// Commands that make and change breakpoints.

import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { splitList } from '../../expr/lexer.ts';
import type { Options } from '../breakpoints/breakpoint.ts';
import { parseLocation } from '../breakpoints/location.ts';
import { ValueTrace } from '../breakpoints/traces.ts';
import { breakpointListCommands, showBreakpoints } from './breakpoint-lists.ts';
import { breakpointPlaceCommands } from './breakpoint-places.ts';
import type { CommandNeeds } from './command.ts';
import { type Command, firstWord, integerArgument, required } from './command.ts';
import { numberArgument } from './lists.ts';
import { undeleteCommand } from './undelete.ts';

const LIMITER = /\b(thread|process|inferior)\s+(\d+)$/;

/** Takes `process N`, `thread N` and `if EXPR` off the end of a command. An `if` in quotes does not
 * count. */
export function splitOptions(text: string): [string, Options] {
  const masked = text.replace(/"(?:[^"\\]|\\.)*"/g, (quoted) => '_'.repeat(quoted.length));
  const keyword = /(?:^|\s)(if|when)(?=[\s(!]|$)/.exec(masked);
  const condition = keyword
    ? required(text.slice(keyword.index + keyword[0].length).trim(), 'if EXPR')
    : undefined;
  const options: Options = { condition };
  let rest = text.slice(0, keyword?.index).trim();
  for (let found = LIMITER.exec(rest); found; found = LIMITER.exec(rest)) {
    const key = found[1] === 'thread' ? 'thread' : 'process';
    if (options[key]) throw new LdbError(`a breakpoint can name only one ${key}`);
    options[key] = integerArgument(found[2] ?? '', `the ${key}'s number`, 1);
    rest = rest.slice(0, found.index).trim();
  }
  return [rest, options];
}

/** The inferior that a breakpoint is to be for, or else the current one. */
export const inferiorFor = (parts: CommandNeeds, { process }: Options): CommandNeeds =>
  process ? parts.group.numbered(process) : parts;

async function plant(parts: CommandNeeds, text: string, how: Options): Promise<void> {
  const [where, options] = splitOptions(text);
  const inferior = inferiorFor(parts, options);
  const { debuggee, reporter, breakpoints } = inferior;
  const place = where || `*${hex((await debuggee.focusFrame()).machine.pc)}`;
  const location = await parseLocation(inferior, place);
  const added = await breakpoints.addAt(location, { ...options, ...how });
  reporter.say(added.describe());
  if (how.isHardware && !debuggee.process?.hasHardwareBreakpoints)
    reporter.say('it is a trap, as for b; only a stub for a bare machine is asked for hardware');
}

async function take(parts: CommandNeeds, number: string, how: string, rest: string): Promise<void> {
  const { breakpoints, reporter } = parts;
  const breakpoint = breakpoints.numbered(
    await numberArgument(parts, number, "a breakpoint's number", 1),
  );
  if (how === 'skipping')
    breakpoint.skips = await numberArgument(parts, rest, 'the number of hits to skip', 0);
  else if (how === 'when' || how === 'if') await breakpoint.setCondition(rest || undefined);
  else if (how === 'always' && !rest) {
    breakpoint.condition = undefined;
    breakpoint.skips = 0;
  } else throw new LdbError('usage: take N when EXPR, take N skipping K, or take N always');
  await breakpoints.update([breakpoint]);
  reporter.say(breakpoint.describe());
}

export const breakpointCommands: Command[] = [
  {
    names: ['b', 'break', 'br'],
    usage: '[LOCATION] [process N] [thread N] [if EXPR]',
    summary: 'Plant a breakpoint; alone, list them.',
    whileRunning: true,
    run: ({ parts, text }) =>
      text ? plant(parts, text, {}) : showBreakpoints(parts, parts.breakpoints.all),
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
      const [, where = '', list = ''] =
        /^((?:"[^"]*"|'[^']*'|,\d|[^\s,])+)[\s,]*(.*)$/s.exec(given) ?? [];
      const location = await parseLocation(inferiorFor(parts, options), where);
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
  ...breakpointListCommands,
  ...breakpointPlaceCommands,
  undeleteCommand,
];
