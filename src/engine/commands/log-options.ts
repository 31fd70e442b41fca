// The options of `set logging`.

import { fileArgument } from './arguments.ts';
import type { CommandNeeds } from './command.ts';
import { isOn, type Option } from './option.ts';

const onOrOff = (value: boolean): string => (value ? 'on' : 'off');

function enable({ log }: CommandNeeds, text: string): void {
  if (!isOn(text)) log.close();
  else if (!log.isOpen) log.open();
}

export const logOptions: Option[] = [
  {
    names: ['logging enabled', 'logging'],
    usage: 'on|off',
    summary: "Whether all that ldb says, but not the program's output, is copied to a file.",
    get: ({ log }) => onOrOff(log.isOpen),
    set(parts, text) {
      // The older form is `set logging on [FILE]`.
      const [, file] = /^on\s+(.*)$/.exec(text) ?? [];
      if (!file) return enable(parts, text);
      parts.log.path = fileArgument(file, 'set logging on [FILE]');
      parts.log.open();
    },
  },
  {
    names: ['logging file'],
    usage: 'FILE',
    summary: 'The file for the log.',
    get: ({ log }) => log.path,
    set({ log, reporter }, text) {
      log.path = fileArgument(text, 'set logging file FILE');
      if (log.isOpen) reporter.say('the log goes to that file once it is turned off and on again');
    },
  },
  {
    names: ['logging overwrite'],
    usage: 'on|off',
    summary: 'Whether turning the log on empties its file.',
    get: ({ log }) => onOrOff(log.overwrites),
    set({ log }, text) {
      log.overwrites = isOn(text);
    },
  },
  {
    names: ['logging redirect'],
    usage: 'on|off',
    summary: 'Whether what is logged goes only to the log. Errors are always shown.',
    get: ({ log }) => onOrOff(log.redirects),
    set({ log, reporter }, text) {
      reporter.endLine();
      log.redirects = isOn(text);
    },
  },
];
