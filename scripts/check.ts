// The checks that need no test: the linter, the type checker, and the nub's warnings.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { MACHINES } from '../src/arch/all/machines.ts';
import { packageFile } from '../src/base/paths.ts';
import { FLAGS, LINKED_FLAGS, sourcesOf } from '../src/wire/nub/build.ts';
import { install, packagesFor } from './packages.ts';

/** Runs the commands that are left, until there are none or one has failed. */
async function work(commands: string[][]): Promise<void> {
  for (let next = commands.shift(); next && !process.exitCode; next = commands.shift()) {
    const [command = '', ...args] = next;
    const child = spawn(command, args, { cwd: packageFile(), stdio: 'inherit' });
    const [status] = await once(child, 'exit');
    if (status !== 0) process.exitCode = 1;
  }
}

install([
  'gcc',
  'libc6-dev',
  'clang',
  'musl-tools',
  ...MACHINES.flatMap(({ names }) => packagesFor(names.triple)),
]);
const commands = [
  ['node_modules/.bin/biome', 'ci', '--error-on-warnings', '.'],
  ['node_modules/.bin/tsc'],
];
const flags = [...FLAGS, '-Wall', '-Wextra', '-Werror', '-o', '/dev/null'];
const linkedFlags = [...LINKED_FLAGS, '-DLDB_PRELOAD', '-shared'];
const compilers = MACHINES.map(({ names }) => ({
  command: `${names.triple}-gcc`,
  hasTracer: !!names.node,
}));
for (const { command, hasTracer } of [
  ...compilers,
  ...['clang', 'musl-gcc'].map((command) => ({ command, hasTracer: true })),
]) {
  if (hasTracer) commands.push([command, ...flags, ...sourcesOf('tracer')]);
  commands.push([command, ...flags, ...linkedFlags, ...sourcesOf('linked')]);
}
await Promise.all(Array.from({ length: availableParallelism() }, () => work(commands)));
