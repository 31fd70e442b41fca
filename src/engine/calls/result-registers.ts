// The registers in which a function leaves a result, for `return` to set.

import type { Machine, Shape } from '../../arch/machine.ts';
import { registerNumbered } from '../../arch/registers.ts';
import { toUnsigned } from '../../base/bytes.ts';
import { Bits, Immediate, type Location } from '../../memory/location.ts';
import { Pieces } from '../../memory/pieces.ts';
import { ContextMemory, RegisterMemory, type RegisterValues } from '../../memory/registers.ts';

/** By register number, the values that put some bytes at a result's location. Bits that the result
 * does not fill are ones, as some machines want above a float in a wider register. */
export async function resultRegisters(
  machine: Machine,
  location: Location,
  bytes: Uint8Array,
): Promise<Map<number, bigint>> {
  const written = new Map<number, bigint>();
  const blank: RegisterValues = new Map(
    machine.registers.map(({ number, size }) => [number, new Uint8Array(size).fill(0xff)]),
  );
  const source = {
    read: async () => blank,
    async write(values: RegisterValues) {
      for (const [number, value] of values)
        written.set(number, toUnsigned(value, machine.littleEndian));
    },
  };
  const memory = new RegisterMemory(new ContextMemory(machine, source, blank), (number) =>
    registerNumbered(machine, number),
  );
  const pieces =
    location instanceof Pieces ? location.pieces : [{ location, bits: bytes.length * 8 }];
  const padded = new Immediate(Buffer.concat([bytes], bytes.length + 64));
  let start = 0;
  for (const piece of pieces) {
    const isPadding = piece.location instanceof Immediate;
    if (start < bytes.length * 8 && !isPadding) {
      const part = new Bits(padded, start, piece.bits, false);
      await piece.location.store(memory, part.fetch(memory, Math.ceil(piece.bits / 8)));
    }
    start += piece.bits;
  }
  return written;
}

/** A narrow integer is returned as a whole word, since callers may rely on its extension. */
export function widened(
  { wordSize, littleEndian }: Machine,
  shape: Shape,
  bytes: Uint8Array,
): { shape: Shape; bytes: Uint8Array } {
  if (shape.kind !== 'integer' || shape.size >= wordSize) return { shape, bytes };
  const isNegative = shape.signed && (bytes.at(littleEndian ? -1 : 0) ?? 0) >= 0x80;
  const word = new Uint8Array(wordSize).fill(isNegative ? 0xff : 0);
  word.set(bytes, littleEndian ? 0 : wordSize - bytes.length);
  return {
    shape: { ...shape, size: wordSize, leaves: [{ offset: 0, size: wordSize }] },
    bytes: word,
  };
}
