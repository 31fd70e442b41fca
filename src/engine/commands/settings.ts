// `set` and `show`, and the commands that run files.

import { LdbError } from '../../base/errors.ts';
import { readText } from '../../base/files.ts';
import { suggestion } from '../../base/suggest.ts';
import { columns } from '../../base/text.ts';
import type { Settings } from '../settings/settings.ts';
import { METHOD_NAMES } from '../stack/methods/methods.ts';
import { evaluate } from '../values/printing.ts';
import type { CommandNeeds } from './command.ts';
import { type Command, firstWord, integerArgument, plainWords, required } from './command.ts';
import { setArguments } from './process.ts';

const UNLIMITED = 1 << 22;

interface Option {
  /** A name may be two words. Case does not matter. */
  names: string[];
  usage: string;
  summary: string;
  get?(parts: CommandNeeds): string;
  set(parts: CommandNeeds, text: string): Promise<void> | void;
}

/** Sets an option that is a PostScript variable, as those that the printers read are. */
function putVariable({ values: { ps } }: CommandNeeds, variable: string, text: string): void {
  const value =
    text === 'unlimited' ? UNLIMITED : integerArgument(text.replace(/^=\s*/, ''), 'the value');
  ps.dictionaries[1]?.put(variable, BigInt(value));
}

const variableOption = (variable: string, summary: string, ...aliases: string[]): Option => ({
  names: [variable.slice(1), variable, ...aliases],
  usage: 'N',
  summary,
  get: ({ values: { ps } }) => String(ps.find(variable)),
  set: (parts, text) => putVariable(parts, variable, text),
});

function choiceOption<K extends keyof Settings>(
  names: string[],
  key: K,
  choices: Record<string, Settings[K]>,
  summary: string,
): Option {
  const usage = Object.keys(choices).join('|');
  return {
    names,
    usage,
    summary,
    get: ({ settings }) =>
      Object.keys(choices).find((word) => choices[word] === settings[key]) ?? '',
    async set(parts, text) {
      const { settings, debuggee } = parts;
      if (!Object.hasOwn(choices, text)) throw new LdbError(`usage: set ${names[0]} ${usage}`);
      settings[key] = choices[text] as Settings[K];
      debuggee.process?.forgetStacks();
      await debuggee.sendPolicy();
    },
  };
}

const AUTO_ON_OFF = { auto: 'auto', on: 'on', off: 'off' } as const;

export const OPTIONS: Option[] = [
  variableOption('$ArrayLimit', 'Elements shown of one array.', 'array-limit'),
  variableOption('$StringLimit', 'Characters shown of one string.', 'string-limit'),
  variableOption('$ValueLimit', 'Elements and members shown of one value in all.', 'value-limit'),
  variableOption(
    '$followpointers',
    'Pointers followed in a chain when printing.',
    'follow-pointers',
  ),
  variableOption('$StepLimit', 'Steps after which PostScript is taken to have run away.'),
  {
    names: ['print elements'],
    usage: 'N',
    summary: 'Both ArrayLimit and StringLimit.',
    set(parts, text) {
      for (const variable of ['$ArrayLimit', '$StringLimit'])
        putVariable(parts, variable, text === '0' ? 'unlimited' : text);
    },
  },
  {
    names: ['args'],
    usage: 'ARG…',
    summary: "The program's arguments.",
    get: ({ settings }) => settings.arguments.join(' '),
    set: setArguments,
  },
  {
    names: ['env', 'environment'],
    usage: 'NAME=VALUE',
    summary: "A variable of the program's environment.",
    set({ settings }, text) {
      const [, name = '', value = ''] = /^([^=\s]+)\s*=?\s*(.*)$/s.exec(text) ?? [];
      settings.environment.set(required(name, 'set env NAME=VALUE'), value);
    },
  },
  choiceOption(
    ['follow-fork-mode', 'follow'],
    'followChild',
    { parent: false, child: true },
    'Which process ldb stays with after a fork.',
  ),
  choiceOption(
    ['scheduler-locking'],
    'schedulerLocking',
    AUTO_ON_OFF,
    'Whether other threads are held; auto holds them for the first 0.1 s of a step or call.',
  ),
  choiceOption(
    ['can-use-hw-watchpoints'],
    'usesDebugRegisters',
    { 0: false, 1: true },
    'Whether watchpoints that are set from now on may use debug registers.',
  ),
  choiceOption(
    ['breakpoint pending'],
    'pendingBreakpoints',
    AUTO_ON_OFF,
    'Whether a breakpoint may wait for a library; auto, if the program can load one.',
  ),
  choiceOption(
    ['step-by'],
    'stepBy',
    { line: 'line', point: 'point' },
    'Whether n and s go by lines or by stopping points.',
  ),
  choiceOption(
    ['backtrace past-main'],
    'pastMain',
    { off: false, on: true },
    'Whether a trace shows what called main.',
  ),
  {
    names: ['unwind'],
    usage: 'METHOD…|auto',
    summary: `How to walk the stack: any of ${METHOD_NAMES.join(', ')}, in the order to try them.`,
    get: ({ settings }) => settings.unwind.join(' '),
    set(parts, text) {
      const { settings, debuggee } = parts;
      const names =
        text === 'auto'
          ? METHOD_NAMES
          : text.split(/[\s,]+/).map((word) => METHOD_NAMES.find((name) => name === word));
      if (!names.every((name) => name !== undefined))
        throw new LdbError(`usage: set unwind auto, or any of ${METHOD_NAMES.join(' ')}`);
      settings.unwind = names;
      debuggee.process?.forgetStacks();
      debuggee.setFocus(debuggee.focus.thread, 0);
    },
  },
  {
    names: ['substitute-path'],
    usage: 'FROM TO',
    summary: 'Look under TO for sources that were compiled under FROM.',
    set({ sources }, text) {
      const [from, to] = plainWords(text);
      sources.substitute(from ?? '', required(to ?? '', 'set substitute-path FROM TO'));
    },
  },
  {
    names: ['debug-file-directory'],
    usage: 'FOLDER[:FOLDER…]',
    summary: 'Where to look for debug files before /usr/lib/debug.',
    get: ({ settings }) => settings.debugFolders.join(':'),
    async set(parts, text) {
      const { settings, debuggee, lifecycle } = parts;
      const { debugFolders } = settings;
      const [list = ''] = plainWords(text);
      // The array is changed in place, since the linker holds it too.
      debugFolders.splice(0, debugFolders.length, ...list.split(':').filter(Boolean));
      if (!debuggee.program) return;
      const lacking = debuggee.linker.modules.filter((module) => module.isIncomplete);
      await lifecycle.describeAgain(lacking);
    },
  },
];

