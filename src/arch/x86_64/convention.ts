// The System V calling convention for x86-64 (psABI §3.2.3).

import { F80 } from '../../base/float/format.ts';
import { Immediate, Indirect, inRegister, type Location } from '../../memory/location.ts';
import { type Piece, Pieces } from '../../memory/pieces.ts';
import type { CallLayout, CallRequest, Leaf, Shape, Variant } from '../machine.ts';
import { Call } from '../passing.ts';
import { range } from '../registers.ts';
import { freshState } from '../x86/state.ts';
import { EFLAGS, RAX, RCX, RDI, RDX, RED_ZONE, RSI, RSP, ST0 } from './numbers.ts';
import { XMM0, YMM0_HIGH, ZMM0_HIGH } from './xsave.ts';

export interface SystemV extends Variant {
  /** The widest vector that travels in a register, which depends on how the callee was compiled. */
  vectorSize?: number;
  /** clang returns a wider vector than that in several registers, each of this size. */
  resultPart?: number;
  /** Before version 18, clang passes an __int128 as two arguments of a word each. */
  splitsWideIntegers?: boolean;
}

/** A run of a value's bytes that travels in one register. */
interface Part {
  bank: 'integer' | 'sse' | 'x87';
  size: number;
}

/** Stands among the free registers for a slot on the stack. */
const ON_STACK = -1;

const isExtended = ({ format }: Leaf): boolean => format?.name === F80.name;

/** A vector of less than eight bytes travels as an integer does. */
export const isForSse = ({ format, isDecimal, vector, size }: Leaf): boolean =>
  !!format || !!isDecimal || (!!vector && size >= 8);

/** Whether a value is just one vector of AVX's or AVX-512's, or a union of such with less. */
export const isWideVector = ({ size, leaves }: Shape): boolean =>
  (size === 32 || size === 64) &&
  leaves.some((leaf) => leaf.vector && leaf.size === size) &&
  leaves.every(
    (leaf) =>
      isForSse(leaf) && !isExtended(leaf) && (leaf.offset === 0 || leaf.offset + leaf.size <= 8),
  );

/** Undefined if the value travels in memory. */
export function classify(shape: Shape, vectorSize = 16): Part[] | undefined {
  const { kind, size, leaves } = shape;
  if (leaves.length > 0 && leaves.every(isExtended)) {
    const part: Part = { bank: 'x87', size: 16 };
    if (kind === 'complex') return [part, part];
    return size === 16 ? [part] : undefined;
  }
  if (leaves.some((leaf) => leaf.misaligned || isExtended(leaf))) return undefined;
  if (size > 16)
    return isWideVector(shape) && size <= vectorSize ? [{ bank: 'sse', size }] : undefined;
  const parts: Part[] = [];
  for (let start = 0; start < size; start += 8) {
    const here = leaves.filter(
      (leaf) => leaf.offset < start + 8 && leaf.offset + leaf.size > start,
    );
    if (here.length === 0) continue;
    const bank = here.every(isForSse) ? 'sse' : 'integer';
    const previous = parts[0];
    const continues = here.every((leaf) => leaf.offset < start);
    if (bank === 'sse' && previous?.bank === 'sse' && continues) previous.size += 8;
    else parts.push({ bank, size: 8 });
  }
  return parts;
}

/** The registers that hold a part, with the bytes in each: a wide vector needs the upper ones. */
function spread(number: number, size: number): [number, number][] {
  const index = number - XMM0;
  const upper: [number, number][] = [
    [YMM0_HIGH + index, 16],
    [ZMM0_HIGH + index, 32],
  ];
  return [[number, Math.min(size, 16)], ...upper.slice(0, Math.floor(size / 32))];
}

function resultParts(shape: Shape): Part[] | undefined {
  const { vectorSize, resultPart }: SystemV = shape.variant ?? {};
  if (!resultPart || shape.kind !== 'vector' || !isWideVector(shape))
    return classify(shape, vectorSize);
  const size = Math.min(resultPart, shape.size);
  return Array.from({ length: shape.size / size }, () => ({ bank: 'sse', size }));
}

export function result(shape: Shape): Location {
  const parts = resultParts(shape);
  if (!parts) return new Indirect(0n, 'd', inRegister(RAX));
  const free = { integer: [RAX, RDX], sse: range(XMM0, XMM0 + 3), x87: [ST0, ST0 + 1] };
  const pieces = ({ bank, size }: Part): Piece[] =>
    spread(free[bank].shift() ?? RAX, size).map(([number, bytes]) => ({
      location: inRegister(number),
      bits: bytes * 8,
    }));
  // A structure may end with a word of padding, which travels nowhere.
  return new Pieces([...parts.flatMap(pieces), { location: new Immediate(0n), bits: 64 }]);
}

export function layOut(request: CallRequest): CallLayout {
  const { vectorSize, splitsWideIntegers }: SystemV = request.result.variant ?? {};
  const call = new Call({ wordSize: 8, littleEndian: true }, request.stack - RED_ZONE);
  const free = {
    integer: [RDI, RSI, RDX, RCX, 8, 9],
    sse: range(XMM0, XMM0 + 7),
    x87: [] as number[],
  };
  const room = resultParts(request.result) ? result(request.result) : call.reserve(request.result);
  if (typeof room === 'bigint') call.registers.set(free.integer.shift() ?? RDI, room);
  for (const argument of request.arguments) {
    const { shape, isExtra } = argument;
    const parts = classify(shape, isExtra ? 16 : vectorSize);
    const fits = ({ bank }: Part): boolean =>
      (parts ?? []).filter((part) => part.bank === bank).length <= free[bank].length;
    let words = call.words(argument);
    if (parts?.every(fits)) {
      for (const [number, size] of parts.flatMap((part) =>
        spread(free[part.bank].shift() ?? RAX, part.size),
      )) {
        if (number === ON_STACK) call.push(words.subarray(0, size));
        else call.fillRegisters(words, [number], size);
        words = words.subarray(size);
      }
    } else if (splitsWideIntegers && shape.kind === 'integer' && shape.align === 16 && !isExtra) {
      // clang still counts the last register as free, and a later word that is meant for that
      // register goes on the stack instead.
      const last = free.integer.filter((number) => number !== ON_STACK);
      free.integer.fill(ON_STACK);
      call.fillRegisters(words, last);
      call.push(words.subarray(last.length * 8));
    } else call.push(words, shape.align);
  }
  // A variadic callee learns from al how many vector registers hold arguments.
  call.registers.set(RAX, BigInt(8 - free.sse.length));
  for (const [number, value] of freshState(EFLAGS)) call.registers.set(number, value);
  return call.finishPushing(RSP, room, request.returnAddress);
}
