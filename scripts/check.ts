// The checks that need no test: the linter, the type checker, and the nub's warnings.

import { spawnSync } from 'node:child_process';
import { MACHINES } from '../src/arch/all/machines.ts';
import { packageFile } from '../src/base/paths.ts';
import { FLAGS, LINKED_FLAGS, sourcesOf } from '../src/wire/nub/build.ts';
import { install, packagesFor } from './packages.ts';

function check(command: string, ...args: string[]): void {
  const { status } = spawnSync(command, args, { cwd: packageFile(), stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

install([
  'gcc',
  'libc6-dev',
  'clang',
  'musl-tools',
  ...MACHINES.flatMap(({ names }) => packagesFor(names.triple)),
]);
check('node_modules/.bin/biome', 'ci', '--error-on-warnings', '.');
check('node_modules/.bin/tsc');
const flags = [...FLAGS, '-Wall', '-Wextra', '-Werror', '-o', '/dev/null'];
const compilers = MACHINES.map(({ names }) => ({
  command: `${names.triple}-gcc`,
  hasTracer: !!names.node,
}));
for (const { command, hasTracer } of [
  ...compilers,
  ...['clang', 'musl-gcc'].map((command) => ({ command, hasTracer: true })),
]) {
  if (hasTracer) check(command, ...flags, ...sourcesOf('tracer'));
  check(command, ...flags, ...LINKED_FLAGS, '-DLDB_PRELOAD', '-shared', ...sourcesOf('linked'));
}
