// The ways to build the matrix's program: choosing one, and carrying it out.

import { execFileSync } from 'node:child_process';
import { copyFileSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { packageFile } from '../../src/base/paths.ts';
import type { Choices } from '../random.ts';

export const AXES = {
  compiler: ['gcc', 'clang', 'clang-22'],
  linker: ['bfd', 'gold', 'lld', 'mold'],
  level: ['-O0', '-O1', '-O2', '-O3'],
  lto: ['no LTO', 'no LTO', 'LTO', 'thin LTO'],
  pruning: ['no gc', 'gc', 'gc by function', 'gc and ICF'],
  version: ['DWARF 2', 'DWARF 3', 'DWARF 4', 'DWARF 5', 'DWARF 5'],
  width: ['32-bit', '32-bit', '64-bit'],
  types: ['no type units', 'no type units', 'type units'],
  placing: ['PIE', 'PIE', 'no PIE'],
  splitting: [
    'whole',
    'dwo',
    'dwo and inlines',
    'dwo in object',
    'dwp',
    'llvm-dwp',
    'debug link',
    'dwz',
    'dwz 5',
  ],
  compression: ['plain', 'plain', 'zlib', 'zlib-gnu', 'zstd'],
} as const;

export type Axis = keyof typeof AXES;
export type Build = { [A in Axis]: (typeof AXES)[A][number] };

export const nameOf = (build: Build): string => Object.values(build).join(', ');

const isSplit = ({ splitting }: Build): boolean => /dwo|dwp/.test(splitting);

/** Leaves out what the tools do not offer. */
function isOffered(build: Build): boolean {
  const { compiler, linker, lto, pruning, version, width, types, splitting } = build;
  const isGcc = compiler === 'gcc';
  const isOld = version === 'DWARF 2' || version === 'DWARF 3';
  const lacks = [
    isGcc && lto === 'thin LTO',
    isGcc && lto === 'LTO' && (linker === 'lld' || isSplit(build)),
    isGcc && (splitting === 'dwo and inlines' || splitting === 'dwo in object'),
    linker === 'bfd' && pruning === 'gc and ICF',
    version === 'DWARF 2' && width === '64-bit',
    // clang writes type units only for C++.
    types === 'type units' && (!isGcc || isOld),
    isSplit(build) && isOld,
    splitting === 'dwo in object' && lto !== 'no LTO',
    // GNU's packer knows only DWARF 4, and neither packer, nor dwz, knows 64-bit DWARF.
    splitting === 'dwp' && version !== 'DWARF 4',
    /dwp|dwz/.test(splitting) && width === '64-bit',
    // dwz cannot read clang's DWARF 5, or share anything out of a file with type units.
    splitting.startsWith('dwz') && ((!isGcc && version === 'DWARF 5') || types === 'type units'),
    // llvm-dwp 14 never ends on gcc's DWARF 5.
    splitting === 'llvm-dwp' && isGcc && version === 'DWARF 5',
  ];
  return !lacks.includes(true);
}

/** `fixed` settles some of the axes. */
export function chooseBuild(choices: Choices, fixed: Partial<Build> = {}): Build {
  for (let tries = 0; tries < 10_000; tries++) {
    const picked = Object.entries(AXES).map(([axis, values]) => [axis, choices.pick(values)]);
    const build: Build = { ...Object.fromEntries(picked), ...fixed };
    if (isOffered(build)) return build;
  }
  throw new Error(`the tools offer no build with ${Object.values(fixed).join(', ')}`);
}

const SOURCES = ['main', 'other', 'unused', 'describe'];
const TOOL_LIMIT_MS = 120_000;

function compilerFlags(build: Build): string[] {
  const { level, lto, pruning, version, width, types, placing, splitting } = build;
  const flags = [
    level,
    '-g',
    `-gdwarf-${version.at(-1)}`,
    width === '64-bit' && '-gdwarf64',
    types === 'type units' && '-fdebug-types-section',
    lto !== 'no LTO' && (lto === 'LTO' ? '-flto' : '-flto=thin'),
    placing === 'no PIE' && '-fno-pie',
    /function|ICF/.test(pruning) && ['-ffunction-sections', '-fdata-sections'],
    isSplit(build) && (splitting === 'dwo in object' ? '-gsplit-dwarf=single' : '-gsplit-dwarf'),
    splitting === 'dwo and inlines' && '-fsplit-dwarf-inlining',
  ];
  return flags.flat().filter((flag) => flag !== false);
}

function linkerFlags({ compiler, linker, pruning, placing }: Build): string[] {
  const flags = [
    `-fuse-ld=${linker === 'lld' && compiler === 'clang-22' ? 'lld-22' : linker}`,
    pruning !== 'no gc' && '-Wl,--gc-sections',
    pruning === 'gc and ICF' && '-Wl,--icf=all',
    placing === 'no PIE' && '-no-pie',
  ];
  return flags.filter((flag) => flag !== false);
}

/** Gives the program's path. Throws if a tool fails. */
export function carryOut(build: Build, folder: string): string {
  const run = (command: string, ...args: string[]): void => {
    execFileSync(command, args, { cwd: folder, stdio: 'pipe', timeout: TOOL_LIMIT_MS });
  };
  const filesEnding = (pattern: RegExp): string[] =>
    readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => pattern.test(name));
  const { compiler, splitting, compression } = build;
  const sources = SOURCES.map((name) => packageFile('scripts/matrix/program', `${name}.c`));
  const objects = SOURCES.map((name) => `${name}.o`);
  run(compiler, ...compilerFlags(build), '-c', ...sources);
  run(compiler, ...compilerFlags(build), ...linkerFlags(build), ...objects, '-o', 'program');
  copyFileSync(join(folder, 'program'), join(folder, 'linked'));

  if (splitting.endsWith('dwp')) {
    const parts = filesEnding(/\.dwo$/);
    run(splitting, ...parts, '-o', 'program.dwp');
    for (const part of parts) rmSync(join(folder, part));
  } else if (splitting.startsWith('dwz')) {
    copyFileSync(join(folder, 'program'), join(folder, 'sibling'));
    const standard = splitting === 'dwz 5' ? ['--dwarf-5'] : [];
    run('dwz', ...standard, '-m', 'common.debug', 'program', 'sibling');
  }
  if (compression !== 'plain') {
    for (const file of filesEnding(/^program$|\.(dwo|dwp|debug)$/)) {
      run('objcopy', `--compress-debug-sections=${compression}`, file);
    }
  }
  if (splitting === 'debug link') {
    run('objcopy', '--only-keep-debug', 'program', 'program.debug');
    run('objcopy', '--strip-all', '--add-gnu-debuglink=program.debug', 'program');
  }
  return join(folder, 'program');
}
