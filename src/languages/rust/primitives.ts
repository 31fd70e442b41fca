// Rust's own types on one machine, and the values of its literals.

import { LdbError } from '../../base/errors.ts';
import { fromDecimal } from '../../base/float/decimal.ts';
import { F32, F64 } from '../../base/float/format.ts';
import { cached } from '../../base/lazy.ts';
import { constant, type Typed } from '../../expr/tree.ts';
import { Immediate } from '../../memory/location.ts';
import { realValue } from '../../memory/scalar.ts';
import { type Entries, PsArray } from '../../ps/objects.ts';
import type { CTypes } from '../../symbols/table/c-types.ts';
import { type RustForm, rustEntries } from '../../symbols/table/rust-types.ts';
import type { CType } from '../../symbols/table/type.ts';
import {
  arrayEntries,
  boolEntries,
  integerEntries,
  lazyType,
  pointerEntries,
  realEntries,
  recordEntries,
} from '../../symbols/table/type-entries.ts';

const INTEGER = /^(0x[\da-fA-F]+|0o[0-7]+|0b[01]+|\d+)([iu]\w+)?$/;
const REAL = /^(\d+)\.?(\d*)(?:[eE]([+-]?\d+))?(f32|f64)?$/;
const ESCAPE = /\\(?:x([\da-fA-F]{2})|u\{([\da-fA-F]{1,6})\}|(.))/gsu;
const ESCAPED = new Map(Object.entries({ n: '\n', r: '\r', t: '\t', 0: '\0' }));

/** An integer with no suffix has the first of these that holds it, until it meets a type. */
const DEFAULT_INTEGERS = ['i32', 'i64', 'u64', 'i128', 'u128'];

export function rangeOf({ isSigned, width }: CType): [bigint, bigint] {
  const limit = 1n << BigInt(width - Number(isSigned));
  return [isSigned ? -limit : 0n, limit - 1n];
}

export function holds(type: CType, value: bigint): boolean {
  const [low, high] = rangeOf(type);
  return value >= low && value <= high;
}

