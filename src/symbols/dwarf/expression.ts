// DWARF expressions (§2.5, §7.7.1), decoded into operations that stand without their unit.

import { hex, toUnsigned } from '../../base/bytes.ts';
import type { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';
import type { Operation } from '../table/where.ts';
import { AT, ATE } from './constants.ts';
import type { Die } from './die.ts';
import type { DwarfUnit } from './info.ts';

const NESTING_LIMIT = 4;
const CONSTANT_LIMIT = 1 << 16;

export interface DecodedOperation extends Operation {
  /** The entry that it names, if it names one. */
  entry?: () => Die;
}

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
  240: 'nop', // GNU_uninit: the place is right, though the program has put nothing there yet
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
  private baseType(die: Die | undefined): [number, number] {
    if (!die) return [0, ATE.unsigned];
    const encoding = die.number(AT.endianity) ? 0 : (die.number(AT.encoding) ?? 0);
    return [die.number(AT.byte_size) || 1, encoding];
  }

  private typeEntry(): Die | undefined {
    const offset = this.c.uleb();
    return offset ? this.unit.dieAt(this.unit.offset + offset) : undefined;
  }

  /** Its third operand is the type's width in bits, which clang gives only in the type's name. */
  private conversion(name: string): Operation {
    const die = this.typeEntry();
    if (!die) return op(name, 0, ATE.unsigned);
    const [size, encoding] = this.baseType(die);
    const named = /^DW_ATE_(?:un)?signed_(\d+)$/.exec(die.name ?? '')?.[1];
    const bits = Number(named ?? die.number(AT.bit_size) ?? size * 8);
    return op(name, Math.max(size, Math.ceil(bits / 8)), encoding, bits);
  }

  /** Reads an offset in the whole of .debug_info. */
  private farEntry(): () => Die {
    const { unit } = this;
    const offset = this.c.unsigned(unit.version === 2 ? this.addressSize : unit.offsetSize);
    return () => unit.file.dieAt(offset);
  }

  private entryValue(): Operation {
    const { c, addressSize, owner, depth } = this;
    const [first, second] = decodeExpression(c.slice(c.uleb()), addressSize, owner, depth + 1);
    const isRegister = !second && first?.name.startsWith('reg');
    // What lay in memory on entry, no caller records.
    return first && isRegister ? op('entry_value', ...first.operands) : op('optimized_out');
  }

  private integerOf(length: number): bigint {
    if (length > CONSTANT_LIMIT) throw new FormatError(`a constant of ${length} bytes is too long`);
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

  private nextInUnit(code: number): DecodedOperation {
    const { c } = this;
    switch (code) {
      case 0x98:
      case 0x99: {
        const offset = this.unit.offset + (code === 0x98 ? c.u16() : c.u32());
        return { ...op('call'), entry: () => this.unit.dieAt(offset) };
      }
      case 0x9a:
        return { entry: this.farEntry(), ...op('call') };
      case 0xa0:
        return { entry: this.farEntry(), ...op('implicit_pointer', c.bigLeb(true)) };
      case 0xfd:
        return { entry: this.farEntry(), ...op('variable_value') };
      case 0xa1:
      case 0xa2:
        return op(code === 0xa1 ? 'addr' : 'const', this.unit.indexedWord(c.uleb()));
      case 0xa3:
        return this.entryValue();
      case 0xa4:
        return op('const_type', ...this.baseType(this.typeEntry()), this.integerOf(c.u8()));
      case 0xa5:
        return op('regval_type', c.uleb(), ...this.baseType(this.typeEntry()));
      case 0xa6:
        c.skip(1);
        return op('deref', ...this.baseType(this.typeEntry()));
      case 0xa8:
      case 0xa9:
        return this.conversion(code === 0xa8 ? 'convert' : 'reinterpret');
      case 0xfa:
        return op('parameter_ref', this.unit.offset + c.u32());
      default:
        // Among them are those for other address spaces, and for an object's descriptor.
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
