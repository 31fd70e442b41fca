// `npm run lines`: what each machine costs, in lines of its descriptor, decoder and nub.

import { readdirSync, readFileSync } from 'node:fs';
import { packageFile } from '../src/base/paths.ts';

/** Each machine's folders under src/arch; the first is also the name of its file in the nub. */
const PORTS = [
  ['x86_64', 'x86'],
  ['i386', 'x86'],
  ['aarch64'],
  ['riscv64'],
  ['mips'],
  ['m68k'],
  ['sparc64'],
];

const linesIn = (...path: string[]): number =>
  readFileSync(packageFile(...path), 'utf8').split('\n').length - 1;

const linesUnder = (folder: string): number =>
  readdirSync(packageFile('src/arch', folder)).reduce(
    (sum, name) => sum + linesIn('src/arch', folder, name),
    0,
  );

export function linesTable(): string[] {
  const rows = PORTS.map(([name = '', shared]) => {
    const counts = [
      linesUnder(name),
      shared ? linesUnder(shared) : 0,
      linesIn('nub/machine', `${name}.h`),
    ];
    return [name, ...counts, counts.reduce((sum, count) => sum + count)];
  });
  return [
    ['Machine', 'Its own TypeScript', 'Shared by the two x86s', 'Nub', 'All'],
    Array(5).fill('---'),
    ...rows,
  ].map((row) => `| ${row.join(' | ')} |`);
}

if (process.argv[1]?.endsWith('lines.ts')) console.log(linesTable().join('\n'));
