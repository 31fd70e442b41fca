// Commands that make watchpoints.

import type { WatchKind } from '../breakpoints/watchpoint.ts';
import { inferiorFor, splitOptions } from './breakpoints.ts';
import { type Command, required } from './command.ts';

const WATCH_CAVEATS: Record<string, string> = {
  pages:
    'no debug registers serve here, so its pages are protected; other writes to them are slowed',
  stub:
    "the stub watches it; if the stub's debug registers fail, " +
    'a change shows only at the next stop',
  steps: 'nothing quicker can watch it here, so the program is single-stepped, which is very slow',
};
const READ_CAVEAT = 'its pages are protected, so other uses of them are slowed';

const watchCommand = (kind: WatchKind, summary: string): Command => ({
  names: [kind],
  usage: '[-l] EXPR [if EXPR]',
  summary,
  async run({ parts, text }) {
    const bare = text.replace(/^-l(ocation)?\s+/, '');
    const [given, options] = splitOptions(bare);
    const { breakpoints, reporter } = inferiorFor(parts, options);
    const expression = required(given, `${kind} EXPR`);
    const before = breakpoints.watchMethod;
    const added = await breakpoints.addWatch(kind, expression, bare !== text, options);
    const method = breakpoints.watchMethod;
    const caveat = kind !== 'watch' && method === 'pages' ? READ_CAVEAT : WATCH_CAVEATS[method];
    reporter.sayAll([added.describe(), ...(caveat && method !== before ? [caveat] : [])]);
  },
});

export const watchCommands: Command[] = [
  watchCommand(
    'watch',
    'Stop when the value changes. -l watches the object that EXPR designates now.',
  ),
  watchCommand('rwatch', 'Stop when the program reads the value.'),
  watchCommand('awatch', 'Stop when the program reads or writes the value.'),
];
