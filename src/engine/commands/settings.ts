// `set` and `show`, and the commands that run files.

import { LdbError } from '../../base/errors.ts';
import { readText } from '../../base/files.ts';
import { suggestion } from '../../base/suggest.ts';
import { columns } from '../../base/text.ts';
import { evaluate } from '../values/printing.ts';
import { type Command, firstWord, plainWords, required } from './command.ts';
import { generalOptions } from './general-options.ts';
import type { Option } from './option.ts';
import { printOptions } from './print-options.ts';

export const OPTIONS: Option[] = [
  // In the order of help.
  ...printOptions,
  ...generalOptions,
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
