// The options that say how values are printed.

import { type CommandNeeds, integerArgument } from './command.ts';
import type { Option } from './option.ts';

const UNLIMITED = 1 << 22;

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

export const printOptions: Option[] = [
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
];
