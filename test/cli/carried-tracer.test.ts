// The tracer that the package carries, and compiling one when it has none.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { test } from 'node:test';
import { packageFile } from '../../src/base/paths.ts';
import { carriedTracer } from '../../src/wire/nub/build.ts';
import { compile, FIB, needs, scratch, tool } from '../support/programs.ts';

const RUN = ['--batch', '-x', 'b fib', '-x', 'run', compile(FIB)];

/** A copy of the package, to be run with an empty cache on a machine that has no compiler. */
function installed() {
  const folder = scratch();
  for (const part of ['dist', 'nub', 'src/ps/lib', 'package.json'])
    cpSync(packageFile(part), join(folder, part), { recursive: true });
  const ldb = (args, variables = {}) =>
    spawnSync(process.execPath, [join(folder, 'dist/ldb.cjs'), ...args], {
      env: { ...process.env, PATH: '', XDG_CACHE_HOME: scratch(), ...variables },
      encoding: 'utf8',
    });
  return { ldb, tracer: join(folder, relative(packageFile(), carriedTracer(process.arch))) };
}

test("the carried tracer is static, and its C library is musl's", needs('musl-tools'), () => {
  const tracer = carriedTracer(process.arch);
  assert.doesNotMatch(tool('readelf', '--program-headers', tracer), /INTERP/);
  assert.ok(readFileSync(tracer).includes('No error information'));
});

test('it needs no compiler, nor the permission to run that an installer may drop', () => {
  const { ldb, tracer } = installed();
  chmodSync(tracer, 0o644);
  assert.match(ldb(RUN).stdout, /=> break \[1\] at fib/);
  const copy = join(scratch(), 'ldb-nub');
  assert.equal(ldb(['nub', copy]).status, 0);
  assert.deepEqual(readFileSync(copy), readFileSync(tracer));
});

test('LDB_CC is used in its place', () => {
  const { stderr } = installed().ldb(RUN, { LDB_CC: '/bin/false' });
  assert.match(stderr, /^cannot build the nub with \/bin\/false/);
});

test('without one for this machine, a missing compiler is named', () => {
  const { ldb, tracer } = installed();
  rmSync(tracer);
  const { stderr, status } = ldb(RUN);
  assert.match(stderr, /^ldb needs a C compiler.*install gcc or clang.*\n$/);
  assert.equal(status, 1);
});
