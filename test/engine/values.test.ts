// Printing every kind of value, and the commands that describe them.

import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { test } from 'node:test';
import { packageFile } from '../../src/base/paths.ts';
import { commands, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, needs, scratch, tool, writeFile } from '../support/programs.ts';

const SOURCES = ['values.c', 'values-other.c'];
const inner = (t, how = 'gcc -g3') =>
  debug(t, compile(SOURCES, how), `b ${at('values.c', 'inner')}`, 'run');

const VALUES = {
  tiny: /^-5 '\\373'$/,
  letter: "65 'A'",
  octet: /^200\b/,
  huge: '18446744073709551615',
  wide: String(-(2n ** 100n)),
  widest: String(2n ** 128n - 1n),
  truth: 'true',
  tenth: '0.1',
  infinite: 'inf',
  third: '0.3333333333333333',
  minus_zero: '-0',
  not_a_number: 'nan',
  least: '5e-324',
  long_third: '0.33333333333333333334',
  quad_third: '0.3333333333333333333333333333333333',
  z: '1.5 + 2i',
  small_z: '0 + 3i',
  sign: 'MINUS',
  odd_sign: '7',
  mode: 'READ | EXECUTE',
  odd_mode: 'WRITE | 0x10',
  bits: '{a = 5, b = -9, c = -123456789012, d = true}',
  variant: "{tag = 1, {number = 1078530011, real = 3.1415927}, {x = 120 'x', y = 121 'y'}}",
  'variant.real': '3.1415927',
  'flexible->items[2]': '20',
  '*flexible->items@flexible->count': '{0, 10, 20}',
  grid: '{{1, 2, 3}, {4, 5, 6}}',
  name: '"abc"',
  text: /^\(0x\w+\) "tab\\t\\"é\\"\\377"$/,
  wild: /^\(0x10\) <unreadable/,
  nothing: '(null)',
  wide_text: /L?"Ωmega"$/,
  utf16: /^u?"a😀"$/,
  '*billion': /^\{0 <repeats \d{8} times>, \.\.\.\}$/,
  partly: /^\{bad = \(0x8\) <unreadable.*>, good = 42\}$/,
  operations: /^\{\(0x\w+\) <add>, \(null\)\}$/,
  '*opaque': '{secret = 1234}',
  line: '{0, 1, 2}',
  table: '{{0, 0.5, 1}, {1, 1.5, 2}}',
  'sizeof table[1]': '24',
  twin: '3',
  "'values.c'::twin": '1',
  'values.c::twin': '1',
  '"values-other.c"::twin': '-1',
  'count::calls': '101',
  'main::outer': '77',
  local_to_thread: '10',
  'operations[0](add(1, 2), 4)': '7',
};

for (const how of [
  'gcc -g',
  'gcc -gdwarf-2',
  'gcc -gdwarf-3 -static',
  'gcc -gdwarf-4 -fdebug-types-section',
  'clang -g',
  'clang -gdwarf-2',
  'clang -gdwarf-4',
]) {
  test(`every kind of value, built by ${how}`, needs('clang'), async (t) => {
    const d = await inner(t, how);
    await d.expectValues(VALUES);
    await d.do(`b ${at('values.c', 'thread')}`, 'c');
    assert.equal(await d.value('local_to_thread'), '20');
    await d.do('thread 1');
    assert.equal(await d.value('local_to_thread'), '10');
  });
}

test('formats, registers, history and macros', async (t) => {
  const d = await inner(t);
  await d.expectValues({
    '6 * 7': '42',
    '$1 + $': '84',
    '/x grid[1]': '{0x4, 0x5, 0x6}',
    '/x tiny': '0xfb',
    '/o 8': '010',
    '/t 10': '1010',
    '/d letter': '65',
    '/u -1': '4294967295',
    '/c 66': "66 'B'",
    '$pc == $rip && $sp == $rsp': '1',
    '$mine = 5': '5',
    '$mine * 2': '10',
    'SQUARE(LIMIT + 1)': '1681',
    'GLUE(let, ter)': "65 'A'",
    '(enum sign)1': 'PLUS',
    '(binary)0': '(null)',
    '((struct ring){9, &ring_a}).next->id': '1',
    '"abc"[1]': "98 'b'",
    'z * z': '-1.75 + 6i',
  });
  assert.match(await d.text('x/3dw grid'), /<grid>: +1 +2 +3$/);
  assert.match(await d.text('x/s name'), /"abc"$/);
  assert.equal(await d.text('display/x columns'), '1: int columns = 0x3');
  assert.match(await d.text('S'), /\n1: int columns = 0x3$/);
});

