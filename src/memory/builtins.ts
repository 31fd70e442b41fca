// The operators behind `$_streq` and the other convenience functions, and behind comparing strings.

import { sameBytes } from '../base/bytes.ts';
import { LdbError } from '../base/errors.ts';
import { settle } from '../base/pending.ts';
import { PsArray } from '../ps/objects.ts';
import { type Operand, op, small } from '../ps/operators/declare.ts';
import { Location } from './location.ts';
import { Memory } from './memory.ts';
import type { TextPlace } from './strings.ts';

const TEXT_LIMIT = 1 << 24;
const PIECE_SIZE = 1 << 16;

interface TargetArray extends TextPlace {
  /** Negative if it is not known. */
  count: number;
}

/** An array in the target is given as `[ memory location size count ]`. */
const array: Operand<TargetArray> = (value) => {
  const [memory, location, size, count] = value instanceof PsArray ? value.items : [];
  if (!(memory instanceof Memory && location instanceof Location)) return undefined;
  return { memory, location, size: Number(size), count: Number(count) };
};

/** Up to the first zero, the end of the array, or `most`. */
async function unitsOf(
  { memory, location: at, size, count }: TargetArray,
  most = Number.POSITIVE_INFINITY,
): Promise<number[]> {
  const end = count < 0 ? most : Math.min(count, most);
  const units: number[] = [];
  // After a wait for memory, this goes on from where it had got to.
  await settle(() => {
    while (units.length < end) {
      const unit = Number(at.shifted(BigInt(units.length * size)).fetchUnsigned(memory, size));
      if (unit === 0) return;
      if (units.push(unit) > TEXT_LIMIT) throw new LdbError('the string is longer than 16 MB');
    }
  });
  return units;
}

async function textOf(text: TargetArray): Promise<string> {
  const units = await unitsOf(text);
  if (text.size === 1) return Buffer.from(units).toString();
  return units.map((unit) => String.fromCodePoint(unit > 0x10ffff ? 0xfffd : unit)).join('');
}

async function areEqualTexts(a: TargetArray, b: TargetArray): Promise<boolean> {
  // The second is usually a literal, whose length bounds how much of the first need be read.
  const second = await unitsOf(b);
  const first = await unitsOf(a, second.length + 1);
  return first.length === second.length && first.every((unit, i) => unit === second[i]);
}

/** Of two texts of known lengths, in which any character may be zero: -1, 0 or 1. */
async function compareTexts(a: TargetArray, b: TargetArray): Promise<bigint> {
  const unitAt = ({ memory, location: at, size }: TargetArray, index: number): bigint =>
    at.shifted(BigInt(index * size)).fetchUnsigned(memory, size);
  let index = 0;
  // After a wait for memory, this goes on from where it had got to.
  const difference = await settle(() => {
    for (; index < Math.min(a.count, b.count); index++) {
      if (index > TEXT_LIMIT) throw new LdbError('the string is longer than 16 MB');
      const gap = unitAt(a, index) - unitAt(b, index);
      if (gap !== 0n) return Number(gap);
    }
    return a.count - b.count;
  });
  return BigInt(Math.sign(difference));
}

async function areEqualBytes(a: TargetArray, b: TargetArray, length: number): Promise<boolean> {
  for (let done = 0; done < length; done += PIECE_SIZE) {
    const piece = ({ memory, location: at }: TargetArray): Uint8Array =>
      at.shifted(BigInt(done)).fetch(memory, Math.min(PIECE_SIZE, length - done));
    if (!(await settle(() => sameBytes(piece(a), piece(b))))) return false;
  }
  return true;
}

/** GDB's patterns are Python's. These are the parts that JavaScript spells otherwise. */
const PYTHON_SPELLINGS = new Map([
  ['\\A', '(?<![^])'],
  ['\\Z', '(?![^])'],
  ['$', '(?=\\n?$)'],
  ['(?P<', '(?<'],
]);

/** It matches only at the start of a text. */
function anchored(pattern: string): RegExp {
  const [, flags = '', body = ''] = /^(?:\(\?([ims]+)\))?(.*)$/s.exec(pattern) ?? [];
  const parts = /\\.|\[(?:\\.|[^\]])*\]|\(\?P<|\$/gs;
  const source = body.replace(parts, (part) => PYTHON_SPELLINGS.get(part) ?? part);
  try {
    return new RegExp(source, `${flags}y`);
  } catch {
    throw new LdbError(`${pattern} is not a regular expression`);
  }
}

export const builtinOperators = [
  op('$_strlen', [array], async (text) => BigInt((await unitsOf(text)).length)),
  op('$_streq', [array, array], (a, b) => areEqualTexts(a, b).then(BigInt)),
  op('CompareText', [array, array], compareTexts),
  op('$_memeq', [array, array, small], (a, b, size) => areEqualBytes(a, b, size).then(BigInt)),
  op('$_regex', [array, array], async (text, pattern) => {
    return BigInt(anchored(await textOf(pattern)).test(await textOf(text)));
  }),
];
