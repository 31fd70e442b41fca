// The generated parts of the manual. Each stands between `<!-- NAME -->` and `<!-- end -->`.

import { readdirSync, readFileSync } from 'node:fs';
import { MACHINES } from '../../src/arch/all/machines.ts';
import { packageFile } from '../../src/base/paths.ts';
import { ENVIRONMENT, FORMS, OPTIONS, optionSynopsis } from '../../src/cli/usage.ts';
import type { Command } from '../../src/engine/commands/command.ts';
import { INFO_TOPICS } from '../../src/engine/commands/info.ts';
import { OPTIONS as SETTINGS } from '../../src/engine/commands/settings.ts';
import { GROUPS, synopsis } from '../../src/engine/index.ts';
import { KEYS } from '../../src/tui/keymap/keymap.ts';
import { KERNELS } from '../guest/kernels.ts';

/** Each machine's folders under src/arch; the first is also the name of its header in the nub. */
const PORTS = [
  ['x86_64', 'x86'],
  ['i386', 'x86'],
  ['aarch64'],
  ['arm', 'arm32'],
  ['cortex-m', 'arm32'],
  ['riscv64'],
  ['mips'],
  ['m68k'],
  ['sparc64'],
  ['vax'],
];

const code = (text = ''): string => `\`${text}\``;

const table = (head: string[], rows: (string | number)[][]): string[] =>
  [head, head.map(() => '---'), ...rows].map(
    (row) => `| ${row.map((cell) => String(cell).replaceAll('|', '\\|')).join(' | ')} |`,
  );

const section = (title: string, lines: string[]): string[] => ['', `## ${title}`, '', ...lines];

const described = (kind: string, items: Pick<Command, 'names' | 'usage' | 'summary'>[]): string[] =>
  table(
    [kind, 'Also', ''],
    items.map((each) => [
      code(synopsis(each)),
      each.names
        .slice(1)
        .map((name) => code(name))
        .join(' '),
      each.summary,
    ]),
  );

const pairs = (kind: string, rows: string[][]): string[] =>
  table(
    [kind, ''],
    rows.map(([name, summary = '']) => [code(name), summary]),
  );

const linesIn = (...path: string[]): number =>
  readFileSync(packageFile(...path), 'utf8').split('\n').length - 1;

const linesUnder = (folder: string): number =>
  readdirSync(packageFile('src/arch', folder)).reduce(
    (sum, name) => sum + linesIn('src/arch', folder, name),
    0,
  );

const nubLines = (machine: string): number =>
  readdirSync(packageFile('nub/machine'))
    .filter((name) => name.startsWith(machine))
    .reduce((sum, name) => sum + linesIn('nub/machine', name), 0);

export const linesTable = (): string[] =>
  table(
    ['Machine', 'Lines of its own TypeScript', 'Shared with its sibling', 'Nub', 'All'],
    PORTS.map(([name = '', shared]) => {
      const counts = [linesUnder(name), shared ? linesUnder(shared) : 0, nubLines(name)];
      return [name, ...counts, counts.reduce((sum, count) => sum + count)];
    }),
  );

const PARTS: Record<string, () => string[]> = {
  commands: () => [
    ...GROUPS.flatMap(({ title, commands }) => section(title, described('Command', commands))),
    ...section('Topics of info', described('Topic', INFO_TOPICS)),
    ...section('Options of set', described('Option', SETTINGS)),
    ...section('Starting ldb', pairs('Form', FORMS)),
    '',
    ...pairs(
      'Option',
      Object.entries(OPTIONS).map(([name, spec]) => [
        optionSynopsis(name, spec).trim(),
        spec.summary,
      ]),
    ),
    '',
    ...pairs('Variable', ENVIRONMENT),
  ],
  keys: () =>
    Object.entries(KEYS).flatMap(([group, rows]) =>
      section(
        group,
        table(
          ['Keys', 'Action', ''],
          rows.map(([action, keys, summary]) => [
            keys
              .split(' ')
              .map((key) => code(key))
              .join(' '),
            code(action),
            summary,
          ]),
        ),
      ),
    ),
  lines: linesTable,
  // The conformance suite runs over this same list, and has no exceptions.
  support: () =>
    table(
      ['Machine', 'Tracer', 'Linked nub', 'Stub'],
      MACHINES.map(({ name, names }) => {
        const hasKernel = Object.values(KERNELS).some(({ triple }) => triple === names.triple);
        const untried = names.node ? 'only compiled' : 'none';
        const stub = names.node === 'x64' ? 'gdbserver' : 'QEMU';
        return [name, hasKernel ? 'passes' : untried, 'passes', `passes, with ${stub}`];
      }),
    ),
};

export const withGeneratedParts = (page: string): string =>
  page.replace(/^<!-- (\w+) -->\n[\s\S]*?^<!-- end -->/gm, (_, name: string) =>
    [`<!-- ${name} -->`, ...(PARTS[name]?.() ?? []), '', '<!-- end -->'].join('\n'),
  );
