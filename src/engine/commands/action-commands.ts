// The commands that have a breakpoint do something: `commands` and `dprintf`.

import { LdbError } from '../../base/errors.ts';
import type { Breakpoint } from '../breakpoints/breakpoint.ts';
import { parseLocation } from '../breakpoints/location.ts';
import { PrintingTrace } from '../breakpoints/traces.ts';
import { withArguments } from '../scripts/definitions.ts';
import { linesOf } from '../scripts/statements.ts';
import { listedBreakpoints } from './breakpoint-lists.ts';
import { inferiorFor, splitOptions } from './breakpoints.ts';
import type { Command, CommandNeeds } from './command.ts';

const DPRINTF_USAGE = 'LOCATION, "FORMAT", EXPR… [if EXPR]';
const MISPLACED_SILENT = "silent can only be the first of a breakpoint's actions";

async function chosen(parts: CommandNeeds, list: string): Promise<Breakpoint[]> {
  const { all, table } = parts.breakpoints;
  if (list) return listedBreakpoints(parts, list);
  const present = all.filter(({ id }) => table.newest.includes(id));
  if (present.length > 0) return present;
  throw new LdbError('there is no newest breakpoint to give the commands to; use commands N');
}

const MAKES_BREAKPOINTS = /^(b|(t|h|th|r)break|trace|dprintf|[ra]?watch|t?catch)$/;

/** Has a command that makes breakpoints say which they are, for a `commands` that follows. */
export function notingNewest(command: Command): Command {
  if (!MAKES_BREAKPOINTS.test(command.names[0] ?? '')) return command;
  const run: Command['run'] = (invocation) => {
    const onlyLists = command.names.includes('b') && !invocation.text;
    const work = () => command.run(invocation);
    return onlyLists ? work() : invocation.parts.breakpoints.making(work);
  };
  return { ...command, run };
}

export const actionCommands: Command[] = [
  {
    names: ['commands'],
    usage: '[N…]',
    summary: 'Run the lines up to end whenever these breakpoints, or the newest, stop the program.',
    block: { holds: 'commands' },
    whileRunning: true,
    async run({ parts, text, body = [] }) {
      const { reporter, queue } = parts;
      const { context } = queue.current;
      const changed = await chosen(parts, text);
      const passing = changed.find(({ kind }) => kind === 'trace' || kind === 'dprintf');
      if (passing)
        throw new LdbError(`[${passing.id}] never stops the program, so it can have no actions`);
      if (body.slice(1).some(({ line }) => line === 'silent')) throw new LdbError(MISPLACED_SILENT);
      const actions = linesOf(body).map((line) => withArguments(line, context.arguments));
      for (const breakpoint of changed) breakpoint.actions = [...actions];
      reporter.changed('breakpoints');
    },
  },
  {
    names: ['silent'],
    summary: "As the first of a breakpoint's actions: its stops are not to be announced.",
    run() {
      throw new LdbError(MISPLACED_SILENT);
    },
  },
  {
    names: ['dprintf'],
    usage: DPRINTF_USAGE,
    summary: 'Write as printf does at each pass, without stopping.',
    whileRunning: true,
    async run({ parts, text }) {
      const [given, options] = splitOptions(text);
      // A file's name may be in quotes too, but then a colon follows it.
      const [, where, format] = /^((?:"[^"]*":|[^"])*?[^\s,"])\s*[\s,]\s*(".*)$/s.exec(given) ?? [];
      if (!where || !format) throw new LdbError(`usage: dprintf ${DPRINTF_USAGE}`);
      const trace = new PrintingTrace(format);
      const added = await parts.breakpoints.addAt(
        await parseLocation(inferiorFor(parts, options), where),
        options,
        trace,
      );
      parts.reporter.say(added.describe());
    },
  },
];
