// The machine's kinds of number, and PostScript's numbers for them.

import { floatText } from '../base/float/decimal.ts';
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
    return this.format ? realValue(decodeFloat(bits, this.format), this.format) : bits;
  }

  encode(value: Value): bigint | undefined {
    if (!this.format) return typeof value === 'bigint' ? value : undefined;
    const exact = exactValue(value);
    return exact && encodeFloat(exact, this.format);
  }
}

export const MEMORY_TYPES = [
  ...[1, 2, 4, 8, 16].map((size) => new MemoryType(`I${size * 8}`, size)),
  ...FLOAT_FORMATS.map((format) => new MemoryType(format.name, format.size, format)),
];

export const integerMemoryType = (size: number): MemoryType | undefined =>
  MEMORY_TYPES.find((type) => type.size === size && !type.format);

export const floatMemoryType = (format: FloatFormat): MemoryType =>
  MEMORY_TYPES.find((type) => type.format === format) as MemoryType;

/** A real with more precision than PostScript's own. */
export class WideReal extends Other {
  readonly typeName = 'widereal';

  constructor(
    readonly exact: Exact,
    private readonly format: FloatFormat,
  ) {
    super();
  }

  override toString(): string {
    return floatText(this.exact, this.format);
  }
}

export function realValue(x: Exact, format: FloatFormat): number | WideReal {
  const rounded = round(x, format);
  return format.precision > F64.precision ? new WideReal(rounded, format) : toNumber(rounded);
}

export function exactValue(value: Value): Exact | undefined {
  if (typeof value === 'bigint') return fromBigint(value);
  if (typeof value === 'number') return fromNumber(value);
  return value instanceof WideReal ? value.exact : undefined;
}
