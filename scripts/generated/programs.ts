// Generating a program with csmith, and building it.

import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Unions have no one value to compare, and the checksum would take most of each run. */
const SHAPE = [
  ...['--max-funcs', '5', '--max-block-depth', '4', '--max-expr-complexity', '5'],
  ...['--max-array-dim', '2', '--max-array-len-per-dim', '4'],
  ...['--no-unions', '--no-checksum', '--no-argc', '--concise'],
];

export const tool = (command: string, args: string[], cwd?: string): string =>
  execFileSync(command, args, { encoding: 'utf8', stdio: 'pipe', maxBuffer: 1 << 29, cwd });

/** One file, with each statement on one line, so that a line's number is all that names it. */
export function generate(seed: number, compiler: string, folder: string): string {
  const [raw, source] = [join(folder, 'raw.c'), join(folder, `generated-${seed}.c`)];
  tool('csmith', ['--seed', String(seed), ...SHAPE, '--output', raw], folder);
  const text = tool(compiler, ['-E', '-P', '-I/usr/include/csmith', raw]);
  writeFileSync(
    source,
    text.replace(/\breturn\b[^;]*;/g, (statement) => statement.replace(/\s+/g, ' ')),
  );
  return source;
}

export interface Build {
  /** With the compiler's own version of DWARF. */
  program: string;
  /** The same code with DWARF 4, since readelf misreads the indexed lists of clang's DWARF 5. */
  twin: string;
}

export function build(source: string, compiler: string, level: string): Build {
  const link = (debug: string): string => {
    const program = source.replace(/\.c$/, `${level}${debug}`);
    tool(compiler, ['-w', level, debug, '-fno-pie', '-no-pie', '-o', program, source]);
    return program;
  };
  const twin = link('-gdwarf-4');
  if (level === '-O0') return { program: twin, twin };
  const program = link('-g');
  const codeOf = (file: string): Buffer => {
    tool('objcopy', ['-O', 'binary', '-j', '.text', file, `${file}.text`]);
    return readFileSync(`${file}.text`);
  };
  if (!codeOf(program).equals(codeOf(twin))) throw new Error(`${twin} has other code`);
  return { program, twin };
}
