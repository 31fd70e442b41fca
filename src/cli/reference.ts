// Shell completion and the manual page, from the tables of options and commands.

import { UsageError } from '../base/errors.ts';
import { GROUPS, synopsis } from '../engine/index.ts';
import type { Subcommand } from './subcommands.ts';
import { ENVIRONMENT, FORMS, OPTIONS, optionSynopsis, VERBS } from './usage.ts';

const COMMAND_NAMES = GROUPS.flatMap(({ commands }) => commands)
  .map(({ names }) => names[0] ?? '')
  .filter((name) => /^\w/.test(name));

const OPTION_NAMES = Object.keys(OPTIONS).map((name) => `--${name}`);

const bash = (): string => `_ldb() {
  local word=\${COMP_WORDS[COMP_CWORD]} before=\${COMP_WORDS[COMP_CWORD-1]} words=
  case $before in
    -x|-ex|--ex) words="${COMMAND_NAMES.join(' ')}" ;;
    resume|kill) words=$(ldb sessions | grep -o '^[0-9]*') ;;
    *) [[ $word == -* ]] && words="${OPTION_NAMES.join(' ')}"
       [[ $COMP_CWORD == 1 && $word != -* ]] &&
         words="${VERBS.join(' ')} $(compgen -f -- "$word")" ;;
  esac
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}
complete -o default -o filenames -F _ldb ldb`;

const fish = (): string =>
  [
    `complete -c ldb -n __fish_use_subcommand -a '${VERBS.join(' ')}'`,
    ...Object.entries(OPTIONS).map(([name, { short, value, summary }]) =>
      [`complete -c ldb -l ${name}`, short && `-s ${short}`, value && '-r', `-d "${summary}"`]
        .filter(Boolean)
        .join(' '),
    ),
  ].join('\n');

const SHELLS = new Map([
  ['bash', bash],
  ['zsh', () => `autoload -U +X bashcompinit && bashcompinit\n${bash()}`],
  ['fish', fish],
]);

export const completion: Subcommand = async ([shell = 'bash', extra]) => {
  const script = SHELLS.get(shell);
  if (!script || extra !== undefined)
    throw new UsageError(`usage: ldb completion ${[...SHELLS.keys()].join('|')}`);
  console.log(script());
  return 0;
};

/** Escapes text for the manual page. */
const roff = (text: string): string =>
  text
    .replaceAll('\\', '\\e')
    .replaceAll('-', '\\-')
    .replaceAll('…', '...')
    .replace(/^[.']/, '\\&$&');

const items = (pairs: string[][]): string[] =>
  pairs.flatMap(([term = '', text = '']) => ['.TP', `\\fB${roff(term)}\\fR`, roff(text)]);

export const manualPage = (): string =>
  [
    '.TH LDB 1',
    '.SH NAME',
    'ldb \\- a full-screen terminal debugger for C programs',
    '.SH SYNOPSIS',
    ...items(FORMS),
    '.SH OPTIONS',
    ...items(
      Object.entries(OPTIONS).map(([name, spec]) => [
        optionSynopsis(name, spec).trim(),
        spec.summary,
      ]),
    ),
    '.SH COMMANDS',
    ...GROUPS.flatMap(({ title, commands }) => [
      `.SS ${title}`,
      ...items(commands.map((each) => [synopsis(each), each.summary])),
    ]),
    '.SH ENVIRONMENT',
    ...items(ENVIRONMENT),
    '.SH EXIT STATUS',
    '0; 1 if a command failed under \\-\\-batch; 2 for bad usage or an unusable file.',
    '',
  ].join('\n');
