// The System V calling convention for x86-64 (psABI §3.2.3).

import { F80 } from '../../base/float/format.ts';
import { Indirect, inRegister, type Location } from '../../memory/location.ts';
import { type Piece, Pieces } from '../../memory/pieces.ts';
import type { CallLayout, CallRequest, Convention, Shape } from '../machine.ts';
import { Call } from '../passing.ts';
import { range } from '../registers.ts';
import { freshState } from '../x86/state.ts';

const [RAX, RDX, RCX, RSI, RDI] = [0, 1, 2, 4, 5];
export const [RSP, XMM0, ST0, EFLAGS] = [7, 17, 33, 49];
const RED_ZONE = 128n;

/** A run of a value's bytes that travels in one register. */
interface Part {
  bank: 'integer' | 'sse' | 'x87';
  size: number;
}

/** Undefined if the value travels in memory. */
function classify({ kind, size, leaves }: Shape): Part[] | undefined {
  if (leaves.length > 0 && leaves.every((leaf) => leaf.format === F80)) {
    const part: Part = { bank: 'x87', size: 16 };
    return kind === 'complex' ? [part, part] : size === 16 ? [part] : undefined;
  }
  if (size > 16 || leaves.some((leaf) => leaf.misaligned || leaf.format === F80)) return undefined;
  const parts: Part[] = [];
  for (let start = 0; start < size; start += 8) {
    const here = leaves.filter(
      (leaf) => leaf.offset < start + 8 && leaf.offset + leaf.size > start,
    );
    if (here.length === 0) continue;
    const bank = here.every((leaf) => leaf.format || leaf.vector) ? 'sse' : 'integer';
    const previous = parts[0];
    const continues = here.every((leaf) => leaf.offset < start);
    if (bank === 'sse' && previous?.bank === 'sse' && continues) previous.size += 8;
    else parts.push({ bank, size: 8 });
  }
  return parts;
}

function result(shape: Shape): Location {
  const parts = classify(shape);
  if (!parts) return new Indirect(0n, 'd', inRegister(RAX));
  const free = { integer: [RAX, RDX], sse: [XMM0, XMM0 + 1], x87: [ST0, ST0 + 1] };
  const piece = ({ bank, size }: Part): Piece => ({
    location: inRegister(free[bank].shift() ?? RAX),
    bits: size * 8,
  });
  return new Pieces(parts.map(piece));
}

function layOut(request: CallRequest): CallLayout {
  const call = new Call({ wordSize: 8, littleEndian: true }, request.stack - RED_ZONE);
  const free = {
    integer: [RDI, RSI, RDX, RCX, 8, 9],
    sse: range(XMM0, XMM0 + 7),
    x87: [] as number[],
  };
  const room = classify(request.result) ? result(request.result) : call.reserve(request.result);
  if (typeof room === 'bigint') call.registers.set(free.integer.shift() ?? RDI, room);
  for (const argument of request.arguments) {
    const parts = classify(argument.shape);
    const fits = ({ bank }: Part): boolean =>
      (parts ?? []).filter((part) => part.bank === bank).length <= free[bank].length;
    let words = call.words(argument);
    if (!parts?.every(fits)) call.push(words, argument.shape.align);
    else {
      for (const { bank, size } of parts) {
        call.deal(words, free[bank].splice(0, 1), size);
        words = words.subarray(size);
      }
    }
  }
  // A variadic callee learns from al how many vector registers hold arguments.
  for (const [number, value] of [
    [RAX, BigInt(8 - free.sse.length)] as const,
    ...freshState(EFLAGS),
  ])
    call.registers.set(number, value);
  return call.finishPushing(RSP, room, request.returnAddress);
}

export const convention: Convention = { layOut, result };
