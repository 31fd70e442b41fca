// The session of the thesis's Chapter 2, on our own Fibonacci program.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { at, compile, FIB, lineOf, needs } from '../support/programs.ts';

const TWELVE = '1 1 2 3 5 8 13 21 34 55 89 144 \n';

for (const how of [
  'gcc -g',
  'gcc -gdwarf-4 -no-pie',
  'clang -g',
  'clang -gdwarf-4 -fno-pie -no-pie',
]) {
  test(`Chapter 2, built by ${how}`, needs('clang'), async (t) => {
    const d = await debug(t, compile(FIB, how));
    const [fill, newline, call] = ['fill', 'newline', 'call'].map((each) => lineOf(FIB, each));
    assert.equal(d.session.status.prompt, 'ldb fib (disconnected) >');

    // The loop's body has a stopping point, which can then be named by its number.
    const point = /<(fib:\d+)>/.exec(
      await d.text(`b fib.c:${fill + 1}`, 'd 1', `b fib.c:${fill + 1}`),
    )[1];
    await d.do('d 2');
    const first = await d.text(`b ${point}`);
    assert.match(first, new RegExp(`^break \\[3\\] at ${point} \\(fib.c:${fill + 1},\\d+\\)$`));
    const second = await d.text(`b ${at(FIB, 'newline')}`);
    assert.match(
      second,
      new RegExp(`^break \\[4\\] at fib.c:${newline} \\(fib.c:${newline},3\\) <fib:\\d+>$`),
    );

    const place = /\(.*\)/.exec(first)[0];
    const focus = (n) => `* 0 <${point}> ${place} void fib(short n = ${n})`;
    assert.equal(await d.text('run 12'), `=> ${first} <=\n${focus(12)}`);
    assert.equal(d.session.status.prompt, 'ldb fib (stopped) >');
    const detail = await d.text('F');
    assert.match(detail, /int i = 2\n\s+int table\[20\] = \{1, 1, 0,/);
    assert.doesNotMatch(detail, /int j/);

    assert.match(
      await d.text('-'),
      new RegExp(
        `^\\* 1 <main:\\d+(\\+0x\\w+)?> \\(fib.c:${call},\\d+\\) int main\\(int argc = 2,`,
      ),
    );
    assert.match(await d.text('p argv[1]'), /^char \* argv\[1\] = \(0x\w+\) "12"$/);
    assert.equal(await d.text('p argv[2]'), 'char * argv[2] = (null)');
    assert.match(
      await d.text('allabout argv'),
      /^argv is a variable: char \*\*argv \(at 0x\w+\) \[defined at fib.c:\d+/,
    );
    assert.match(await d.text('t'), /^ {2}0 <fib:.*\n\* 1 <main:.*$/);

    const conditional = `${first} when i == n - 1`;
    assert.equal(await d.text('take 3 when i == n - 1'), conditional);
    assert.equal(await d.text('c'), `=> ${conditional} <=\n${focus(12)}`);
    assert.equal(await d.value('table[0]@11'), '{1, 1, 2, 3, 5, 8, 13, 21, 34, 55, 89}');
    assert.equal(await d.line('c'), newline);
    assert.match(await d.text('finish'), /^=> finish fib\[0x\w+\] <=\n\* 0 <main:/);
    assert.equal(d.output, TWELVE);
    assert.match(await d.text('assembly main:1 4'), /^(.*main:\d.*\n){3}.*main:\d.*$/);

    const before = await d.text('f');
    assert.equal(await d.text('p fib(99)'), `=> ${conditional} <=\n${focus(20)}`);
    assert.equal(d.session.status.prompt, 'ldb fib (stopped) >>');
    assert.equal(await d.text('unwind'), `=> unwound fib(99) <=\n${before}`);
    assert.equal(d.session.status.prompt, 'ldb fib (stopped) >');

    await d.do('p fib(5)');
    assert.equal(await d.text('u *'), `(*undone*) ${conditional}\n(*undone*) ${second}`);
    assert.equal(await d.text('c'), 'void fib(5) = (void)');
    await d.exits(0, 'c');
    assert.equal(d.output, `${TWELVE}1 1 2 3 5 \n`);

    assert.equal(await d.text('r 3'), conditional);
    assert.equal(await d.text('run 4'), `=> ${conditional} <=\n${focus(4)}`);
  });
}