/** GDB scripts begin with these, and ldb has no use for them. */
const IGNORED = ['pagination', 'confirm', 'height', 'width', 'print pretty'];

/** The option whose name begins the text, and the rest of the text. */
function findOption(text: string): [Option, string] | undefined {
  const words = `${text} `.toLowerCase().replace('=', ' ');
  for (const option of OPTIONS) {
    const name = option.names.find((each) => words.startsWith(`${each.toLowerCase()} `));
    if (name) return [option, text.slice(name.length).trim()];
  }
  return undefined;
}

function noSuchOption(word: string): LdbError {
  const known = OPTIONS.flatMap(({ names }) => names);
  const advice = suggestion(word, known) || '; help set lists them';
  return new LdbError(`there is no option ${word}${advice}`);
}

export const settingCommands: Command[] = [
  {
    names: ['set'],
    usage: 'OPTION VALUE|var EXPR',
    summary: 'Set an option, or assign.',
    async run({ parts, text }) {
      const [option, value = ''] = findOption(required(text, 'set OPTION VALUE')) ?? [];
      if (option) await option.set(parts, value);
      else if (/=|\+\+|--/.test(text)) await evaluate(parts, text.replace(/^var(iable)?\s+/, ''));
      else if (!IGNORED.some((name) => text.startsWith(name)))
        throw noSuchOption(firstWord(text)[0]);
      parts.reporter.changed('state');
    },
  },
  {
    names: ['unset'],
    usage: 'env NAME',
    summary: "Remove a variable from the program's environment.",
    run({ parts: { settings }, text }) {
      const [word, name] = firstWord(text);
      settings.environment.delete(required(/^env/.test(word) ? name : '', 'unset env NAME'));
    },
  },
  {
    names: ['show'],
    usage: '[OPTION]',
    summary: 'Show the options.',
    run({ parts, text }) {
      const { settings, reporter } = parts;
      const [option, rest] = findOption(text) ?? [];
      if (text && !option) throw noSuchOption(text);
      const variables = [...settings.environment].filter(([name]) => !rest || name === rest);
      if (option?.names.includes('env'))
        return reporter.sayAll(variables.map((pair) => pair.join('=')));
      const rows = (option ? [option] : OPTIONS).flatMap(({ names, get }) =>
        get ? [[names[0] ?? '', get(parts)]] : [],
      );
      reporter.sayAll(columns(rows));
    },
  },
  {
    names: ['source'],
    usage: 'FILE',
    summary: 'Run a file of commands, or of PostScript if its name ends in .ps.',
    async run({ parts: { dispatcher, values, reporter }, text }) {
      const [path = ''] = plainWords(required(text, 'source FILE'));
      if (!path.endsWith('.ps')) return dispatcher.runScript(path);
      const ps = values.ps.clone();
      await ps.runText(readText(path), path);
      const written = ps.output.layOut().trimEnd();
      if (written) reporter.say(written);
      reporter.changed('state');
    },
  },
  {
    names: ['echo'],
    usage: 'TEXT',
    summary: 'Show text.',
    run: ({ parts: { reporter }, text }) =>
      reporter.say(text.replace(/\\n$/, '').replaceAll('\\n', '\n')),
  },
  {
    names: ['downloads'],
    usage: '[cancel]',
    summary: 'Show or cancel the downloads from debuginfod servers.',
    whileRunning: true,
    run({ parts: { downloads, reporter }, text }) {
      if (text === 'cancel') downloads.cancel();
      else reporter.sayAll(downloads.progress.length > 0 ? downloads.progress : ['no downloads']);
    },
  },
];
