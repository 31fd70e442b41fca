// The options that say how values are printed. They are variables of PostScript, where the printers
// read them. `set print` changes one for good, and a flag of `p` for one value.

import { LdbError } from '../../base/errors.ts';
import type { Entries, Value } from '../../ps/objects.ts';
import { type CommandNeeds, integerArgument } from './command.ts';
import { isOn, type Option } from './option.ts';

const UNLIMITED = 1n << 22n;

interface PrintOption {
  names: string[];
  usage: string;
  summary: string;
  /** The variables that the text after its name stands for. */
  parse(text: string): Entries;
  show?(variable: (name: string) => Value | undefined): string;
}

function limitArgument(text: string, unlimited = UNLIMITED): bigint {
  if (text && 'unlimited'.startsWith(text)) return unlimited;
  return BigInt(integerArgument(text.replace(/^=\s*/, ''), 'the value'));
}

/** GDB's limits take 0 for none. */
const countLimit = (text: string): bigint => limitArgument(text) || UNLIMITED;

const limitText = (value: Value | undefined, unlimited = UNLIMITED): string =>
  value === unlimited ? 'unlimited' : String(value);

const limit = (variable: string, summary: string, ...aliases: string[]): PrintOption => ({
  names: [variable.slice(1), variable, ...aliases],
  usage: 'N',
  summary,
  parse: (text) => ({ [variable]: limitArgument(text) }),
  show: (find) => String(find(variable)),
});

const toggle = (name: string, variable: string, summary: string): PrintOption => ({
  names: [`print ${name}`],
  usage: 'on|off',
  summary,
  parse: (text) => ({ [variable]: isOn(text) }),
  show: (find) => (find(variable) ? 'on' : 'off'),
});

const PRINT_OPTIONS: PrintOption[] = [
  limit('$ArrayLimit', 'Elements shown of one array.', 'array-limit'),
  limit('$StringLimit', 'Characters shown of one string.', 'string-limit'),
  limit('$ValueLimit', 'Elements and members shown of one value in all.', 'value-limit'),
  limit('$followpointers', 'Pointers followed in a chain when printing.', 'follow-pointers'),
  limit('$StepLimit', 'Steps after which PostScript is taken to have run away.'),
  {
    names: ['print elements'],
    usage: 'N|unlimited',
    summary: 'Both ArrayLimit and StringLimit.',
    parse: (text) => ({ $ArrayLimit: countLimit(text), $StringLimit: countLimit(text) }),
    show: (find) => limitText(find('$ArrayLimit')),
  },
  {
    names: ['print characters'],
    usage: 'N|unlimited',
    summary: 'As StringLimit.',
    parse: (text) => ({ $StringLimit: countLimit(text) }),
    show: (find) => limitText(find('$StringLimit')),
  },
  {
    names: ['print repeats'],
    usage: 'N|unlimited|auto',
    summary:
      'Fold runs of more than N equal elements; auto, of more than 10 in a value that is cut.',
    parse: (text) => ({
      $Repeats: text === 'auto' ? 0n : limitArgument(text, 0n),
      $FoldWhenCut: text === 'auto',
    }),
    show: (find) => (find('$FoldWhenCut') ? 'auto' : limitText(find('$Repeats'), 0n)),
  },
  {
    names: ['print max-depth'],
    usage: 'N|unlimited',
    summary: 'How deeply arrays and structures are opened.',
    parse: (text) => ({ $MaxDepth: text === '-1' ? -1n : limitArgument(text, -1n) }),
    show: (find) => limitText(find('$MaxDepth'), -1n),
  },
  toggle('pretty', '$PrintPretty', 'One member of a structure on each line.'),
  toggle('array', '$PrintArray', 'One element of an array on each line.'),
  toggle('array-indexes', '$PrintIndexes', 'Each element with its index.'),
  toggle('null-stop', '$NullStop', 'End an array of characters at its first zero.'),
  toggle('address', '$PrintAddress', 'Show the address in a pointer.'),
  toggle('union', '$PrintUnion', 'Open the unions within a value.'),
  toggle('raw-values', '$RawValues', 'Pass over your own printers.'),
  {
    names: ['print symbol'],
    usage: 'on|off|auto',
    summary: 'Name the variable that a pointer points into; auto, everywhere but in JSON records.',
    parse(text) {
      if (text === 'auto') return { $PrintSymbol: text };
      return { $PrintSymbol: isOn(text) ? 'on' : 'off' };
    },
    show: (find) => String(find('$PrintSymbol')),
  },
  {
    names: ['output-radix'],
    usage: '10|16|8',
    summary: 'The base in which integers are printed.',
    parse(text) {
      const radix = Number(text);
      if ([8, 10, 16].includes(radix)) return { $OutputRadix: BigInt(radix) };
      throw new LdbError('the radix must be 10, 16 or 8');
    },
    show: (find) => String(find('$OutputRadix')),
  },
  {
    names: ['radix'],
    usage: '10',
    summary: 'As output-radix. Numbers are always read as in C, so it takes no other.',
    parse(text) {
      if (!text || Number(text) === 10) return { $OutputRadix: 10n };
      throw new LdbError(`ldb always reads numbers as C does; use set output-radix ${text}`);
    },
  },
];

export const printOptions = PRINT_OPTIONS.map(
  ({ parse, show, ...description }): Option => ({
    ...description,
    ...(show && { get: ({ values }: CommandNeeds) => show((name) => values.ps.find(name)) }),
    set({ values }, text) {
      values.ps.dictionaries[1]?.define(parse(text));
    },
  }),
);

function flagNamed(word: string): PrintOption {
  const name = `print ${word}`;
  const fitting = PRINT_OPTIONS.filter(({ names }) => names[0]?.startsWith(name));
  const [only, other] = fitting;
  const found = fitting.find(({ names }) => names.includes(name)) ?? (other ? undefined : only);
  if (found) return found;
  const known = PRINT_OPTIONS.flatMap(({ names }) => /^print (.*)/.exec(names[0] ?? '')?.[1] ?? []);
  throw new LdbError(`-${word} is not one of p's flags: -${known.join(', -')}`);
}

/** Parts the flags in `-pretty -elements 4 -- EXPR` from what follows them. */
export function takePrintOptions(text: string): { options: Entries; rest: string } {
  const [, flags, rest = ''] =
    /^((?:-[a-z][\w-]*\s+(?:\w+\s+)?)*)--(?:\s+|$)(.*)$/s.exec(text) ?? [];
  // Without flags, `-- n` is C, and decrements n.
  if (!flags) return { options: {}, rest: /^--\s+-/.test(text) ? rest : text };
  const options: Entries = {};
  for (const [, word = '', value = ''] of flags.matchAll(/-([\w-]+)\s+(\w*)/g))
    Object.assign(options, flagNamed(word).parse(value));
  return { options, rest };
}
