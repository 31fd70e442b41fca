// The types beyond C99's, with every compiler, machine and wire.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isNative } from '../../src/arch/all/machines.ts';
import { ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { computesAsCompiled } from '../support/extended-arithmetic.ts';
import { needsFeature } from '../support/extended-types.ts';
import { generatedCalls } from '../support/generated-types.ts';
import { compile, needs, tool, writeFile } from '../support/programs.ts';
import { seeded } from '../support/random.ts';
import { passesAsCompiled, trySignatures } from '../support/signatures.ts';
import { build, launch, needsMachine, TARGETS } from '../support/targets.ts';

const COMPUTED = {
  decimals: 'gcc',
  vectors: 'gcc',
  complexIntegers: 'gcc',
  halves: 'gcc',
  components: 'clang',
  bitInts: 'clang-22',
  brains: 'clang-22',
};

for (const [family, compiler] of Object.entries(COMPUTED)) {
  test(`400 expressions of ${family}`, needs(compiler), (t) =>
    computesAsCompiled(t, family, compiler, 400),
  );
}

const COMMON = ['quad', 'vector', 'wideVector', 'int128', 'complex'];
const FAMILIES = {
  gcc: [...COMMON, 'half', 'decimal'],
  clang: [...COMMON, 'extVector'],
  'clang-22': [...COMMON, 'extVector', 'half', 'brain', 'bitInt'],
};

/** Options, attributes, and the feature that the processor must have. */
const BUILDS = [
  ['-O0', '', 'sse2'],
  ['-O2', '', 'sse2'],
  ['-O2 -mavx', '', 'avx'],
  ['-O0 -mavx512f', '', 'avx512f'],
  ['-O0', ', target("avx")', 'avx'],
  ['-O2', ', target("avx512f")', 'avx512f'],
];

for (const [compiler, families] of Object.entries(FAMILIES)) {
  for (const [options, attributes, feature] of BUILDS) {
    const how = `${compiler} -g ${options}`;
    const skip = needs(compiler).skip || needsFeature(feature).skip;
    test(`50 signatures, built by ${how}${attributes}`, { skip }, async (t) => {
      const refused = await passesAsCompiled(t, how, families, 50, attributes);
      t.diagnostic(`${refused.length} of 50 calls and 50 results refused`);
      assert.ok(refused.length <= (compiler === 'gcc' ? 0 : 30), refused.join('\n'));
    });
  }
}

/** What each machine's gcc has, and ldb can pass as an argument at least. */
const ON_MACHINES = {
  aarch64: ['vector', 'wideVector', 'half', 'complex', 'int128'],
  riscv64: ['vector', 'wideVector', 'complex', 'int128'],
  i386: ['vector', 'wideVector', 'decimal', 'complex', 'quad'],
  m68k: ['vector', 'wideVector', 'complex'],
  mips: ['vector', 'wideVector'],
  sparc64: ['vector', 'wideVector', 'int128'],
};

for (const target of TARGETS) {
  const { machine, wire } = target;
  const families = ON_MACHINES[machine.names.qemu];
  if (families && wire === 'stub') {
    test(`25 signatures on ${machine.name}`, needsMachine(machine), async (t) => {
      const { calls, source } = generatedCalls(seeded(1), 25, families);
      // SPARC returns a packed structure of floats otherwise, and DWARF does not say which are.
      const text = machine.window ? source.replaceAll('__attribute__((packed))', '') : source;
      const d = await launch(t, target, build(target, writeFile('signatures.c', text), '-static'));
      await d.do('tbreak main', 'c');
      const { wrong, refused } = await trySignatures(d, calls);
      assert.deepEqual(wrong, []);
      // MIPS and SPARC refuse the functions that return vectors, and must still call the others.
      const isExpected = (text) => machine.hasDelaySlots && text.includes('passes a vector');
      assert.deepEqual(
        refused.filter((text) => !isExpected(text)),
        [],
      );
      assert.ok(refused.length < 2 * calls.length);
    });
  }
  if (!isNative(machine)) continue;
  for (const [bytes, feature] of [
    [32, 'avx2'],
    [64, 'avx512f'],
  ]) {
    // gdbserver 13 takes every processor's AVX-512 state to be laid out as Intel's.
    if (wire === 'stub' && bytes === 64) continue;
    test(`vectors of ${bytes} bytes through the ${wire}`, needsFeature(feature), async (t) => {
      const d = await launch(
        t,
        target,
        build(target, 'vectors.c', `-O2 -m${feature} -DBYTES=${bytes}`),
      );
      const last = bytes / 4 - 1;
      await d.do('tbreak scaled', 'c', `p v[${last}] = 50`, `p counting[${last}] = 9`);
      await d.expectValues({ [`scaled(counting, 3)[${last}]`]: '27', [`v[${last}]`]: '50' });
      assert.match((await d.stop('finish')).returned.text, /^\{2, 4, .*, 100\}$/);
    });
  }
}

for (const how of ['gcc -g', 'clang-22 -g']) {
  test(`an exported table keeps every type, built by ${how}`, needs('clang-22'), async (t) => {
    const program = compile('every-type.c', how);
    const symtab = writeFile('table.ps', (await ldb(['symtab', program])).stdout);
    tool('strip', '-o', `${program}-stripped`, program);
    const d = await debug(t, `${program}-stripped`, { symtab });
    const own = how.startsWith('gcc')
      ? {
          exotic: '1.50',
          'strange.number + 1': '2.5',
          strange: '{small = -2, number = 1.5, rest = {1, 2}}',
        }
      : { exotic: '-3', 'unusual << 97': String(5n << 97n), 'strange.zx': '{3, 1}', vast: '-1' };
    await d.expectValues({ ...own, 'vector * 2': '{2, 4, 6, 8}', '__real__ lattice': '3' });
  });
}
