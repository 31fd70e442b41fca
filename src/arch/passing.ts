// What calling conventions share: room on the stack, arguments in slots, and results in registers.

import { alignDown, fromInteger, roundUp, toUnsigned } from '../base/bytes.ts';
import { inData, inRegister, type Location } from '../memory/location.ts';
import type { Layout } from '../memory/memory.ts';
import { Pieces } from '../memory/pieces.ts';
import type { Argument, Callee, CallLayout, Choices, Leaf, Shape, Signature } from './machine.ts';

/** A value that fills some registers of one size, in the order of its bytes. */
export const inRegisters = (numbers: number[], size: number): Location =>
  new Pieces(numbers.map((number) => ({ location: inRegister(number), bits: size * 8 })));

/** The size of each member, if a value is made of up to four like floats or short vectors. */
export function homogeneous({ leaves, size }: Shape): number | undefined {
  const [first] = leaves;
  const isLikeFirst = ({ format, vector, size: length }: Leaf): boolean =>
    length === first?.size &&
    (vector
      ? !!first.vector && (length === 8 || length === 16)
      : !!format && format.name === first.format?.name);
  if (!first || !leaves.every(isLikeFirst)) return undefined;
  return size <= 4 * first.size &&
    new Set(leaves.map(({ offset }) => offset)).size * first.size === size
    ? first.size
    : undefined;
}

export const unknownConvention = ({ convention }: Callee): Choices => ({
  others: [],
  doubt: `ldb does not know how ${convention} passes these types`,
});

/** The kinds of type that not every machine's convention is known for. */
export type Extension = 'vector' | 'decimal' | '16-bit float' | 'wide _BitInt' | 'complex integer';

function extensionsIn({ kind, leaves }: Shape): Extension[] {
  return leaves.flatMap(({ vector, isDecimal, isBitPrecise, format, size }): Extension[] => {
    if (vector) return ['vector'];
    if (isDecimal) return ['decimal'];
    if (format) return size === 2 ? ['16-bit float'] : [];
    if (isBitPrecise) return size > 8 ? ['wide _BitInt'] : [];
    return kind === 'complex' ? ['complex integer'] : [];
  });
}

/** What a convention is known to do, besides passing C99's types and the plain 128-bit ones. */
export interface Repertoire {
  arguments?: Extension[];
  results?: Extension[];
  /** Conventions that a function may ask for, and that pass values as the usual one does. */
  synonyms?: string[];
}

/** For a machine with one way of passing values. */
export function oneWay(
  callee: Callee,
  { parameters, extras, result }: Signature,
  known: Repertoire = {},
): Choices {
  if (callee.convention && !known.synonyms?.includes(callee.convention))
    return unknownConvention(callee);
  const passed = [...parameters, ...extras].flatMap(extensionsIn);
  const unknown =
    passed.find((each) => !known.arguments?.includes(each)) ??
    extensionsIn(result).find((each) => !known.results?.includes(each));
  if (!unknown) return { likely: {}, others: [] };
  return { others: [], doubt: `ldb does not know how it passes a ${unknown} on this machine` };
}

/** A repertoire that is the same for arguments and results. */
export const bothWays = (...extensions: Extension[]): Repertoire => ({
  arguments: extensions,
  results: extensions,
});

/** The registers and stack of a call, as a convention builds them up. */
export class Call {
  readonly registers = new Map<number, bigint>();
  private readonly stores: CallLayout['stores'] = [];
  private readonly slots: { offset: number; bytes: Uint8Array }[] = [];
  /** Bytes of argument slots so far. */
  used = 0;

  /** The call may use the stack below `top`. */
  constructor(
    private readonly layout: Layout,
    private top: bigint,
  ) {}

  /** Room above the arguments, for a result or for a copy of an argument. */
  reserve({ size, align, room }: Shape, bytes?: Uint8Array): bigint {
    if (room !== undefined) return room;
    this.top = alignDown(this.top - BigInt(size), Math.max(align, 16));
    if (bytes) this.stores.push({ address: this.top, bytes });
    return this.top;
  }

  pointer(address: bigint): Argument {
    const size = this.layout.wordSize;
    const shape: Shape = {
      kind: 'integer',
      size,
      align: size,
      signed: false,
      isPointer: true,
      leaves: [],
    };
    return { shape, bytes: fromInteger(address, size, this.layout.littleEndian) };
  }

  byReference({ shape, bytes }: Argument): Argument {
    return this.pointer(this.reserve(shape, bytes));
  }

  number(bytes: Uint8Array): bigint {
    return toUnsigned(bytes, this.layout.littleEndian);
  }

  /** The argument in whole words. Callees count on small integers arriving extended. */
  words(
    { shape, bytes }: Argument,
    isScalar = shape.kind !== 'aggregate' && shape.kind !== 'complex',
  ): Uint8Array {
    const { wordSize, littleEndian } = this.layout;
    if (!isScalar || shape.size >= wordSize)
      return Buffer.concat([bytes], roundUp(shape.size, wordSize));
    const value = this.number(bytes);
    return fromInteger(
      shape.signed ? BigInt.asIntN(shape.size * 8, value) : value,
      wordSize,
      littleEndian,
    );
  }

  /** Puts whole words in the next slots, and gives the offset of the first. */
  push(bytes: Uint8Array, align = 1): number {
    const offset = roundUp(this.used, align);
    this.slots.push({ offset, bytes });
    this.used = offset + bytes.length;
    return offset;
  }

  /** Puts `size` bytes in each register in turn, until the bytes or the registers run out. */
  fillRegisters(bytes: Uint8Array, numbers: number[], size = this.layout.wordSize): void {
    for (const [i, number] of numbers.entries()) {
      if (i * size < bytes.length)
        this.registers.set(number, this.number(bytes.subarray(i * size, (i + 1) * size)));
    }
  }

  /** All the slots, as they will lie on the stack. */
  get image(): Uint8Array {
    const image = new Uint8Array(this.used);
    for (const { offset, bytes } of this.slots) image.set(bytes, offset);
    return image;
  }

  /** The slots go on the stack, above `below`; the stack pointer is `bias` short of that. */
  finish(
    sp: number,
    result: Location | bigint,
    below: Uint8Array = new Uint8Array(),
    bias = 0,
  ): CallLayout {
    const start = alignDown(this.top - BigInt(this.used + 64), 64) - BigInt(below.length);
    const stores = [...this.stores, { address: start, bytes: Buffer.concat([below, this.image]) }];
    const frame = start - BigInt(bias);
    return {
      registers: this.registers.set(sp, frame),
      stores,
      frame,
      result: typeof result === 'bigint' ? inData(result) : result,
    };
  }

  /** For a machine whose calls push the return address. The callee pops `popped` bytes more. */
  finishPushing(
    sp: number,
    result: Location | bigint,
    returnAddress: bigint,
    popped = 0,
  ): CallLayout {
    const layout = this.finish(sp, result, this.pointer(returnAddress).bytes);
    return { ...layout, frame: layout.frame + BigInt(this.layout.wordSize + popped) };
  }
}
