// The options for starting and running a program, and for finding its files.

import { LdbError } from '../../base/errors.ts';
import { describeAgain } from '../lifecycle/lifecycle.ts';
import { METHOD_NAMES } from '../stack/methods/methods.ts';
import { fileArgument } from './arguments.ts';
import { plainWords, required } from './command.ts';
import { AUTO_ON_OFF, choiceOption, isOn, type Option } from './option.ts';
import { setArguments } from './process.ts';
import { remoteTimeoutOption } from './stub.ts';

export const generalOptions: Option[] = [
  {
    names: ['args'],
    usage: 'ARG…',
    summary: "The program's arguments.",
    get: ({ debuggee }) => debuggee.arguments.join(' '),
    set: setArguments,
  },
  {
    names: ['env', 'environment'],
    usage: 'NAME=VALUE',
    summary: "A variable of the program's environment.",
    showUsage: '[NAME]',
    show({ settings, reporter }, text) {
      const variables = [...settings.environment].filter(([name]) => !text || name === text);
      const lines = variables.map((pair) => pair.join('='));
      reporter.sayAll(lines.length > 0 ? lines : [`${text || 'the environment'} is not set`]);
    },
    set({ settings }, text) {
      const [, name = '', value = ''] = /^([^=\s]+)\s*=?\s*(.*)$/s.exec(text) ?? [];
      settings.environment.set(required(name, 'set env NAME=VALUE'), value);
    },
  },
  choiceOption(
    ['follow-fork-mode', 'follow'],
    'followChild',
    { parent: false, child: true, both: 'both' },
    'Which process ldb stays with after a fork; both keeps the whole tree of processes.',
  ),
  choiceOption(
    ['scheduler-locking'],
    'schedulerLocking',
    { ...AUTO_ON_OFF, step: 'step', replay: 'off' },
    'Whether other threads are held; auto holds them for the first 0.1 s of a step or call, and step for all of a step.',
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
  remoteTimeoutOption,
  choiceOption(
    ['step-by'],
    'stepBy',
    { line: 'line', point: 'point' },
    'Whether n and s go by lines or by stopping points.',
  ),
  choiceOption(
    ['skip-standard-library'],
    'skipsLibrary',
    { off: false, on: true },
    "Whether n and s pass through a language's standard library, to your code that it calls.",
  ),
  choiceOption(
    ['rust-panics'],
    'stopsAtPanic',
    { stop: true, pass: false },
    'Whether a Rust program stops where it panics.',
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
    show({ sources, reporter }) {
      const lines = sources.substitutions.map((pair) => pair.join(' -> '));
      reporter.sayAll(lines.length > 0 ? lines : ['no substitutions']);
    },
    set({ sources }, text) {
      const [from = '', to, extra] = plainWords(text);
      if (!to || extra !== undefined) throw new LdbError('usage: set substitute-path FROM TO');
      sources.substitute(from, to);
    },
  },
  {
    names: ['debug-file-directory'],
    usage: 'FOLDER[:FOLDER…]',
    summary: 'Where to look for debug files before /usr/lib/debug.',
    get: ({ settings }) => settings.debugFolders.join(':'),
    async set(parts, text) {
      const { settings, debuggee, group } = parts;
      const { debugFolders } = settings;
      const list = text && fileArgument(text, 'set debug-file-directory FOLDER[:FOLDER…]');
      // The array is changed in place, since the linker holds it too.
      debugFolders.splice(0, debugFolders.length, ...list.split(':').filter(Boolean));
      if (!debuggee.program) return;
      const lacking = debuggee.linker.modules.filter((module) => module.isIncomplete);
      await describeAgain(group, lacking);
    },
  },
  {
    names: ['debuginfod enabled'],
    usage: 'on|off',
    summary: 'Whether debug files are fetched from the servers in DEBUGINFOD_URLS.',
    get: ({ downloads }) => (downloads.isEnabled ? 'on' : 'off'),
    set({ downloads }, text) {
      downloads.isEnabled = isOn(text);
      if (!downloads.isEnabled) downloads.cancel();
    },
  },
];
