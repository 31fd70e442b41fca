// PostScript's operators for memories, locations and target strings.

import { LdbError, Unavailable } from '../base/errors.ts';
import { Character, type Entries } from '../ps/objects.ts';
import {
  action,
  any,
  bool,
  type Declaration,
  fail,
  instance,
  int,
  type Operand,
  op,
  small,
  within,
} from '../ps/operators/declare.ts';
import { builtinOperators } from './builtins.ts';
import {
  Absolute,
  Bits,
  Immediate,
  Indirect,
  Location,
  OPTIMIZED_OUT,
  Scratch,
} from './location.ts';
import { Memory, type Space } from './memory.ts';
import { absence, pointee } from './pieces.ts';
import { realOperators } from './reals.ts';
import { foldText, runLength } from './runs.ts';
import {
  INTEGER_SIZE_LIMIT,
  integerMemoryType,
  MEMORY_TYPES,
  MemoryType,
  ReversedType,
} from './scalar.ts';
import {
  quoteArray,
  quoteCharacter,
  quoteCounted,
  quoteString,
  readsAsText,
  textLength,
} from './strings.ts';
import { virtualBase } from './virtual-base.ts';

/** The most that one assignment, argument or result may hold. */
const VALUE_SIZE_LIMIT = 1 << 24;
const QUOTE_LIMIT = 1 << 22;

export const memory = instance(Memory);
export const location = instance(Location);
const memoryType = instance(MemoryType);
const space: Operand<Space> = (value) =>
  value instanceof Character && 'dcrx'.includes(value.text) ? (value.text as Space) : undefined;
const unit: Operand<number> = (value) =>
  value === 1n || value === 2n || value === 4n ? Number(value) : undefined;
const limit: Operand<number> = (value) =>
  typeof value === 'bigint' ? Math.max(0, Math.min(Number(value), QUOTE_LIMIT)) : undefined;

export function valueSize(size: number): number {
  if (size > VALUE_SIZE_LIMIT) throw new LdbError(`a value of ${size} bytes is too large to copy`);
  return within(size, VALUE_SIZE_LIMIT);
}

function checkPresent(at: Location): void {
  const reason = absence(at);
  if (reason) throw new Unavailable(reason);
}

const bits = (name: string, isReversed: boolean): Declaration =>
  op(name, [location, small, small, bool], (base, start, width, signed) => {
    return new Bits(base, start, within(width, INTEGER_SIZE_LIMIT * 8), signed, isReversed);
  });

export const memoryOperators = [
  op('Absolute', [int, space], (offset, where) => new Absolute(where, offset)),
  op('Immediate', [int], (value) => new Immediate(value)),
  op(
    'Indirect',
    [int, space, location],
    (offset, where, base) => new Indirect(offset, where, base),
  ),
  op('Shifted', [location, int], (base, offset) => base.shifted(offset)),
  op('Shifted', [int, location], (offset, base) => base.shifted(offset)),
  op('VirtualBase', [memory, location, int], virtualBase),
  bits('Bits', false),
  bits('ReversedBits', true),
  op('Scratch', [small], (size) => new Scratch(new Uint8Array(valueSize(size)))),
  op('Address', [memory, location], (m, at) => at.address(m)),
  op('AddressBits', [memory], (m) => BigInt(m.layout.wordSize * 8)),
  op('IsLittleEndian', [memory], (m) => m.layout.littleEndian),
  op('Nowhere', [], () => OPTIMIZED_OUT),
  op('IsAtZero', [location], (at) => at instanceof Absolute && at.space === 'd' && !at.offset),
  op('Pointee', [memory, location, small], pointee),
  action('CheckPresent', [location], checkPresent),

  op('Memory.Fetch', [memory, location, memoryType], (m, at, type) => {
    return type.decode(at.fetchUnsigned(m, type.size));
  }),
  action('Memory.Store', [memory, location, any, memoryType], (m, at, value, type) => {
    return at.store(m, m.encode(type.encode(value) ?? fail('typecheck'), type.size));
  }),
  op('Memory.Word', [int, int, memory], (address, index, m) => {
    return m.word(address + index * BigInt(m.layout.wordSize));
  }),
  op('Memory.Snapshot', [memory, location, small], (m, at, size) => {
    return new Immediate(at.fetch(m, valueSize(size)));
  }),
  action('Memory.Copy', [memory, location, location, small], (m, to, from, size) => {
    return to.store(m, from.fetch(m, valueSize(size)));
  }),

  op('Memory.Integer', [small], (size) => integerMemoryType(size) ?? fail('rangecheck')),
  op('Memory.Reversed', [memoryType], (type) => new ReversedType(type)),

  ...realOperators,
  ...builtinOperators,

  op('QuoteCharacter', [int, small], (code, bits) => quoteCharacter(code, within(bits, 128))),
  op('QuoteString', [memory, location, unit, limit], (m, at, size, most) => {
    return quoteString({ memory: m, location: at, size }, most);
  }),
  op('QuoteArray', [memory, location, unit, small, limit], (m, at, size, count, most) => {
    return quoteArray({ memory: m, location: at, size }, count, most);
  }),
  op('QuoteCounted', [memory, location, unit, small, limit], (m, at, size, count, most) => {
    return quoteCounted({ memory: m, location: at, size }, count, most);
  }),
  op(
    'QuoteFolded',
    [memory, location, unit, small, limit, small, small],
    (m, at, size, count, most, threshold, reach) => {
      const folding = { threshold, limit: most, reach };
      return foldText({ memory: m, location: at, size }, count < 0 ? undefined : count, folding);
    },
  ),
  op('TextLength', [memory, location, unit, limit], (m, at, size, most) => {
    return BigInt(textLength({ memory: m, location: at, size }, most));
  }),
  op('RunLength', [memory, location, small, small], (m, at, size, most) => {
    return runLength({ memory: m, location: at, size }, most).then(BigInt);
  }),
  op('ReadsAsText', [memory, location, limit], (m, at, count) => readsAsText(at.fetch(m, count))),
];

export const memoryConstants: Entries = Object.fromEntries(
  MEMORY_TYPES.map((type) => [type.toString(), type]),
);
