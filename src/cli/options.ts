// The command line. Options come first, and everything after PROGRAM belongs to the program.

import { parseArgs } from 'node:util';
import { UsageError } from '../base/errors.ts';
import { suggestion } from '../base/suggest.ts';
import { columns } from '../base/text.ts';

interface OptionSpec {
  type: 'string' | 'boolean';
  short?: string;
  value?: string;
  summary: string;
}

export const OPTIONS: Record<string, OptionSpec> = {
  ex: {
    type: 'string',
    short: 'x',
    value: 'COMMAND',
    summary: 'Run a command at start; may be repeated.',
  },
  script: { type: 'string', value: 'FILE', summary: 'Run a file of commands at start.' },
  pid: { type: 'string', short: 'p', value: 'PID', summary: 'Attach to a running process.' },
  core: { type: 'string', value: 'FILE', summary: 'Read a core file.' },
  connect: {
    type: 'string',
    value: 'ADDRESS',
    summary: "Connect to a nub: a socket, HOST:PORT, ws://…, wss://… or '|COMMAND'.",
  },
  remote: { type: 'string', value: 'HOST:PORT', summary: 'Connect to a GDB stub.' },
  line: { type: 'boolean', summary: 'Read commands line by line, even on a terminal.' },
  batch: { type: 'boolean', summary: 'Run the given commands and exit: 0, or 1 if one failed.' },
  json: { type: 'boolean', summary: 'Write one JSON record a line, and nothing else.' },
  symtab: {
    type: 'string',
    value: 'FILE',
    summary: 'Take symbols from a table that ldb symtab made.',
  },
  sysroot: { type: 'string', value: 'DIR', summary: "Look for the program's libraries under DIR." },
  events: {
    type: 'string',
    value: 'HOST:PORT',
    summary: 'Publish the JSON records, for ldb watch.',
  },
  listen: {
    type: 'string',
    value: 'HOST:PORT',
    summary: 'Where ldb serve listens; by default on loopback.',
  },
  cert: {
    type: 'string',
    value: 'FILE',
    summary: 'A certificate, with which ldb serve speaks TLS.',
  },
  key: { type: 'string', value: 'FILE', summary: "That certificate's key." },
  help: { type: 'boolean', short: 'h', summary: 'Show this help.' },
  version: { type: 'boolean', summary: "Show ldb's version." },
};

export const FORMS = [
  ['ldb [OPTION…] PROGRAM [ARG…]', 'Debug a program; run starts it.'],
  ['ldb [OPTION…] -p PID', 'Attach to a running process.'],
  ['ldb [OPTION…] --core FILE [PROGRAM]', 'Read a core file.'],
  ['ldb [OPTION…] --connect ADDRESS [PROGRAM]', 'Connect to a nub.'],
  ['ldb [OPTION…] --remote HOST:PORT PROGRAM', 'Connect to a GDB stub.'],
  ['ldb target PROGRAM connect HOST PORT', "The thesis's way to connect to a nub."],
  ['ldb sessions', 'List the programs that nubs are holding.'],
  ['ldb resume [ID]', 'Take one up, by default the newest.'],
  ['ldb kill ID', 'End one.'],
  ['ldb cc [--cc=COMPILER] ARG…', 'Compile and link with -g and the nub.'],
  ['ldb nub FILE|--install COMMAND|--preload', 'Build the nub alone: as a command, or to preload.'],
  ['ldb serve [OPTION…] PROGRAM [ARG…]', 'Offer a program over WebSocket.'],
  ['ldb watch URL', "Follow a debugger's events."],
  ['ldb completion bash|zsh|fish', "Print a shell's completion script."],
  ['ldb symtab PROGRAM', 'Print a PostScript symbol table.'],
  ['ldb ps [FILE]', 'Run PostScript, by default from standard input.'],
];

