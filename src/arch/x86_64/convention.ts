// The System V calling convention for x86-64 (psABI §3.2.3).

import { alignDown, fromInteger, roundUp, toUnsigned } from '../../base/bytes.ts';
import { F80 } from '../../base/float/format.ts';
import { Indirect, inData, inRegister, type Location } from '../../memory/location.ts';
import { type Piece, Pieces } from '../../memory/pieces.ts';
import type { CallLayout, CallRequest, Convention, Shape } from '../machine.ts';
import { EFLAGS, FSW, FTW, RAX, RCX, RDI, RDX, RSI, RSP, ST0, XMM0 } from './registers.ts';

/** A run of a value's bytes that travels in one register. */
interface Part {
  bank: 'integer' | 'sse' | 'x87';
  size: number;
}

/** Interrupts enabled, and the direction flag clear as a callee expects. */
const PLAIN_FLAGS = 0x202n;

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

/** Compilers count on small integers arriving extended, though the ABI does not promise it. */
function widened({ shape, bytes }: CallRequest['arguments'][number]): bigint {
  const value = toUnsigned(bytes, true);
  return shape.signed && shape.size < 8 ? BigInt.asIntN(shape.size * 8, value) : value;
}

function layOut(request: CallRequest): CallLayout {
  const sse = Array.from({ length: 8 }, (_, i) => XMM0 + i);
  const free = { integer: [RDI, RSI, RDX, RCX, 8, 9], sse, x87: [] as number[] };
  const registers = new Map<number, bigint>();
  let top = request.stack;
  let returned = result(request.result);
  if (!classify(request.result)) {
    top = alignDown(top - BigInt(request.result.size), Math.max(request.result.align, 16));
    registers.set(free.integer.shift() ?? RDI, top);
    returned = inData(top);
  }

  const stacked: { offset: number; bytes: Uint8Array }[] = [];
  let used = 0;
  for (const argument of request.arguments) {
    const parts = classify(argument.shape);
    const fits = ({ bank }: Part): boolean =>
      (parts ?? []).filter((part) => part.bank === bank).length <= free[bank].length;
    if (parts?.every(fits)) {
      let value = widened(argument);
      for (const { bank, size } of parts) {
        registers.set(free[bank].shift() ?? RAX, BigInt.asUintN(size * 8, value));
        value >>= BigInt(size * 8);
      }
    } else {
      const { shape, bytes } = argument;
      const offset = roundUp(used, Math.max(shape.align, 8));
      stacked.push({
        offset,
        bytes: shape.size < 8 ? fromInteger(widened(argument), 8, true) : bytes,
      });
      used = offset + roundUp(shape.size, 8);
    }
  }

  const frame = alignDown(top - BigInt(used), 64);
  const stores = stacked.map(({ offset, bytes }) => ({ address: frame + BigInt(offset), bytes }));
  stores.push({ address: frame - 8n, bytes: fromInteger(request.returnAddress, 8, true) });
  // A variadic callee learns from al how many vector registers hold arguments. The x87 stack must
  // be empty, and may not be where the program stopped.
  registers.set(RSP, frame - 8n).set(RAX, BigInt(8 - free.sse.length));
  registers.set(EFLAGS, PLAIN_FLAGS).set(FSW, 0n).set(FTW, 0n);
  return { registers, stores, frame, result: returned };
}

export const convention: Convention = { redZone: 128, layOut, result };
