// C's own types on one machine, and the types derived from them.

import type { Machine } from '../../arch/machine.ts';
import { roundUp } from '../../base/bytes.ts';
import { DECIMAL_FORMATS } from '../../base/float/decimal-format.ts';
import { BF16, F16, F32, F64, F128, type FloatFormat } from '../../base/float/format.ts';
import { cached } from '../../base/lazy.ts';
import { type CType, checkDepth } from './type.ts';
import {
  arrayEntries,
  bitIntEntries,
  boolEntries,
  complexEntries,
  integerEntries,
  lazyType,
  pointerEntries,
  realEntries,
  referenceEntries,
  vectorEntries,
  voidEntries,
} from './type-entries.ts';

const INTEGER_SIZES = new Map(
  Object.entries({ char: 1, short: 2, int: 4, 'long long': 8, __int128: 16 }),
);

export class CTypes {
  private readonly byName = new Map<string, CType | undefined>();
  private readonly pointers = new WeakMap<CType, CType>();

  /** `producer` gives the name and options of the compiler that made the program. */
  constructor(
    readonly machine: Machine,
    private readonly producer: () => string = () => '',
  ) {}

  /** By its usual spelling, such as `unsigned long`. */
  find(name: string): CType | undefined {
    return cached(this.byName, name, () => {
      if (name === 'void') return lazyType(voidEntries);
      if (name === '_Bool' || name === 'bool') return lazyType(() => boolEntries(name, 1));
      const real = this.realFormat(name);
      if (real) return lazyType(() => realEntries(name, real.size, real.format));
      const decimal = DECIMAL_FORMATS.find(({ size }) => name === `_Decimal${size * 8}`);
      if (decimal) return lazyType(() => realEntries(name, decimal.size, decimal));
      const size = this.integerSize(name.replace(/^(un)?signed /, ''));
      const signed = name === 'char' ? this.machine.charIsSigned : !name.startsWith('unsigned');
      return size ? lazyType(() => integerEntries(name, size, signed)) : undefined;
    });
  }

  named(name: string): CType {
    const type = this.find(name);
    if (!type) throw new Error(`C has no type ${name}`);
    return type;
  }

  private integerSize(name: string): number | undefined {
    return name === 'long' ? this.machine.wordSize : INTEGER_SIZES.get(name);
  }

  /** Size alone does not tell long double from __float128. */
  realFormat(
    name: string,
    producer = this.producer,
  ): { size: number; format: FloatFormat } | undefined {
    const own = this.machine.floats?.(producer().split(' '));
    if (own) {
      const format = name === 'float' ? own.float : /^(long )?double$/.test(name) && own.double;
      return format ? { size: format.size, format } : undefined;
    }
    if (['long double', '_Float64x', '__float80'].includes(name)) return this.machine.longDouble;
    if (['double', '_Float64', '_Float32x'].includes(name)) return { size: 8, format: F64 };
    if (['float', '_Float32'].includes(name)) return { size: 4, format: F32 };
    if (['__float128', '_Float128'].includes(name)) return { size: 16, format: F128 };
    if (['_Float16', '__fp16'].includes(name)) return { size: 2, format: F16 };
    return name === '__bf16' ? { size: 2, format: BF16 } : undefined;
  }

  /** As large as the smallest of C's integers that holds it, or else a whole number of chunks. */
  bitInt(width: number, signed: boolean): CType {
    const { wordSize, bitIntChunk = wordSize } = this.machine;
    const bytes = Math.ceil(width / 8);
    const size = [1, 2, 4, 8].find((each) => each >= bytes) ?? roundUp(bytes, bitIntChunk);
    return lazyType(() => bitIntEntries(width, size, signed));
  }

  get int(): CType {
    return this.named('int');
  }

  get sizeType(): CType {
    return this.named(this.machine.wordSize === 8 ? 'unsigned long' : 'unsigned int');
  }

  get differenceType(): CType {
    return this.named(this.machine.wordSize === 8 ? 'long' : 'int');
  }

  integerOfSize(size: number, signed: boolean): CType | undefined {
    const names = ['char', 'short', 'int', 'long', 'long long', '__int128'];
    const name = names.find((each) => this.integerSize(each) === size);
    return name ? this.find(signed ? name : `unsigned ${name}`) : undefined;
  }

  pointerTo(target: CType): CType {
    const make = (): CType => lazyType(() => pointerEntries(target, this.machine.wordSize));
    return cached(this.pointers, target, make);
  }

  referenceTo(target: CType, mark: '&' | '&&'): CType {
    return lazyType(() => referenceEntries(target, this.machine.wordSize, mark));
  }

  arrayOf(element: CType, count: number | undefined): CType {
    return lazyType(() => arrayEntries(element, count));
  }

  vectorOf(element: CType, count: number): CType {
    const lanes = 2 ** Math.ceil(Math.log2(count));
    return lazyType(() => vectorEntries(element, count, lanes * (element.size ?? 0)));
  }

  complexOf(part: CType): CType {
    return lazyType(() => complexEntries(part));
  }

  /** DWARF does not record packing; it shows only in members that lie off their alignment. */
  alignment(type: CType, depth = 0): number {
    checkDepth(depth);
    if (type.declaredAlignment) return type.declaredAlignment;
    const size = type.size ?? 1;
    if (type.qualifier === '_Atomic' && [2, 4, 8, 16].includes(size)) return size;
    if (type.alias) return this.alignment(type.alias, depth + 1);
    const { alignLimit, wordSize, bitIntChunk = wordSize, vectorAlignLimit = size } = this.machine;
    if (type.isVector) return Math.min(size, vectorAlignLimit) || 1;
    if (type.isDecimal || (type.is('real') && size === 16)) return size;
    if (type.isBitPrecise && size > 8) return bitIntChunk;
    if (type.is('array', 'complex')) return this.alignment(type.target, depth + 1);
    if (!type.is('struct', 'union')) return Math.min(size & -size || 1, alignLimit);
    let strictest = 1;
    for (const field of type.fields()) {
      const own = field.alignment ?? this.alignment(field.type, depth + 1);
      if (field.bitSize === undefined && field.offset % own !== 0) return 1;
      strictest = Math.max(strictest, own);
    }
    return size % strictest === 0 ? strictest : 1;
  }
}

/** `long unsigned int` and its like, as people write them. */
export function usualSpelling(name: string): string {
  const words = name.split(' ');
  if (!words.every((word) => /^(int|long|short|signed|unsigned|__int128)$/.test(word))) return name;
  const sizes = words.filter((word) => /^(long|short|__int128)$/.test(word));
  return `${words.includes('unsigned') ? 'unsigned ' : ''}${sizes.join(' ') || 'int'}`;
}
