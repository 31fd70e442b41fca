// A value that lies in several places: registers, memory, constants and nowhere.

import { LdbError, Unavailable } from '../base/errors.ts';
import { settle } from '../base/pending.ts';
import {
  Absolute,
  Bits,
  Bound,
  Immediate,
  inData,
  Location,
  Missing,
  SyntheticPointer,
} from './location.ts';
import type { Memory } from './memory.ts';

export interface Piece {
  location: Location;
  bits: number;
  /** Bits of the location to pass over first. */
  skip?: number;
  /** `skip` counts from the least significant bit, as in a register, whatever the byte order. */
  isNumber?: boolean;
}

/** The piece as a location that holds just its bits, as an integer of `size` bytes. */
function trimmed({ layout }: Memory, piece: Piece): { location: Location; size: number } {
  const { location, bits, skip = 0, isNumber } = piece;
  const size = Math.ceil(bits / 8);
  if (skip === 0 && bits % 8 === 0) return { location, size };
  const span = Math.ceil((skip + bits) / 8) * 8;
  const start = isNumber && !layout.littleEndian ? span - skip - bits : skip;
  return { location: new Bits(new Pieces([{ location, bits: span }]), start, bits, false), size };
}

export class Pieces extends Location {
  constructor(
    readonly pieces: Piece[],
    private readonly skipped = 0,
  ) {
    super();
  }

  /** Each piece that a value of `size` bytes touches, with its first bit within that value. */
  private touched(size: number): { piece: Piece; start: number }[] {
    let start = -this.skipped * 8;
    const placed = this.pieces.map((piece) => {
      start += piece.bits;
      return { piece, start: start - piece.bits };
    });
    if (this.skipped < 0) throw new Unavailable('out of bounds');
    if (start < size * 8) throw new Unavailable('optimized out');
    return placed.filter((each) => each.start < size * 8 && each.start + each.piece.bits > 0);
  }

  /** How far a piece's integer is shifted within the integer that is the whole value. */
  private static shift(memory: Memory, size: number, start: number, bits: number): bigint {
    return BigInt(memory.layout.littleEndian ? start : size * 8 - start - bits);
  }

  fetch(memory: Memory, size: number): Uint8Array {
    let value = 0n;
    for (const { piece, start } of this.touched(size)) {
      const part = trimmed(memory, piece);
      const shift = Pieces.shift(memory, size, start, piece.bits);
      value |= part.location.fetchUnsigned(memory, part.size) << shift;
    }
    return memory.encode(value, size);
  }

  async store(memory: Memory, bytes: Uint8Array): Promise<void> {
    const touched = this.touched(bytes.length);
    if (
      touched.some(
        ({ piece }) => !(piece.location instanceof Absolute || piece.location instanceof Bound),
      )
    ) {
      throw new LdbError('the value is not stored anywhere, so it cannot be changed');
    }
    const value = new Immediate(bytes).fetchUnsigned(memory, bytes.length);
    for (const { piece, start } of touched) {
      const { location, size } = trimmed(memory, piece);
      const shift = Pieces.shift(memory, bytes.length, start, piece.bits);
      const mask = ((1n << BigInt(bytes.length * 8)) - 1n) >> shift;
      const old = await settle(() => location.fetchUnsigned(memory, size));
      await location.store(memory, memory.encode((old & ~mask) | (value >> shift), size));
    }
  }

  /** The one piece that a value of `size` bytes fills, if it is just that. */
  only(size: number): Location | undefined {
    const [first] = this.touched(size);
    return first?.start === 0 && first.piece.bits === size * 8 ? first.piece.location : undefined;
  }

  /** The same, but with its registers always those of one memory. */
  boundTo(memory: Memory): Pieces {
    const bind = (piece: Piece): Piece =>
      piece.location instanceof Absolute
        ? { ...piece, location: new Bound(memory, piece.location) }
        : piece;
    return new Pieces(this.pieces.map(bind));
  }

  shifted(offset: bigint): Location {
    return new Pieces(this.pieces, this.skipped + Number(offset));
  }

  override address(memory: Memory): bigint {
    const [first, second] = this.pieces;
    if (!first || second) return super.address(memory);
    return first.location.address(memory) + BigInt(this.skipped);
  }
}

/** What the pointer of `size` bytes at a location points to, even if it has no address to hold. */
export function pointee(memory: Memory, pointer: Location, size: number): Location {
  const piece = pointer instanceof Pieces ? pointer.only(size) : pointer;
  if (piece instanceof SyntheticPointer) return piece.target();
  return inData(pointer.fetchUnsigned(memory, size));
}

/** Why nothing at all can be had of a location, if that is so. */
export function absence(location: Location): string | undefined {
  if (location instanceof Missing) return location.reason;
  if (!(location instanceof Pieces)) return undefined;
  const reasons = location.pieces.map((piece) => absence(piece.location));
  return reasons.includes(undefined) ? undefined : reasons[0];
}
