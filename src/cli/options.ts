// Reading the command line. Options come first, and all after PROGRAM belongs to the program.

import { parseArgs } from 'node:util';
import { UsageError } from '../base/errors.ts';
import { suggestion } from '../base/suggest.ts';
import { OPTIONS, OPTIONS_USED, OWN_OPTIONS, SESSION_OPTIONS, VERBS } from './usage.ts';

/** `mayBeFile` is for -x, after which GDB takes a file of commands. */
export type Startup = { command: string; mayBeFile?: boolean } | { script: string };

export interface Options {
  /** The subcommand, if there is one. */
  verb?: string;
  /** PROGRAM and its arguments, or the subcommand's own. */
  rest: string[];
  /** What is to be run before the program is loaded, and after, in the order given. */
  early: Startup[];
  startup: Startup[];
  values: Map<string, string>;
  flags: Set<string>;
  /** The name of each option that was given. */
  given: Set<string>;
}

/** GDB's other names for some options. */
const SYNONYMS = new Map([
  ['eval-command', 'ex'],
  ['command', 'script'],
  ['init-eval-command', 'iex'],
  ['init-command', 'ix'],
  ['nh', 'nx'],
  ['silent', 'quiet'],
]);

/** As in GDB, a long option may have one dash. */
function standardSpelling(argument: string): string {
  const [, word = '', value = ''] = /^--?([a-z][-a-z]+)(=.*)?$/s.exec(argument) ?? [];
  const name = SYNONYMS.get(word) ?? word;
  return Object.hasOwn(OPTIONS, name) ? `--${name}${value}` : argument;
}

/** A word for a command, whatever characters it has. */
export const quoted = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

function takeValue(options: Options, name: string, value: string, rawName: string): void {
  if (name === 'ex') options.startup.push({ command: value, mayBeFile: rawName === '-x' });
  else if (name === 'script') options.startup.push({ script: value });
  else if (name === 'iex') options.early.push({ command: value });
  else if (name === 'ix') options.early.push({ script: value });
  else if (name === 'directory') options.early.push({ command: `directory ${quoted(value)}` });
  else if (options.values.has(name)) throw new UsageError(`give --${name} only once`);
  else options.values.set(name, value);
}

/** Adds the leading options of `given` to `options`, and puts the other arguments in `rest`. */
function takeOptions(given: string[], options: Options): Options {
  for (let args = given; args.length > 0; ) {
    const [first = '', ...others] = args;
    args = [standardSpelling(first), ...others];
    const [token, next] = parseArgs({
      args: args.slice(0, 2),
      options: OPTIONS,
      strict: false,
      tokens: true,
    }).tokens;
    if (token?.kind !== 'option')
      return { ...options, rest: token?.kind === 'positional' ? args : others };
    const { name, rawName, value, inlineValue } = token;
    const spec = Object.hasOwn(OPTIONS, name) ? OPTIONS[name] : undefined;
    // A word such as -nw would otherwise be read as a run of one-letter options.
    if (!spec || next?.index === 0) {
      const known = Object.keys(OPTIONS).map((each) => `--${each}`);
      const advice = suggestion(first.replace(/=.*/s, ''), known) || '; see ldb --help';
      throw new UsageError(`unknown option ${first}${advice}`);
    }
    if (spec.value && value === undefined)
      throw new UsageError(`${first} needs ${spec.value} after it`);
    options.given.add(name);
    if (value === undefined) options.flags.add(name);
    else if (!spec.value) throw new UsageError(`${rawName} takes no value`);
    else takeValue(options, name, value, rawName);
    args = args.slice(value === undefined || inlineValue ? 1 : 2);
    if (name === 'args') return { ...options, rest: args };
  }
  return { ...options, rest: [] };
}

/** Takes the options that follow a subcommand's name. */
function takeAfterVerb(verb: string, options: Options): Options {
  const { rest, flags, given } = options;
  if (verb === 'serve' || verb === 'target') return takeOptions(rest, options);
  if (verb === 'resume') {
    // Options may also follow the ID of `ldb resume ID`.
    const after = takeOptions(rest, options);
    const last = takeOptions(after.rest.slice(1), after);
    if (last.rest.length > 0) throw new UsageError('usage: ldb resume [ID]');
    return { ...last, rest: after.rest.slice(0, 1) };
  }
  const own = (OWN_OPTIONS[verb] ?? []).map(([synopsis = '']) => synopsis.split(' ')[0]);
  const isOwn = (argument: string): boolean => own.includes(argument.split('=')[0]);
  const isHelp = (argument: string): boolean => argument === '--help' || argument === '-h';
  if (verb === 'cc') {
    // Among other arguments, --help is for the compiler.
    if (rest.length === 1 && rest.some(isHelp)) flags.add('help');
    return options;
  }
  const isShared = (argument: string): boolean => /^-./.test(argument) && !isOwn(argument);
  for (const argument of rest.filter(isShared)) {
    const name = isHelp(argument) ? 'help' : standardSpelling(argument).slice(2);
    if (name !== 'help' && !OPTIONS_USED[verb]?.includes(name))
      throw new UsageError(`ldb ${verb} does not take ${argument}; see ldb ${verb} --help`);
    flags.add(name);
    given.add(name);
  }
  return { ...options, rest: rest.filter((argument) => !isShared(argument)) };
}

function refuseUnused({ verb, given, flags }: Options): void {
  if (flags.has('help') || flags.has('version')) return;
  if (flags.has('tui') && ['line', 'batch', 'json'].some((name) => flags.has(name)))
    throw new UsageError('--tui cannot go with --line, --batch or --json');
  const used = verb ? (OPTIONS_USED[verb] ?? []) : SESSION_OPTIONS;
  const unused = [...given].find((name) => !used.includes(name));
  if (!unused) return;
  if (!verb) throw new UsageError(`--${unused} is for ldb serve`);
  throw new UsageError(`ldb ${verb} does not take --${unused}; see ldb ${verb} --help`);
}

export function parseOptions(args: string[]): Options {
  let options = takeOptions(args, {
    rest: [],
    early: [],
    startup: [],
    values: new Map(),
    flags: new Set(),
    given: new Set(),
  });
  const [verb = '', ...rest] = options.rest;
  // Alone, `target` is the name of a program.
  const isVerb = VERBS.includes(verb) && (verb !== 'target' || rest.length > 0);
  if (isVerb && !options.flags.has('args'))
    options = takeAfterVerb(verb, { ...options, verb, rest });
  refuseUnused(options);
  return options;
}