function unescaped(quoted: string): string {
  return quoted.slice(1, -1).replace(ESCAPE, (whole, byte, code, letter = '') => {
    const number = Number.parseInt(byte ?? code, 16);
    if (number <= 0x10ffff) return String.fromCodePoint(number);
    const plain = ESCAPED.get(letter) ?? (/['"\\]/.test(letter) ? letter : undefined);
    if (plain === undefined) throw new LdbError(`${whole} is no escape of Rust's`);
    return plain;
  });
}

const typeFrom = (entries: Entries, form: RustForm, spelling: string): CType =>
  lazyType(() => ({ ...entries, ...rustEntries(form, () => spelling) }));

export class Primitives {
  private readonly byName = new Map<string, CType | undefined>();
  /** The literals that have no suffix. Each gives the constant that it would be in a type. */
  private readonly untyped = new WeakMap<Typed, (type: CType) => Typed | undefined>();

  constructor(private readonly types: CTypes) {}

  find(name: string): CType | undefined {
    return cached(this.byName, name, () => {
      const [, sign, bits] = /^([iu])(8|16|32|64|128|size)$/.exec(name) ?? [];
      const size = bits === 'size' ? this.types.machine.wordSize : Number(bits) / 8;
      if (sign) return typeFrom(integerEntries(name, size, sign === 'i'), 'number', name);
      const format = name === 'f32' ? F32 : name === 'f64' && F64;
      if (format) return typeFrom(realEntries(name, format.size, format), 'real', name);
      if (name === 'bool') return typeFrom(boolEntries(name, 1), 'bool', name);
      return name === 'char' ? typeFrom(integerEntries(name, 4, false), 'char', name) : undefined;
    });
  }

  named(name: string): CType {
    const type = this.find(name);
    if (!type) throw new LdbError(`Rust has no type ${name}`);
    return type;
  }

  /** `prefix` is as Rust writes it. */
  pointerTo(target: CType, prefix = '*const '): CType {
    const entries = pointerEntries(target, this.types.machine.wordSize);
    return typeFrom(entries, prefix.startsWith('&') ? 'reference' : 'raw', prefix + target);
  }

  arrayOf(element: CType, count: number, spelling = `[${element}; ${count}]`): CType {
    return typeFrom(arrayEntries(element, count), 'array', spelling);
  }

  /** So many bytes of text, with no pointer to them. */
  textOf(size: number): CType {
    const entries = { ...recordEntries('struct', 'str', size), fields: new PsArray([]) };
    return typeFrom(entries, 'text', 'str');
  }

  truth(value: boolean): Typed {
    return constant(this.named('bool'), BigInt(value));
  }

  /** Of an integer with no type of its own yet. */
  integer(value: bigint): Typed {
    const type = DEFAULT_INTEGERS.map((name) => this.named(name)).find((t) => holds(t, value));
    if (!type) throw new LdbError(`${value} is too large`);
    const node = constant(type, value);
    this.untyped.set(node, (wanted) =>
      wanted.is('integer') && holds(wanted, value) ? constant(wanted, value) : undefined,
    );
    return node;
  }

  /** The value of such an integer; undefined for anything else. */
  integerIn(node: Typed): bigint | undefined {
    const value = node.op === 'constant' && this.untyped.has(node) ? node.value : undefined;
    return typeof value === 'bigint' ? value : undefined;
  }

  /** A literal with no suffix takes on a type that suits it. Anything else is left as it is. */
  adapt(node: Typed, type: CType): Typed {
    return this.untyped.get(node)?.(type) ?? node;
  }

  /** The sign is part of the literal, so that `-128i8` is in range. */
  number(written: string, isNegative = false): Typed {
    const text = written.replaceAll('_', '');
    const [, digits, suffix] = INTEGER.exec(text) ?? [];
    if (!digits) return this.real(text, isNegative);
    const value = isNegative ? -BigInt(digits) : BigInt(digits);
    if (!suffix) return this.integer(value);
    if (!holds(this.named(suffix), value)) throw new LdbError(`${value} does not fit in ${suffix}`);
    return constant(this.named(suffix), value);
  }

  private real(text: string, negative: boolean): Typed {
    const [, whole, fraction = '', power = '0', suffix] = REAL.exec(text) ?? [];
    if (!whole) throw new LdbError(`${text} is not a number`);
    const exponent = Math.max(-1e6, Math.min(Number(power), 1e6)) - fraction.length;
    const exact = { ...fromDecimal(BigInt(whole + fraction), exponent), negative };
    const inType = (type: CType): Typed | undefined => {
      const format = type.is('real') && type.memoryType?.format;
      return format ? constant(type, realValue(exact, format)) : undefined;
    };
    const node = inType(this.named(suffix ?? 'f64')) as Typed;
    if (!suffix) this.untyped.set(node, inType);
    return node;
  }

  character(text: string): Typed {
    const isByte = text.startsWith('b');
    const [only, another] = unescaped(isByte ? text.slice(1) : text);
    const type = this.named(isByte ? 'u8' : 'char');
    const code = BigInt(only?.codePointAt(0) ?? -1);
    if (another || !holds(type, code)) throw new LdbError(`${text} is not one ${type}`);
    return constant(type, code);
  }

  string(text: string): Typed {
    const bytes = Buffer.from(unescaped(text));
    const location = new Immediate(bytes);
    return { op: 'located', type: this.textOf(bytes.length), location, temporary: true };
  }

  /** `true`, `false`, or a limit such as `u8::MAX`. */
  constantNamed(path: string): Typed | undefined {
    if (path === 'true' || path === 'false') return this.truth(path === 'true');
    const [, name = '', limit] = /^([iu]\w+)::(MIN|MAX)$/.exec(path) ?? [];
    const type = this.find(name);
    return type && constant(type, rangeOf(type)[limit === 'MIN' ? 0 : 1]);
  }
}
