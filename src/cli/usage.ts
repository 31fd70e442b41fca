// The forms and options of the command line, and the help that is made from them.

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
    summary: 'Run a command at start; may be repeated. After -x it may be a file of commands.',
  },
  script: { type: 'string', value: 'FILE', summary: 'Run a file of commands at start.' },
  iex: { type: 'string', value: 'COMMAND', summary: 'Run a command before the program is loaded.' },
  ix: { type: 'string', value: 'FILE', summary: 'The same for a file of commands.' },
  nx: { type: 'boolean', short: 'n', summary: 'Do not read your init file and printers.' },
  args: { type: 'boolean', summary: 'End the options: PROGRAM and its arguments follow.' },
  cd: { type: 'string', value: 'DIR', summary: 'Change to DIR first.' },
  directory: { type: 'string', short: 'd', value: 'DIR', summary: 'Look for sources in DIR too.' },
  pid: { type: 'string', short: 'p', value: 'PID', summary: 'Attach to a running process.' },
  core: { type: 'string', short: 'c', value: 'FILE', summary: 'Read a core file.' },
  connect: {
    type: 'string',
    value: 'ADDRESS',
    summary: "Connect to a nub: a socket, HOST:PORT, ws://…, wss://… or '|COMMAND'.",
  },
  remote: { type: 'string', value: 'HOST:PORT', summary: 'Connect to a GDB stub.' },
  launch: {
    type: 'string',
    value: 'LAUNCHER',
    summary: "Have run start a job, by a launcher such as 'mpirun -n 8' or srun.",
  },
  'launch-address': {
    type: 'string',
    value: 'HOST[:PORT]',
    summary: "This machine's address, as ranks on other hosts are to call it.",
  },
  line: { type: 'boolean', summary: 'Read commands line by line, even on a terminal.' },
  tui: { type: 'boolean', summary: 'As in GDB; on a terminal the full screen is the default.' },
  batch: { type: 'boolean', summary: 'Run the given commands and exit: 0, or 1 if one failed.' },
  'return-child-result': { type: 'boolean', summary: "Exit with the program's own status." },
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
  quiet: { type: 'boolean', short: 'q', summary: 'As in GDB; ldb has no banner to leave out.' },
  help: { type: 'boolean', short: 'h', summary: 'Show this help.' },
  version: { type: 'boolean', summary: "Show ldb's version." },
};

export const FORMS = [
  ['ldb [OPTION…] PROGRAM [ARG…]', 'Debug a program; run starts it.'],
  ["ldb [OPTION…] --launch 'LAUNCHER…' PROGRAM [ARG…]", 'Debug every rank of a parallel job.'],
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
  ['ldb dap', 'Serve an editor by the Debug Adapter Protocol.'],
  ['ldb completion bash|zsh|fish', "Print a shell's completion script."],
  ['ldb symtab PROGRAM', 'Print a PostScript symbol table.'],
  ['ldb ps [FILE]', 'Run PostScript, by default from standard input.'],
];

/** The names of the subcommands. */
export const VERBS = FORMS.flatMap(([form = '']) => /^ldb ([a-z]+)/.exec(form)?.[1] ?? []);

export const ENVIRONMENT = [
  ['LDB_CC', 'The C compiler that builds the nub, in place of the tracer that ldb carries.'],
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

const optionRows = (names: string[]): string[][] =>
  Object.entries(OPTIONS)
    .filter(([name]) => names.includes(name))
    .map(([name, spec]) => [`  ${optionSynopsis(name, spec)}`, spec.summary]);

const SERVER_OPTIONS = ['listen', 'cert', 'key'];
const TARGET_OPTIONS = ['pid', 'core', 'connect', 'remote', 'args', 'launch', 'launch-address'];
export const SESSION_OPTIONS = Object.keys(OPTIONS).filter(
  (name) => !SERVER_OPTIONS.includes(name),
);

/** Which of OPTIONS each subcommand uses, besides --help. */
export const OPTIONS_USED: Record<string, string[]> = {
  target: SESSION_OPTIONS,
  resume: SESSION_OPTIONS.filter((name) => !TARGET_OPTIONS.includes(name)),
  serve: [
    ...SERVER_OPTIONS,
    ...'pid connect args iex ix nx cd symtab sysroot events quiet'.split(' '),
  ],
  dap: ['nx'],
  sessions: ['json'],
  watch: ['json', 'line'],
};

/** The options that only one subcommand has. */
export const OWN_OPTIONS: Record<string, string[][]> = {
  cc: [['--cc COMPILER', 'The C compiler. Every other argument is passed to it.']],
  dap: [['--terminal SOCKET', "What ldb dap has an editor's terminal run, to reach the program."]],
  nub: [
    ['--cc COMPILER', 'The C compiler, which may be one for another machine.'],
    ['--install COMMAND', "Copy the nub to where COMMAND, such as 'ssh HOST', leads."],
    ['--preload', 'Build the nub as a library for LD_PRELOAD, and print its path.'],
  ],
};

/** The help of a subcommand, or of ldb as a whole. */
export function usage(subcommand?: string): string {
  if (!subcommand) {
    const closing = 'In ldb, help lists the commands, and on the full screen ? lists the keys.';
    const options = optionRows(Object.keys(OPTIONS));
    return [...columns(FORMS), '', ...columns(options), '', closing].join('\n');
  }
  const forms = FORMS.filter(([form = '']) => form.split(' ')[1] === subcommand);
  const own = (OWN_OPTIONS[subcommand] ?? []).map(([name, text = '']) => [`      ${name}`, text]);
  const options = [...own, ...optionRows([...(OPTIONS_USED[subcommand] ?? []), 'help'])];
  return [...columns(forms), '', ...columns(options)].join('\n');
}
