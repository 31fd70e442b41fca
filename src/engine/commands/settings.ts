// `set` and `show`, and the table of their options.

import { LdbError } from '../../base/errors.ts';
import { suggestion } from '../../base/suggest.ts';
import { columns } from '../../base/text.ts';
import { evaluate } from '../values/printing.ts';
import { type Command, type CommandNeeds, firstWord, plainWords, required } from './command.ts';
import { GDB_SETTINGS } from './gdb-settings.ts';
import { generalOptions } from './general-options.ts';
import { jobOptions } from './job-options.ts';
import { logOptions } from './log-options.ts';
import type { Option } from './option.ts';
import { patchOptions } from './patch-options.ts';
import { printOptions } from './print-options.ts';
import { SHOWN_ONLY } from './shown-only.ts';
import { listingOptions } from './source.ts';

export const OPTIONS: Option[] = [
  // In the order of help.
  ...printOptions,
  ...listingOptions,
  ...generalOptions,
  ...patchOptions,
  ...jobOptions,
  ...logOptions,
];

const NAMED = [...OPTIONS, ...SHOWN_ONLY, ...GDB_SETTINGS].flatMap((option) =>
  option.names.map((name) => ({ option, name, initial: name.charAt(0).toLowerCase() })),
);

/** With these, `set NAME = VALUE` sets the option. With a name that came later it still assigns
 * to the program's variable, as it did in the release. */
const RELEASED_NAMES = `arraylimit array-limit stringlimit string-limit valuelimit value-limit
  followpointers follow-pointers steplimit args env environment follow unwind`.split(/\s+/);

const ASSIGNS = /=|\+\+|--/;

interface Match {
  option: Option;
  name: string;
  rest: string;
  isExact: boolean;
}

/** Each word of the text may abbreviate the name's. */
function matchOf(text: string, option: Option, name: string): Match | undefined {
  let rest = text;
  let isExact = true;
  for (const word of name.toLowerCase().split(' ')) {
    const [given = ''] = /^[^\s=]*/.exec(rest) ?? [];
    if (!given || !word.startsWith(given.toLowerCase())) return undefined;
    isExact &&= given.length === word.length;
    rest = rest.slice(given.length).trimStart();
  }
  return { option, name, rest, isExact };
}

/** The options that best fit the start of the text: those with the most words, and of them any
 * that is written in full. */
function matchesOf(text: string): Match[] {
  const initial = text.charAt(0).toLowerCase();
  const matches = NAMED.filter((each) => each.initial === initial).flatMap(
    ({ option, name }) => matchOf(text, option, name) ?? [],
  );
  const rank = ({ name, isExact }: Match): number => 2 * name.split(' ').length + Number(isExact);
  const highest = Math.max(...matches.map(rank));
  return matches.filter((match) => rank(match) === highest);
}

function findOption(text: string): Match {
  const matches = matchesOf(text);
  const [first] = matches;
  if (first && (first.isExact || matches.every(({ option }) => option === first.option)))
    return first;
  const [word, rest] = firstWord(text);
  if (first) throw new LdbError(`that may be ${matches.map(({ name }) => name).join(', ')}`);
  const known = OPTIONS.flatMap(({ names }) => names);
  const isGroup = known.some((name) => name.startsWith(`${word} `));
  const wanted = isGroup ? `${word} ${firstWord(rest)[0]}`.trim() : word;
  const advice = suggestion(wanted, known) || '; help set lists them';
  throw new LdbError(`there is no option ${wanted}${advice}`);
}

/** The expression that `set` is to evaluate, unless the text names an option. */
function expressionIn(text: string): string | undefined {
  const [prefix] = /^var(iable)?\s+/.exec(text) ?? [];
  if (prefix) return text.slice(prefix.length);
  if (!ASSIGNS.test(text)) return /^[\w$]+\(/.test(text) ? text : undefined;
  const isOption = ({ name, rest, isExact }: Match): boolean =>
    (isExact && (/^\$|[ -]/.test(name) || RELEASED_NAMES.includes(name.toLowerCase()))) ||
    /^[\w"']/.test(rest);
  return matchesOf(text).some(isOption) ? undefined : text;
}

function show(parts: CommandNeeds, text: string): Promise<void> | void {
  const isInGroup = ({ names }: Option): boolean => !text || !!names[0]?.startsWith(`${text} `);
  let shown = OPTIONS.filter(isInGroup);
  if (shown.length === 0) {
    const { option, name, rest } = findOption(text);
    if (rest && !option.showUsage)
      throw new LdbError(`show ${name} takes no arguments, but was given ${rest}`);
    if (option.show) return option.show(parts, rest);
    if (!option.get) throw new LdbError(`${name} can be set, but has no value of its own to show`);
    shown = [option];
  }
  const rows = shown.flatMap(({ names, get }) => (get ? [[names[0] ?? '', get(parts)]] : []));
  parts.reporter.sayAll(columns(rows));
}

function unset({ settings, sources }: CommandNeeds, text: string): void {
  const [word, rest] = firstWord(text);
  const [name, extra] = plainWords(rest);
  const is = (full: string): boolean => word.length >= 3 && full.startsWith(word) && !extra;
  if (is('substitute-path')) sources.forgetSubstitutions(name);
  else if (!is('environment')) throw new LdbError(`usage: unset ${UNSET_USAGE}`);
  else if (name === undefined) settings.environment.clear();
  else settings.environment.delete(name);
}

const UNSET_USAGE = 'env [NAME]|substitute-path [FROM]';

export const settingCommands: Command[] = [
  {
    names: ['set'],
    usage: 'OPTION VALUE|var EXPR',
    summary: 'Set an option, or assign.',
    async run({ parts, text }) {
      const expression = expressionIn(required(text, 'set OPTION VALUE'));
      if (expression !== undefined) return evaluate(parts, expression);
      const { option, name, rest } = findOption(text);
      if (!option.set) throw new LdbError(`${name} can only be shown`);
      await option.set(parts, rest);
      parts.reporter.changed('state');
    },
  },
  {
    names: ['unset'],
    usage: UNSET_USAGE,
    summary: "Remove a variable of the program's environment, or a substitution; by default all.",
    run: ({ parts, text }) => unset(parts, text),
  },
  {
    names: ['show'],
    usage: '[OPTION]',
    summary: 'Show the options, or your own commands, your $ variables or the version.',
    run: ({ parts, text }) => show(parts, text),
  },
  {
    names: ['downloads'],
    usage: '[cancel]',
    summary: 'Show or cancel the downloads from debuginfod servers.',
    whileRunning: true,
    run({ parts: { downloads, reporter }, text }) {
      if (text === 'cancel') downloads.cancel();
      else if (text) throw new LdbError('usage: downloads [cancel]');
      else reporter.sayAll(downloads.progress.length > 0 ? downloads.progress : ['no downloads']);
    },
  },
];
