// `help` and `apropos`, which describe the command table.

import { LdbError } from '../../base/errors.ts';
import { columns } from '../../base/text.ts';
import type { Definitions } from '../scripts/definitions.ts';
import { patternArgument } from './arguments.ts';
import { type Command, type CommandGroup, firstWord, required } from './command.ts';
import { findTopic, INFO_TOPICS } from './info.ts';
import { OPTIONS } from './settings.ts';
import { SHOWN_ONLY } from './shown-only.ts';
import { userCommands } from './user-commands.ts';

type Described = Pick<Command, 'names' | 'usage' | 'summary'>;

/** The table, which these commands are themselves part of. */
interface Table {
  groups(): CommandGroup[];
  find(name: string, definitions: Definitions): Command;
}

const OWN_TITLE = 'Your own';

/** The groups, by the names that GDB's help has for them. */
const CLASSES = new Map([
  ['running', 'Resume'],
  ['breakpoints', 'Breakpoints'],
  ['stack', 'Stack'],
  ['data', 'Values'],
  ['files', 'Source and machine'],
  ['support', 'Scripts'],
  ['user-defined', OWN_TITLE],
]);

export const synopsis = ({ names, usage }: Pick<Command, 'names' | 'usage'>): string =>
  [names[0], usage].filter(Boolean).join(' ');

const listing = (items: Described[]): string[] =>
  columns(items.map((each) => [`  ${synopsis(each)}`, each.summary]));

/** Topics or options, named as they are typed. */
const under = (command: string, items: Described[]): Described[] =>
  items.map((item) => ({ ...item, names: item.names.map((name) => `${command} ${name}`) }));

function explanation(item: Described): string[] {
  const [, ...others] = item.names;
  const also = others.length > 0 ? [`  Also written ${others.join(', ')}.`] : [];
  return [synopsis(item), `  ${item.summary}`, ...also];
}

function helpFor(command: Command, rest: string): string[] {
  const [name = ''] = command.names;
  if (name === 'info') {
    if (rest) return under(name, [findTopic(rest)]).flatMap(explanation);
    return [...explanation(command), ...listing(INFO_TOPICS)];
  }
  if (name !== 'set' && name !== 'show') {
    if (!rest || command.usage?.includes(rest)) return explanation(command);
    throw new LdbError(`${name} has no ${rest}; help ${name} explains it`);
  }
  const options = name === 'set' ? OPTIONS : [...OPTIONS, ...SHOWN_ONLY];
  if (!rest) return [...explanation(command), ...listing(name === 'set' ? OPTIONS : SHOWN_ONLY)];
  const begun = options.filter(({ names }) => names.some((each) => each.startsWith(rest)));
  if (begun.length > 0) return under(name, begun).flatMap(explanation);
  throw new LdbError(`there is no option ${rest}; help set lists them`);
}

export function helpCommands(table: Table): Command[] {
  const groupsWith = (definitions: Definitions): CommandGroup[] => {
    const own = { title: OWN_TITLE, commands: userCommands(definitions) };
    return definitions.size > 0 ? [...table.groups(), own] : table.groups();
  };
  const help = (text: string, definitions: Definitions): string[] => {
    const groups = groupsWith(definitions);
    if (!text) {
      const names = ({ commands }: CommandGroup) => commands.map((each) => each.names[0]).join(' ');
      const rows = columns(groups.map((group) => [group.title, names(group)]));
      return [...rows, 'help COMMAND explains one, and help all lists every one.'];
    }
    if (text === 'all' || (CLASSES.has(text) && !definitions.has(text))) {
      const chosen = groups.filter(({ title }) => text === 'all' || title === CLASSES.get(text));
      const lines = chosen.flatMap(({ title, commands }) => [title, ...listing(commands)]);
      return lines.length > 0 ? lines : ['you have defined no commands'];
    }
    const [word, rest] = firstWord(text);
    return helpFor(table.find(word, definitions), rest);
  };
  return [
    {
      names: ['help', 'h', '?'],
      usage: '[COMMAND|all]',
      summary: 'List the commands, or explain one.',
      whileRunning: true,
      run: ({ parts, text }) => parts.reporter.sayAll(help(text, parts.definitions)),
    },
    {
      names: ['apropos'],
      usage: 'REGEXP',
      summary: 'List the commands, topics and options whose help matches.',
      whileRunning: true,
      run({ parts: { reporter, definitions }, text }) {
        const pattern = new RegExp(patternArgument(required(text, 'apropos REGEXP')), 'i');
        const found = [
          ...groupsWith(definitions).flatMap(({ commands }) => commands),
          ...under('info', INFO_TOPICS),
          ...under('set', OPTIONS),
        ].filter(({ names, summary }) => pattern.test(`${names.join(' ')} ${summary}`));
        reporter.sayAll(found.length > 0 ? listing(found) : ['nothing matches']);
      },
    },
  ];
}
