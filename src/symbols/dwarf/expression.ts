// DWARF expressions (§2.5, §7.7.1), decoded into operations that stand without their unit.

import { hex, toUnsigned } from '../../base/bytes.ts';
import type { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';
import type { Operation } from '../table/where.ts';
import { AT, ATE } from './constants.ts';
import type { DwarfUnit } from './info.ts';

const NESTING_LIMIT = 4;

const PLAIN: Record<number, string> = {
  6: 'deref',
  18: 'dup',
  19: 'drop',
  20: 'over',
  22: 'swap',
  23: 'rot',
  150: 'nop',
  155: 'form_tls_address',
  156: 'call_frame_cfa',
  159: 'stack_value',
  224: 'form_tls_address',
  240: 'nop', // GNU_uninit
};
for (const [first, names] of [
  [0x19, 'abs and div minus mod mul neg not or plus'],
  [0x24, 'shl shr shra xor'],
  [0x29, 'eq ge gt le lt ne'],
] as const) {
  for (const [i, name] of names.split(' ').entries()) PLAIN[first + i] = name;
}

/** GNU's operations that DWARF 5 took over, and the standard's numbers for them. */
const STANDARD_CODES: Record<number, number> = {
  242: 0xa0,
  243: 0xa3,
  244: 0xa4,
  245: 0xa5,
  246: 0xa6,
  247: 0xa8,
  249: 0xa9,
  251: 0xa1,
  252: 0xa2,
};

const op = (name: string, ...operands: (bigint | number)[]): Operation => ({
  name,
  operands: operands.map(BigInt),
});

class Decoder {
  constructor(
    private readonly c: Cursor,
    private readonly addressSize: number,
    private readonly owner: DwarfUnit | undefined,
    private readonly depth: number,
  ) {}

  private get unit(): DwarfUnit {
    if (!this.owner) throw new FormatError('call frame information refers to a unit');
    return this.owner;
  }

  /** A base type as its size and its DW_ATE encoding. Size 0 is the generic type. */
  private baseType(): [number, number] {
    const offset = this.c.uleb();
    const die = offset ? this.unit.dieAt(this.unit.offset + offset) : undefined;
    return [die?.number(AT.byte_size) ?? 0, die?.number(AT.encoding) ?? ATE.unsigned];
  }

  private integerOf(length: number): bigint {
    if (length > 4096) throw new FormatError(`a constant of ${length} bytes is too long`);
    return toUnsigned(this.c.bytes(length), this.c.littleEndian);
  }

  /** A jump's operand is at first the offset of its target. */
  private next(): Operation {
    const { c } = this;
    const byte = c.u8();
    const code = STANDARD_CODES[byte] ?? byte;
    const plain = PLAIN[code];
    if (plain) return op(plain);
    if (code >= 0x30 && code < 0x50) return op('const', code - 0x30);
    if (code >= 0x50 && code < 0x70) return op('reg', code - 0x50);
    if (code >= 0x70 && code < 0x90) return op('breg', code - 0x70, c.bigLeb(true));
    if (code >= 0x08 && code < 0x10) {
      const size = 1 << ((code - 0x08) >> 1);
      return op('const', code & 1 ? c.signedWord(size) : c.word(size));
    }
    switch (code) {
      case 0x03:
        return op('addr', c.word(this.addressSize));
      case 0x10:
      case 0x11:
        return op('const', c.bigLeb(code === 0x11));
      case 0x15:
        return op('pick', c.u8());
      case 0x23:
        return op('plus_uconst', c.bigLeb(false));
      case 0x28:
      case 0x2f:
        return op(code === 0x28 ? 'bra' : 'skip', Number(c.signedWord(2)) + c.at);
      case 0x90:
        return op('reg', c.uleb());
      case 0x91:
        return op('fbreg', c.bigLeb(true));
      case 0x92:
        return op('breg', c.uleb(), c.bigLeb(true));
      case 0x93:
        return op('piece', c.uleb() * 8, 0);
      case 0x94:
        return op('deref', c.u8());
      case 0x9d:
        return op('piece', c.uleb(), c.uleb());
      case 0x9e: {
        const length = c.uleb();
        return op('implicit_value', length, this.integerOf(length));
      }
      default:
        return this.nextInUnit(code);
    }
  }

  private nextInUnit(code: number): Operation {
    const { c } = this;
    switch (code) {
      case 0xa0:
        c.skip(this.unit.version === 2 ? this.addressSize : this.unit.offsetSize);
        return op('implicit_pointer', c.sleb());
      case 0xa1:
      case 0xa2:
        return op(code === 0xa1 ? 'addr' : 'const', this.unit.indexedWord(c.uleb()));
      case 0xa3: {
        const inner = decodeExpression(
          c.slice(c.uleb()),
          this.addressSize,
          this.owner,
          this.depth + 1,
        );
        const [first] = inner;
        if (inner.length !== 1 || !first?.name.startsWith('reg')) return op('unknown');
        return op('entry_value', ...first.operands);
      }
      case 0xa4:
        return op('const_type', ...this.baseType(), this.integerOf(c.u8()));
      case 0xa5:
        return op('regval_type', c.uleb(), ...this.baseType());
      case 0xa6:
        c.skip(1);
        return op('deref', ...this.baseType());
      case 0xa8:
      case 0xa9:
        return op(code === 0xa8 ? 'convert' : 'reinterpret', ...this.baseType());
      case 0xfa:
        return op('parameter_ref', this.unit.offset + c.u32());
      default:
        c.at = c.end; // its operands' length is unknown too
        return op('unknown');
    }
  }

  all(): Operation[] {
    const { c } = this;
    const offsets: number[] = [];
    const operations: Operation[] = [];
    while (!c.done) {
      offsets.push(c.at);
      operations.push(this.next());
    }
    offsets.push(c.end);
    return operations.map((operation) => {
      if (operation.name !== 'bra' && operation.name !== 'skip') return operation;
      const index = offsets.indexOf(Number(operation.operands[0]));
      return index < 0 ? op('unknown') : op(operation.name, index);
    });
  }
}

export function decodeExpression(
  c: Cursor,
  addressSize: number,
  unit?: DwarfUnit,
  depth = 0,
): Operation[] {
  if (depth > NESTING_LIMIT) throw new FormatError(`expressions nest too deeply at ${hex(c.at)}`);
  return new Decoder(c, addressSize, unit, depth).all();
}
