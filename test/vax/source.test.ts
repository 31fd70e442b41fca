// Debugging a bare VAX program at the level of its source, unoptimised and optimised.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { NEEDS_SIMH, STATUS, tour, tourAt, tourLine } from '../support/vax.ts';

for (const build of ['O0', 'O2']) {
  test(`breakpoints, steps, watches and finish: ${build}`, NEEDS_SIMH, async (t) => {
    const d = await tour(t, build);
    assert.equal(await d.line('n'), tourLine('second'));
    assert.equal(d.output, 'hello\n');
    assert.equal(await d.line(`b ${tourAt('square')} if n == 2`, 'c'), tourLine('square'));
    assert.equal(await d.value('n'), '2');
    assert.equal((await d.stop('finish')).returned.text, '4');

    await d.do('d *', 'watch total');
    assert.equal((await d.stop('c')).reason, 'watch');
    assert.equal(await d.value('total'), '5');

    await d.do('d *', `until ${tourAt('after loop')}`);
    assert.equal((await d.stop('s')).frame.function, 'keep');
    await d.do('b fib if n == 1', 'c');
    assert.deepEqual((await d.functions()).slice(-3), ['fib', 'keep', 'main']);
    assert.equal(await d.line('d *', 'tbreak choose', 'c'), tourLine('switch'));
    await d.expectValues({ key: '4' });
    await d.do('up');
    await d.expectValues({ first: '16', second: '3', seed: '4' });
    assert.equal(await d.line('down', 'n'), tourLine('four'));

    await d.do('tbreak make_pair', 'c');
    assert.equal((await d.stop('finish')).returned.text, '{low = 3, high = 4}');
    await d.do('tbreak mix', 'c');
    await d.expectValues({ c: "97 'a'", s: '-2', f: '1.5', d: '4', l: String(5n << 32n) });
    assert.equal((await d.stop('finish')).returned.text, '106');
    await d.exits(STATUS, 'c');
    assert.equal(d.output, 'hello\ngoodbye\n');
  });

  test(`return: ${build}`, NEEDS_SIMH, async (t) => {
    const d = await tour(t, build, 'tbreak fib if n < 3', 'c');
    await d.do(`up ${(await d.functions()).indexOf('keep')}`);
    await d.do('return 1685', 'tbreak make_pair', 'c', 'return (struct pair){ 5, 6 }');
    await d.do('tbreak mix', 'c', 'return 110.5');
    await d.exits((STATUS + 1 + 4 + 4) & 127, 'c');
  });

  test(`calls that stop: ${build}`, NEEDS_SIMH, async (t) => {
    const d = await tour(t, build, 'b square');
    const registers = await d.text('registers');
    assert.equal((await d.stop('p 1 + keep(3)')).depth, 1);
    assert.deepEqual(await d.functions(), ['square', 'keep', '<called by ldb>', 'main']);
    const fault = await d.stop('p divide(1, 0)');
    assert.deepEqual([fault.signal, fault.depth], ['SIGFPE', 2]);
    assert.equal((await d.stop('unwind')).depth, 1);
    assert.equal((await d.record('value', 'd *', 'c')).text, String(1 + 900 + 20 + 9));
    assert.equal(await d.text('registers'), registers);
    await d.exits(STATUS, 'c');
  });
}

for (const build of ['O0', 'O2', 'md']) {
  test(`values, and calls with every kind of them: ${build}`, NEEDS_SIMH, async (t) => {
    const d = await tour(t, build);
    await d.expectValues({
      third: '0.33333334',
      tenth: '0.1',
      '-minus * longer': '3.75',
      'tenth == 0.1': '1',
      '/x *(unsigned *)&minus': build === 'md' ? '0xc120' : '0xc024',
      most: build === 'md' ? /^1\.701411834604692\d*e\+38$/ : '8.988465674311579e+307',
      least: build === 'md' ? /^2\.93873587705571\d*e-39$/ : /^5\.56268464626800\d*e-309$/,
      'reserved.value': '<reserved operand>',
      'reserved.value + 1': /reserved operand has no value/,
      'dirty.value': '0',
      'most * 2': /overflow/,
      '1.0 / 0': /division by zero/,
      flags: '{ready = 1, delta = -7, code = 654321, tail = -200}',
      'flags.tail = 77, flags.code': '654321',
      big: '-1234567890123',

      'length("a literal")': '9',
      'mix(1, -2, 0.5, 3, 7LL << 32)': '7.5',
      'halve(third) == third / 2': '1',
      'twice(big)': '-2469135780246',
      'flip(turn) == -turn': '1',
      'widen(turn) == turn': '1',
      'make_pair(-1, 1 << 20)': '{low = -1, high = 1048576}',
      'grow(sample, make_pair(1, 2))': `{weight = 3.25, name = "sample", count = ${2 ** 40 + 2}}`,
      'sum(3, 1.5, third - third, minus)': '-1',
      'by_subroutine(square, 5)': '25',
    });
    // The processor's arithmetic is the truth for ldb's, to the last bit.
    const numbers = ['tenth', 'minus', '1e30', '3.0', '(double)third', '1e-7'];
    for (const [name, operator] of Object.entries({ add: '+', times: '*', over: '/' })) {
      for (const [i, a] of numbers.entries()) {
        const b = numbers[(i + 3) % numbers.length];
        assert.equal(await d.value(`${a} ${operator} ${b}`), await d.value(`${name}(${a}, ${b})`));
      }
    }
    const tie = build === 'md' ? '0x1p-56' : '0x1p-53';
    await d.expectValues({ [`add(1, ${tie}) == 1 + ${tie}`]: '1', [`1 + ${tie} > 1`]: '1' });
    await d.exits(STATUS, 'c');
  });
}
