// DEC's floating-point formats, against bit patterns from their definition.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { floatText, fromDecimal } from '../../src/base/float/decimal.ts';
import {
  D_FLOATING,
  decodeFloat,
  encodeFloat,
  F_FLOATING,
  finite,
  fromNumber,
  G_FLOATING,
  round,
} from '../../src/base/float/format.ts';

const bitsOf = (bytes) => BigInt(`0x${bytes.split(' ').reverse().join('')}`);

test('values are read and written as they lie in memory', () => {
  for (const [format, bytes, text] of [
    [F_FLOATING, '80 40 00 00', '1'],
    [F_FLOATING, '20 c1 00 00', '-2.5'],
    [F_FLOATING, 'cc 3e cd cc', '0.1'],
    [F_FLOATING, 'ff 7f ff ff', '1.7014117e+38'],
    [F_FLOATING, '80 00 00 00', '2.938736e-39'],
    [D_FLOATING, 'cc 3e cc cc cc cc cd cc', '0.1'],
    [G_FLOATING, '10 40 00 00 00 00 00 00', '1'],
    [G_FLOATING, 'd9 3f 99 99 99 99 9a 99', '0.1'],
  ]) {
    assert.equal(floatText(decodeFloat(bitsOf(bytes), format), format), text);
    const [digits, power = 0] = text.replace(/^-/, '').split('e');
    const places = digits.split('.')[1]?.length ?? 0;
    const value = fromDecimal(BigInt(digits.replace('.', '')), power - places);
    assert.equal(encodeFloat({ ...value, negative: text[0] === '-' }, format), bitsOf(bytes), text);
  }
});

test('an exponent of zero is zero, or with a sign the reserved operand', () => {
  const text = (bytes) => floatText(decodeFloat(bitsOf(bytes), F_FLOATING), F_FLOATING);
  assert.equal(text('12 00 34 56'), '0');
  assert.equal(text('00 80 00 00'), '<reserved operand>');
  assert.equal(encodeFloat(fromNumber(-0), F_FLOATING), 0n);
  assert.equal(encodeFloat(fromNumber(-1e-39), F_FLOATING), 0n);
});

test('a tie rounds away from zero, and too much is no number', () => {
  const tie = finite(false, (1n << 24n) + 1n, 0);
  assert.equal(floatText(tie, F_FLOATING), '16777218');
  assert.equal(round(fromNumber(2 ** 127), F_FLOATING).kind, 'infinite');
});
