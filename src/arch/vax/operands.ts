// The VAX's operand specifiers: their lengths, and their text in the GNU assembler's syntax.

import { hex, toUnsigned } from '../../base/bytes.ts';
import { floatText } from '../../base/float/decimal.ts';
import {
  D_FLOATING,
  decodeFloat,
  F_FLOATING,
  type FloatFormat,
  G_FLOATING,
} from '../../base/float/format.ts';
import { relative } from '../instruction.ts';
import { names } from '../registers.ts';

export const REGISTERS = 'r0-11 ap fp sp pc';
export const AP = 12;
export const FP = 13;
export const SP = 14;
export const PC = 15;

const NAMES = names(REGISTERS);
const SIZES: Record<string, number> = { b: 1, w: 2, l: 4, f: 4, q: 8, d: 8, g: 8, o: 16, h: 16 };
const FORMATS: Record<string, FloatFormat> = { f: F_FLOATING, d: D_FLOATING, g: G_FLOATING };

export interface Operand {
  text: string;
  /** The register that it is, or that it steps. */
  register?: number;
  /** Its address as a register and a displacement, if it has that form. */
  based?: [number, number];
  /** Of an integer constant. */
  value?: bigint;
  /** Its address, if that is a constant. */
  address?: bigint;
  /** The constant address that it mentions, if its own depends on memory or an index. */
  named?: bigint | undefined;
}

/** Small numbers read best in decimal, and addresses and masks in hexadecimal. */
const numeral = (value: bigint, size: number): string => {
  const signed = BigInt.asIntN(size * 8, value);
  return signed > -4096n && signed < 4096n ? String(signed) : hex(value);
};

/** Six bits in the specifier itself. As a float, they are three of exponent and three of
 * fraction. */
function literal(bits: number, type: string): Operand {
  if (!'fdgh'.includes(type)) return { text: `$${bits}`, value: BigInt(bits) };
  return { text: `$0${type}${((8 + (bits & 7)) / 16) * 2 ** (bits >> 3)}` };
}

function immediate(value: bigint, type: string, size: number): Operand {
  const format = FORMATS[type];
  const real = format && decodeFloat(value, format);
  if (format && real?.kind === 'finite') return { text: `$0${type}${floatText(real, format)}` };
  return { text: `$${'fdgh'.includes(type) ? hex(value) : numeral(value, size)}`, value };
}

/** Reads the operands of one instruction in order, and so finds its size. */
export class Operands {
  constructor(
    private readonly code: Buffer,
    private readonly start: bigint,
    public size: number,
  ) {}

  private take(size: number): bigint {
    this.size += size;
    return toUnsigned(this.code.subarray(this.size - size, this.size), true);
  }

  /** The address that a displacement leads to from its own end. */
  private displaced(size: number): Operand & { address: bigint } {
    const distance = Number(BigInt.asIntN(size * 8, this.take(size)));
    const address = relative(this.start, this.size + distance, 4);
    return { text: hex(address), address };
  }

  /** Modes 8 to 15 of the counter take what they need from the instruction itself. */
  private byCounter(mode: number, type: string): Operand {
    const size = SIZES[type] ?? 0;
    if (mode === 8) return immediate(this.take(size), type, size);
    if (mode === 9) {
      const address = this.take(4);
      return { text: `*$${hex(address)}`, address };
    }
    const operand = this.displaced(2 ** ((mode - 10) >> 1));
    return mode & 1 ? { text: `*${operand.text}`, named: operand.address } : operand;
  }

  next(type: string, isIndexed = false): Operand {
    if (type === 'B' || type === 'W') return this.displaced(type === 'B' ? 1 : 2);
    const specifier = Number(this.take(1));
    const mode = specifier >> 4;
    const register = specifier & 15;
    const name = NAMES[register];
    if (mode < 4) return literal(specifier, type);
    if (mode === 4) {
      // An index of an index is a reserved mode, at which the processor would fault.
      const base = isIndexed ? { text: '' } : this.next(type, true);
      return { text: `${base.text}[${name}]`, named: base.address ?? base.named };
    }
    if (mode >= 8 && register === PC) return this.byCounter(mode, type);
    const simple = [name, `(${name})`, `-(${name})`, `(${name})+`, `*(${name})+`][mode - 5];
    if (simple)
      return mode === 6 ? { text: simple, based: [register, 0] } : { text: simple, register };
    const size = 2 ** ((mode - 10) >> 1);
    const offset = this.take(size);
    const text = `${numeral(offset, size)}(${name})`;
    if (mode & 1) return { text: `*${text}` };
    return { text, based: [register, Number(BigInt.asIntN(size * 8, offset))] };
  }
}
