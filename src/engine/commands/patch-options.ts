// The options for conditions and traces that run as machine code in the program.

import { choiceOption, type Option } from './option.ts';

export const patchOptions: Option[] = [
  choiceOption(
    ['breakpoint patch'],
    'usesPatches',
    { on: true, off: false },
    'Whether busy conditions, skip counts and traces may run as machine code in the program.',
  ),
  choiceOption(
    ['breakpoint overflow'],
    'dropsTraces',
    { wait: false, drop: true },
    'What a patched trace does with passes that come faster than ldb can show them.',
  ),
];
