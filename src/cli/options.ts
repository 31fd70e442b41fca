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

const OPTIONS: Record<string, OptionSpec> = {
  ex: {
    type: 'string',
    short: 'x',
    value: 'COMMAND',
    summary: 'Run a command at start; may be repeated.',
  },
  script: { type: 'string', value: 'FILE', summary: 'Run a file of commands at start.' },
  pid: { type: 'string', short: 'p', value: 'PID', summary: 'Attach to a running process.' },
  core: { type: 'string', value: 'FILE', summary: 'Read a core file.' },
  line: { type: 'boolean', summary: 'Read commands line by line, even on a terminal.' },
  batch: { type: 'boolean', summary: 'Run the given commands and exit: 0, or 1 if one failed.' },
  json: { type: 'boolean', summary: 'Write one JSON record a line, and nothing else.' },
  symtab: {
    type: 'string',
    value: 'FILE',
    summary: 'Take symbols from a table that ldb symtab made.',
  },
  sysroot: { type: 'string', value: 'DIR', summary: "Look for the program's libraries under DIR." },
  help: { type: 'boolean', short: 'h', summary: 'Show this help.' },
  version: { type: 'boolean', summary: "Show ldb's version." },
};

const FORMS = [
  ['ldb [OPTION…] PROGRAM [ARG…]', 'Debug a program; run starts it.'],
  ['ldb [OPTION…] -p PID', 'Attach to a running process.'],
  ['ldb [OPTION…] --core FILE [PROGRAM]', 'Read a core file.'],
  ['ldb symtab PROGRAM', 'Print a PostScript symbol table.'],
  ['ldb ps [FILE]', 'Run PostScript, by default from standard input.'],
];

export function usage(): string {
  const options = Object.entries(OPTIONS).map(([name, { short, value, summary }]) => [
    `  ${short ? `-${short}, ` : '    '}--${name}${value ? ` ${value}` : ''}`,
    summary,
  ]);
  const closing = 'In ldb, help lists the commands, and on the full screen ? lists the keys.';
  return [...columns(FORMS), '', ...columns(options), '', closing].join('\n');
}

export type Startup = { command: string } | { script: string };

export interface Options {
  /** PROGRAM and its arguments, or a subcommand and its own. */
  rest: string[];
  /** In the order given. */
  startup: Startup[];
  values: Map<string, string>;
  flags: Set<string>;
}

/** GDB's spellings, which have one dash. */
const SYNONYMS = new Map(Object.entries({ '-ex': '--ex', '-batch': '--batch', '-c': '--core' }));

export function parseOptions(given: string[]): Options {
  const options: Options = { rest: [], startup: [], values: new Map(), flags: new Set() };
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
    const known = Object.keys(OPTIONS).map((each) => `--${each}`);
    if (!spec)
      throw new UsageError(
        `unknown option ${first}${suggestion(rawName, known) || '; see ldb --help'}`,
      );
    if (spec.value && value === undefined)
      throw new UsageError(`${first} needs ${spec.value} after it`);
    if (value === undefined) options.flags.add(name);
    else if (!spec.value) throw new UsageError(`${rawName} takes no value`);
    else if (name === 'ex' || name === 'script')
      options.startup.push(name === 'ex' ? { command: value } : { script: value });
    else options.values.set(name, value);
    args = args.slice(value === undefined || inlineValue ? 1 : 2);
  }
  return options;
}
