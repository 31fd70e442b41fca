// More of the matrix (scripts/matrix.ts): every way to split debug information, by every compiler.

import { test } from 'node:test';
import { AXES, chooseBuild, nameOf } from '../../scripts/matrix/builds.ts';
import { seeded } from '../../scripts/random.ts';
import { assertMatches } from '../support/matrix.ts';
import { needs } from '../support/programs.ts';

const choices = seeded(2);
const tools = needs('clang', 'clang-22', 'lld', 'lld-22', 'mold', 'llvm', 'dwz');

for (const compiler of AXES.compiler) {
  for (const splitting of AXES.splitting) {
    if (compiler === 'gcc' && splitting.startsWith('dwo ')) continue;
    const build = chooseBuild(choices, { compiler, splitting });
    test(nameOf(build), tools, () => assertMatches(build));
  }
}
