// A frame's registers in words.

import type { Register } from '../../arch/machine.ts';
import { hex } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import { floatText } from '../../base/float/decimal.ts';
import { decodeFloat, F32, F64 } from '../../base/float/format.ts';
import { settle } from '../../base/pending.ts';
import { isGeneral } from '../machine/registers.ts';
import type { Frame } from '../stack/frame.ts';
import type { ViewNeeds } from './needs.ts';

export interface RegisterRow {
  name: string;
  /** In hexadecimal; undefined if the frame's value is lost. */
  value: string | undefined;
  /** The number in decimal, the flags that are set, or what lies at the address. */
  meaning: string;
}

function meaningOf(frame: Frame, { role, size, format, flags }: Register, bits: bigint): string {
  const { linker } = frame.machine.stack.program;
  if (format) return floatText(decodeFloat(bits, format), format);
  if (flags)
    return Object.entries(flags)
      .flatMap(([bit, name]) => ((bits >> BigInt(bit)) & 1n ? [name] : []))
      .join(' ');
  if (role === 'float' && size <= 8) {
    // A float in a register for doubles is NaN-boxed: the upper 32 bits are all ones.
    const shown = size === 4 || bits >> 32n === 0xffffffffn ? F32 : F64;
    return floatText(decodeFloat(bits, shown), shown);
  }
  if (role === 'vector') {
    const lane = (_: unknown, i: number): string =>
      floatText(decodeFloat(BigInt.asUintN(64, bits >> BigInt(64 * i)), F64), F64);
    return `{${Array.from({ length: size / 8 }, lane).join(', ')}}`;
  }
  if (role === 'code') return `<${frame.machine.site.label(bits)}>`;
  // Firmware has its vectors at 0, where they would give a name to every small number.
  const name = linker.siteAt(bits).symbol()?.address !== 0 && linker.pointerName(bits);
  if (name) return `<${name}>`;
  return role === 'general' ? String(BigInt.asIntN(size * 8, bits)) : '';
}

/** May throw Pending. */
export function registerRow(frame: Frame, register: Register): RegisterRow {
  const { name, number, size } = register;
  const bits = attempt(() => frame.memory.fetchUnsigned('r', BigInt(number), size));
  return bits === undefined
    ? { name, value: undefined, meaning: '' }
    : { name, value: hex(bits), meaning: meaningOf(frame, register, bits) };
}

/** The focus's registers of one kind: `general`, or a role such as `float`. */
export function registerRows({ debuggee }: ViewNeeds, kind: string): Promise<RegisterRow[]> {
  const isWanted = (each: Register): boolean =>
    kind === 'general' ? isGeneral(each) : each.role === kind;
  return settle(() => {
    const frame = debuggee.frame();
    if (!frame) return [];
    return debuggee.linker.machine.registers.filter(isWanted).map((each) => {
      const row = registerRow(frame, each);
      // A pane counts from the start of the function, and not from a stopping point.
      const name =
        each.role === 'code' && row.value && debuggee.linker.addressName(BigInt(row.value));
      return name ? { ...row, meaning: `<${name}>` } : row;
    });
  });
}
