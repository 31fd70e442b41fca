// The checks that need no test: the linter, the type checker, and the nub's warnings.

import { spawnSync } from 'node:child_process';
import { packageFile } from '../src/base/paths.ts';
import { FLAGS, LINKED_FLAGS, sourcesOf } from '../src/wire/nub/build.ts';
import { install } from './packages.ts';

function check(command: string, ...args: string[]): void {
  const { status } = spawnSync(command, args, { cwd: packageFile(), stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

install(['gcc', 'libc6-dev', 'clang']);
check('node_modules/.bin/biome', 'ci', '--error-on-warnings', '.');
check('node_modules/.bin/tsc');
for (const compiler of ['gcc', 'clang']) {
  const flags = [...FLAGS, '-Wall', '-Wextra', '-Werror', '-o', '/dev/null'];
  check(compiler, ...flags, ...sourcesOf('tracer'));
  check(compiler, ...flags, ...LINKED_FLAGS, '-DLDB_PRELOAD', '-shared', ...sourcesOf('linked'));
}