export const ENVIRONMENT = [
  ['LDB_CC', 'The C compiler that builds the nub.'],
  ['LDB_TOKEN', 'The token for a TCP or WebSocket connection, at either end.'],
  ['LDB_WATCH_TOKEN', 'The token that --events asks of watchers, in place of a random one.'],
  ['LDB_NUB_ADDRESS', "Where a linked nub listens: a socket's path, or [HOST]:PORT."],
  ['LDB_NUB_WAIT', 'Seconds that a linked nub waits for a debugger; by default for ever.'],
  ['LDB_THEME', 'dark or light, for a terminal that will not tell its background.'],
  ['LDB_TRACE', "If set, an internal error shows ldb's own stack."],
  ['DEBUGINFOD_URLS', 'Servers to fetch debug information from.'],
  ['NO_COLOR', 'If set, the screen has no colour.'],
];

export const optionSynopsis = (name: string, { short, value }: OptionSpec): string =>
  `${short ? `-${short}, ` : '    '}--${name}${value ? ` ${value}` : ''}`;

export function usage(): string {
  const options = Object.entries(OPTIONS).map(([name, spec]) => [
    `  ${optionSynopsis(name, spec)}`,
    spec.summary,
  ]);
  const closing = 'In ldb, help lists the commands, and on the full screen ? lists the keys.';
  return [...columns(FORMS), '', ...columns(options), '', closing].join('\n');
}

export type Startup = { command: string } | { script: string };

export interface Options {
  /** A subcommand that opens a session, and so takes options after its name too. */
  verb?: 'serve' | 'resume';
  /** PROGRAM and its arguments, or a subcommand and its own. */
  rest: string[];
  /** In the order given. */
  startup: Startup[];
  values: Map<string, string>;
  flags: Set<string>;
}

/** GDB's spellings, which have one dash. */
const SYNONYMS = new Map(Object.entries({ '-ex': '--ex', '-batch': '--batch', '-c': '--core' }));

/** Adds the leading options of `given` to `options`, and puts the other arguments in `rest`. */
function takeOptions(given: string[], options: Options): Options {
  for (let args = given; args.length > 0; ) {
    const [first = '', ...others] = args;
    args = [SYNONYMS.get(first) ?? first, ...others];
    const [token] = parseArgs({
      args: args.slice(0, 2),
      options: OPTIONS,
      strict: false,
      tokens: true,
    }).tokens;
    if (token?.kind !== 'option')
      return { ...options, rest: token?.kind === 'positional' ? args : others };
    const { name, rawName, value, inlineValue } = token;
    const spec = Object.hasOwn(OPTIONS, name) ? OPTIONS[name] : undefined;
    if (!spec) {
      const known = Object.keys(OPTIONS).map((each) => `--${each}`);
      const advice = suggestion(rawName, known) || '; see ldb --help';
      throw new UsageError(`unknown option ${first}${advice}`);
    }
    if (spec.value && value === undefined)
      throw new UsageError(`${first} needs ${spec.value} after it`);
    if (value === undefined) options.flags.add(name);
    else if (!spec.value) throw new UsageError(`${rawName} takes no value`);
    else if (name === 'ex') options.startup.push({ command: value });
    else if (name === 'script') options.startup.push({ script: value });
    else options.values.set(name, value);
    args = args.slice(value === undefined || inlineValue ? 1 : 2);
  }
  return { ...options, rest: [] };
}

export function parseOptions(given: string[]): Options {
  const options = takeOptions(given, {
    rest: [],
    startup: [],
    values: new Map(),
    flags: new Set(),
  });
  const [verb, ...rest] = options.rest;
  if (verb !== 'serve' && verb !== 'resume') return options;
  const after = takeOptions(rest, { ...options, verb });
  if (verb === 'serve') return after;
  // Options may also follow the ID of `ldb resume ID`.
  const last = takeOptions(after.rest.slice(1), after);
  if (last.rest.length > 0) throw new UsageError('usage: ldb resume [ID]');
  return { ...last, rest: after.rest.slice(0, 1) };
}
