// What `show` shows besides the options.

import { version } from '../../base/paths.ts';
import type { Line } from '../records/reports.ts';
import { resultOf } from '../values/script-values.ts';
import type { Option } from './option.ts';
import { showUser } from './user-commands.ts';

export const SHOWN_ONLY: Option[] = [
  {
    names: ['user'],
    usage: '',
    showUsage: '[NAME]',
    summary: 'The commands that you have defined.',
    show: showUser,
  },
  {
    names: ['convenience'],
    usage: '',
    summary: 'The $ variables that have values.',
    async show(parts) {
      const { values, reporter } = parts;
      const lines: Line[] = [];
      for (const name of values.history.variableNames)
        lines.push((await values.show(name, await resultOf(parts, name))).line);
      reporter.sayAll(lines.length > 0 ? lines : ['no $ variable has a value']);
    },
  },
  {
    names: ['version'],
    usage: '',
    summary: "ldb's version.",
    show: ({ reporter }) => reporter.say(`ldb ${version()}`),
  },
];
