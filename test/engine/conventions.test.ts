// A call is made by the convention that its function really follows, or it is refused.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { compile, needs, tool, writeFile } from '../support/programs.ts';

const REFUSED = /cannot call/;
const started = (t, how) => debug(t, compile('conventions.c', how), 'b main', 'run');

for (const how of ['gcc -g', 'gcc -g -O2', 'clang -g -O2']) {
  test(`ms_abi, braces and unprototyped pointers, built by ${how}`, needs('clang'), async (t) => {
    const d = await started(t, how);
    await d.expectValues({
      'windows(5, 6, {8, 1}, 7, 8)': '{x = 5678, y = 7}',
      'sum(1, {5})': '5',
      'sum(3, {5, 6, 7})': '18',
      'area({3, 4})': '12',
      'is_null({5})': /braces for void \* need a type/,
      'unprototyped(2.0f, 3.0f)': /cannot call scale: its type is float \(float, float\)/,
      'second({1, 2})': how.startsWith('gcc') ? REFUSED : '2',
      'plain(9, 2)': '7',
    });
    const [x, y] = tool('sh', '-c', `${compile('conventions.c', how)}; true`)
      .trim()
      .split(' ');
    const { returned } = await d.stop('tbreak windows', 'c', 'finish');
    assert.equal(returned.text, `{x = ${x}, y = ${y}}`);
  });
}

test(
  'functions that clang has rewritten, or given another convention',
  needs('clang'),
  async (t) => {
    const d = await started(t, 'clang -g -O3');
    await d.expectValues({
      'triple(1, 2)': REFUSED,
      'fetch(&seven)': REFUSED,
      'tally(5)': REFUSED,
      'in_registers(5, 3)': /cannot call .*regcall/,
      'frugal(&seven, 2), seven': '2',
    });
  },
);

test('a nested function is not called without its frame', async (t) => {
  const program = compile('conventions.c');
  const offset = (name) => `0x${new RegExp(`(\\w+) . ${name}\\b`).exec(tool('nm', program))[1]}`;
  const d = await started(t, 'gcc -g');
  const address = `(char *)outer + ${offset('nested')} - ${offset('outer')}`;
  assert.match(await d.error(`p ((int (*)(int))(${address}))(1)`), /it is nested/);
});

for (const how of ['gcc', 'clang -O2']) {
  test(
    `without debug information, a cast and the arguments give the type: ${how}`,
    needs('clang'),
    async (t) => {
      const d = await started(t, how);
      await d.expectValues({
        '(float)scale(2.0f, 3.0f)': '6',
        '(double)first_real(1, 2.5f)': '2.5',
        '(int)sum(1, {5})': '5',
        '(int)sum(1, (int[]){5})': '5',
      });
    },
  );
}

test(
  'a C++ object that is not copied as its bytes is passed by reference',
  needs('g++'),
  async (t) => {
    const source = writeFile(
      'objects.cc',
      `
    struct owner { int n; ~owner() {} } one{1};
    struct plain { int n; } two{2};
    int of_owner(owner o) { return o.n; }
    float of_plain(plain p, float by) { return p.n * by; }
    int main() {}`,
    );
    const d = await debug(t, compile(source, 'g++ -g'), 'start');
    await d.expectValues({ 'of_owner(one)': '1', 'of_plain(two, 1.5)': '3' });
  },
);
