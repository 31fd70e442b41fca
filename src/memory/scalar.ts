// The machine's kinds of number, and PostScript's numbers for them.

import { fromInteger, toUnsigned } from '../base/bytes.ts';
import { LdbError } from '../base/errors.ts';
import { floatText } from '../base/float/decimal.ts';
import { fromBinary } from '../base/float/decimal-arithmetic.ts';
import {
  DECIMAL_FORMATS,
  type Decimal,
  type DecimalFormat,
  decimalText,
  decodeDecimal,
  encodeDecimal,
  roundDecimal,
} from '../base/float/decimal-format.ts';
import {
  decodeFloat,
  type Exact,
  encodeFloat,
  F64,
  FLOAT_FORMATS,
  type FloatFormat,
  fromBigint,
  fromNumber,
  round,
  toNumber,
} from '../base/float/format.ts';
import { executableName, Other, type Value } from '../ps/objects.ts';

/** The thesis's Memory.Type: what a fetch or a store moves. */
export class MemoryType extends Other {
  readonly typeName = 'memorytype';

  constructor(
    readonly name: string,
    readonly size: number,
    readonly format?: FloatFormat,
    readonly decimal?: DecimalFormat,
  ) {
    super();
  }

  override toString(): string {
    return `Memory.Type.${this.name}`;
  }

  override toProgram(): Value[] {
    return [executableName(this.toString())];
  }

  /** Integers come out unsigned. */
  decode(bits: bigint): Value {
    if (this.decimal) return new DecimalReal(decodeDecimal(bits, this.decimal), this.decimal);
    return this.format ? realValue(decodeFloat(bits, this.format), this.format) : bits;
  }

  encode(value: Value): bigint | undefined {
    if (this.decimal) {
      const decimal = decimalValue(value);
      return decimal && encodeDecimal(decimal, this.decimal);
    }
    if (!this.format) return typeof value === 'bigint' ? value : undefined;
    const exact = exactValue(value);
    return exact && encodeFloat(exact, this.format);
  }
}

/** An integer of a size that has no name of its own. */
class WideInteger extends MemoryType {
  constructor(size: number) {
    super(`I${size * 8}`, size);
  }

  override toProgram(): Value[] {
    return [BigInt(this.size), executableName('Memory.Integer')];
  }
}

/** A number whose bytes are in the opposite order to the machine's. */
export class ReversedType extends MemoryType {
  constructor(private readonly native: MemoryType) {
    super(`${native.name}.Reversed`, native.size, native.format, native.decimal);
  }

  private swapped(bits: bigint): bigint {
    return toUnsigned(fromInteger(bits, this.size, true), false);
  }

  override toProgram(): Value[] {
    return [this.native, executableName('Memory.Reversed')];
  }

  override decode(bits: bigint): Value {
    return super.decode(this.swapped(bits));
  }

  override encode(value: Value): bigint | undefined {
    const bits = super.encode(value);
    return bits && this.swapped(bits);
  }
}

/** In bytes. It is enough for gcc's widest _BitInt. */
export const INTEGER_SIZE_LIMIT = 8192;

export const MEMORY_TYPES = [
  ...[1, 2, 4, 8, 16].map((size) => new MemoryType(`I${size * 8}`, size)),
  ...FLOAT_FORMATS.map((format) => new MemoryType(format.name, format.size, format)),
  ...DECIMAL_FORMATS.map((format) => new MemoryType(format.name, format.size, undefined, format)),
];

export function integerMemoryType(size: number): MemoryType | undefined {
  if (size < 1 || size > INTEGER_SIZE_LIMIT) return undefined;
  return MEMORY_TYPES.find((type) => type.name === `I${size * 8}`) ?? new WideInteger(size);
}

export const floatMemoryType = (format: FloatFormat | DecimalFormat): MemoryType =>
  MEMORY_TYPES.find((type) => type.name === format.name) as MemoryType;

/** A real with more precision than PostScript's own. */
export class WideReal extends Other {
  readonly typeName = 'widereal';

  constructor(
    readonly exact: Exact,
    readonly format: FloatFormat,
  ) {
    super();
  }

  override toString(): string {
    return floatText(this.exact, this.format);
  }
}

export class DecimalReal extends Other {
  readonly typeName = 'decimalreal';
  readonly value: Decimal;

  constructor(
    exact: Decimal,
    readonly format: DecimalFormat,
  ) {
    super();
    this.value = roundDecimal(exact, format);
  }

  override toString(): string {
    return decimalText(this.value);
  }
}

export function decimalValue(value: Value): Decimal | undefined {
  if (value instanceof DecimalReal) return value.value;
  const exact = exactValue(value);
  return exact && fromBinary(exact);
}

export function realValue(x: Exact, format: FloatFormat): number | WideReal {
  const rounded = round(x, format);
  if (format.isDec && rounded.kind === 'infinite')
    throw new LdbError('floating overflow or division by zero; this machine has no infinity');
  // DEC's least numbers would lose bits as subnormals.
  const isWide = format.precision > F64.precision || format.isDec;
  return isWide ? new WideReal(rounded, format) : toNumber(rounded);
}

export function exactValue(value: Value): Exact | undefined {
  if (typeof value === 'bigint') return fromBigint(value);
  if (typeof value === 'number') return fromNumber(value);
  return value instanceof WideReal ? value.exact : undefined;
}
