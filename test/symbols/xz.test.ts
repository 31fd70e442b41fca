// The xz decoder against xz itself, and the MiniDebugInfo that it is for.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { seeded } from '../../scripts/random.ts';
import { attempt } from '../../src/base/errors.ts';
import { decodeXz } from '../../src/symbols/elf/xz.ts';
import { debug } from '../support/debugger.ts';
import { compile, FIB, needs, scratch, tool, writeFile } from '../support/programs.ts';

const xz = (input, ...options) => execFileSync('xz', ['-c', ...options], { input });

test('code, noise and runs, with any parameters and in several blocks', needs('xz-utils'), () => {
  const { below, times } = seeded(1);
  const program = readFileSync(compile(FIB, 'gcc -g -static')).subarray(0, 200_000);
  const noise = Buffer.from(times(140_000, () => below(256)));
  const input = Buffer.concat([program, noise, Buffer.alloc(2_200_000, 7), program]);
  for (const options of [
    ['-1'],
    ['-0', '--block-size=300000', '--check=sha256', '-T2'],
    ['--lzma2=preset=1,lc=1,lp=2,pb=0', '--check=none'],
  ]) {
    assert.ok(decodeXz(xz(input, ...options)).equals(input), options.join(' '));
  }
  assert.equal(decodeXz(xz('')).length, 0);
  assert.throws(() => decodeXz(xz(program, '--x86', '--lzma2=preset=0')), /another xz filter/);
});

test('damaged data fails cleanly', needs('xz-utils'), () => {
  const { below } = seeded(2);
  const packed = xz(readFileSync(FIB));
  for (let i = 0; i < 500; i++) {
    const damaged = Buffer.from(packed.subarray(0, i % 10 ? packed.length : below(packed.length)));
    damaged[below(damaged.length)] = below(256);
    assert.doesNotThrow(() => attempt(() => decodeXz(damaged)));
  }
});

test('MiniDebugInfo names the functions of a stripped program', needs('xz-utils'), async (t) => {
  const source = writeFile(
    'mini.c',
    `static int leaf(int n) { return n; }
    static int branch(int n) { return leaf(n) + 1; }
    int main(void) { return branch(1); }`,
  );
  const [whole, folder] = [compile(source, 'gcc'), scratch()];
  const [symbols, program] = [join(folder, 'symbols'), join(folder, 'mini')];
  tool('objcopy', '--only-keep-debug', whole, symbols);
  const embed = (data) =>
    tool('objcopy', '-S', `--add-section=.gnu_debugdata=${writeFile('xz', data)}`, whole, program);
  embed(xz(readFileSync(symbols)));
  const d = await debug(t, program, 'b leaf', 'run');
  assert.deepEqual(await d.functions(), ['leaf', 'branch', 'main']);
  await d.do('kill');
  embed('junk');
  assert.match(await d.text(`target ${program}`), /\.gnu_debugdata cannot be read/);
});