test('the commands that describe names and types', async (t) => {
  const d = await inner(t);
  assert.equal(await d.text('whatis operations'), 'binary operations[2]');
  assert.equal(await d.text('whatis &grid[0]'), 'int (*)[3]');
  assert.match(
    await d.text('ptype struct ring'),
    /0 \| +4 \*\/ +int id;\n.*4-byte hole.*\n.*8 \| +8 \*\/ +struct ring \*next;\n.*total size 16/,
  );
  assert.equal(await d.text('ptype enum mode'), 'enum mode {READ = 1, WRITE, EXECUTE = 8}');
  assert.match(await d.text('allabout LIMIT'), /#define LIMIT 40/);
  assert.equal(await d.text('info args'), 'int rows = 2\nint columns = 3');
  assert.match(
    await d.text('info locals'),
    /^int twin = 3\nint line\[3\] = \{0, 1, 2\}\n.*\nint twin = 2$/,
  );
  assert.match(await d.text('T'), /main.*\n.*thread.*\n +int outer = 77$/);
  assert.match(await d.text('info functions ^add$'), /^values.c:\d+: int add\(int, int\);$/);
  assert.match(
    await d.text('info variables twin'),
    /^values-other.c:\d+: static int twin;\nvalues.c:\d+: static int twin;$/,
  );
  assert.match(await d.text('info types ^binary$'), /typedef int \(\*binary\)\(int, int\);/);
});

test('an error gives its column and a near name, and changes only what C would have', async (t) => {
  const d = await inner(t);
  assert.match(
    await d.error('p 1 + colums'),
    /column 5.*did you mean columns\?|did you mean columns\?.*column 5/,
  );
  assert.match(await d.error('p ring_a.nxet'), /did you mean next\?/);
  assert.match(await d.error('ptype flexible_'), /did you mean flexible\?/);
  assert.match(await d.error('ptype ring'), /did you mean struct ring\?/);
  assert.match(await d.error('p (1 + '), /column/);
  assert.match(await d.error('p rows = 9, nonsense'), /nonsense/);
  assert.equal(await d.value('rows'), '2');
  assert.match(await d.error('p rows = 9, columns = 1 / (rows - 9)'), /division by zero/);
  await d.expectValues({ rows: '9', columns: '3', '0 && (rows = 1)': '0', '+rows': '9' });
  assert.match(await d.error('p *(int *)8'), /cannot read memory at 0x8/);
  assert.match(await d.error('p add(1)'), /argument/);
});

test('limits and pointer following, as options and as PostScript variables', async (t) => {
  const d = await inner(t);
  await d.do('set ArrayLimit 2', 'i /$StringLimit 3 def', 'set $followpointers 5');
  await d.expectValues({
    line: '{0, 1, ...}',
    text: /"tab"\.\.\.$/,
    '&ring_a': /id = 1.*id = 2.*<cycle>/,
  });
});

test('the example printers work from the configuration folder and at the prompt', async () => {
  const program = compile(packageFile('examples/containers.c'));
  const config = scratch();
  cpSync(packageFile('examples/printers'), `${config}/ldb/printers`, { recursive: true });
  const own = 'i (struct text) { (length) Member Value Put ( bytes) Put } SetPrinter';
  const script = commands('b show', 'run', 'p *list', 'p shapes', 'p title', own, 'p title');
  const { stdout } = await ldb(['--batch', ...script, program], {
    env: { XDG_CONFIG_HOME: config },
  });
  assert.deepEqual(stdout.split('\n').slice(-5, -1), [
    'const struct list *list = [2, 3, 5]',
    'struct shape shapes[2] = {CIRCLE 1.5, BOX {width = 3, height = 4}}',
    'struct text title = "primes"',
    'struct text title = 6 bytes',
  ]);
});

for (const how of ['gcc -g3', 'clang -g -Wl,--build-id=none']) {
  test(
    `an exported table alone debugs the stripped program, built by ${how}`,
    needs('clang'),
    async (t) => {
      const program = compile(SOURCES, how);
      const symtab = writeFile('values.ps', (await ldb(['symtab', program])).stdout);
      tool('strip', '-o', `${program}-stripped`, program);
      const d = await debug(
        t,
        `${program}-stripped`,
        { symtab },
        'b arrays',
        'run',
        'n 2',
        `until ${at('values.c', 'inner')}`,
      );
      await d.expectValues(VALUES);
      assert.equal((await d.stop('b add', 'p add(1, 2)')).depth, 1);
      assert.deepEqual(await d.functions(), ['add', '<called by ldb>', 'arrays', 'main']);
      const other = await ldb(['--batch', '--symtab', symtab, compile(SOURCES, `${how} -O1`)]);
      assert.match(other.stderr, /made for another build/);
      assert.equal(other.status, 2);
    },
  );
}
