// A notation for lists of registers, and for where they lie in a set.
//
// Names are parted by spaces, and `x0-30` stands for a series. In a layout, `name:8` gives each a
// slot of that size, whose low part is the register; `_:8` is a gap. `a+b` are two that a GDB stub
// counts as one.

import { fromInteger, toUnsigned } from '../base/bytes.ts';
import { cached } from '../base/lazy.ts';
import type { RegisterValues } from '../memory/registers.ts';
import type { Machine, Register } from './machine.ts';

export const range = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, i) => first + i);

export const names = (text: string): string[] =>
  text.split(' ').flatMap((word) => {
    const [, stem, first, last, rest] = /^(\D+)(\d+)-(\d+)(.*)$/.exec(word) ?? [];
    return stem ? range(Number(first), Number(last)).map((i) => `${stem}${i}${rest}`) : [word];
  });

/** Registers with consecutive numbers. */
export const series = (
  text: string,
  first: number,
  size: number,
  role: Register['role'] = 'general',
  more: Partial<Register> = {},
): Register[] => names(text).map((name, i) => ({ name, number: first + i, size, role, ...more }));

/** Gives the counter and the stack's registers their roles, and puts them first. */
export function arranged(all: Register[], pc: number, ...stack: number[]): Register[] {
  const special = [pc, ...stack].flatMap((number) => all.filter((each) => each.number === number));
  const withRole = (each: Register): Register => ({
    ...each,
    role: each.number === pc ? 'code' : 'stack',
  });
  return [...special.map(withRole), ...all.filter((each) => !special.includes(each))];
}

export const aliases = (text: string, first: number, size?: number): Machine['aliases'] =>
  Object.fromEntries(
    names(text).map((name, i) => [name, { number: first + i, ...(size && { size }) }]),
  );

const indexes = new WeakMap<Machine, Map<number, Register>>();

export function registerNumbered(machine: Machine, number: number): Register | undefined {
  const index = (): Map<number, Register> => new Map(machine.registers.map((r) => [r.number, r]));
  return cached(indexes, machine, index).get(machine.pairs?.[number] ?? number);
}

/** Also by the names `pc`, `sp` and `fp`, and by an alias. */
export function registerNamed(machine: Machine, name: string): Register | undefined {
  const named = machine.registers.find((register) => register.name === name);
  if (named) return named;
  if (name === 'pc' || name === 'sp' || name === 'fp')
    return registerNumbered(machine, machine[name]);
  const alias = Object.hasOwn(machine.aliases, name) ? machine.aliases[name] : undefined;
  const whole = alias && registerNumbered(machine, alias.number);
  if (!whole || !alias.size) return whole;
  const wider = whole.role === 'float' ? 'float' : 'vector';
  return { ...whole, ...alias, name, role: alias.size > whole.size ? wider : 'general' };
}

/** From each set's number to its size. */
export const blankSets = (sizes: Record<number, number>): Map<number, Uint8Array> =>
  new Map(Object.entries(sizes).map(([set, size]) => [Number(set), Buffer.alloc(size)]));

export interface Slot {
  register: Register;
  offset: number;
  size: number;
}

/** The register that a name stands for, or the two if it is that of a pair. */
function partsOf(machine: Machine, name: string): Register[] {
  const named = registerNamed(machine, name);
  const first = named && registerNumbered(machine, named.number);
  const isPair = first?.role === 'float' && named?.size === 2 * first.size;
  const second = isPair ? registerNumbered(machine, first.number + 1) : undefined;
  return [first, second].filter((each) => !!each);
}

const parsed = new WeakMap<Machine, Map<string, Map<number, Slot>>>();

/** By register number. Names that the machine lacks are gaps. */
export function slotsOf(machine: Machine, layout = ''): Map<number, Slot> {
  return cached(
    cached(parsed, machine, () => new Map()),
    layout,
    () => {
      const slots = new Map<number, Slot>();
      let offset = 0;
      for (const [name = '', given] of names(layout.replaceAll('+', ' ')).map((word) =>
        word.split(':'),
      )) {
        const parts = partsOf(machine, name);
        const size = Number(given ?? parts[0]?.size ?? 0) / (parts.length || 1);
        for (const [i, register] of parts.entries()) {
          if (!slots.has(register.number))
            slots.set(register.number, { register, offset: offset + i * size, size });
        }
        offset += size * (parts.length || 1);
      }
      return slots;
    },
  );
}

/** Where in its slot a register's own bytes begin. */
export const lowOffset = (machine: Machine, { register, offset, size }: Slot): number =>
  offset + (machine.littleEndian ? 0 : Math.max(size - register.size, 0));

/** Sign-extended, as machines with wide slots want. */
function resized({ littleEndian }: Machine, bytes: Uint8Array, size: number): Uint8Array {
  if (bytes.length === size) return bytes;
  const value = toUnsigned(bytes, littleEndian);
  return fromInteger(
    bytes.length === 4 && !littleEndian ? BigInt.asIntN(32, value) : value,
    size,
    littleEndian,
  );
}

const actualLayout = (
  { extendedSet }: Machine,
  layout: string | undefined,
  bytes: Uint8Array,
  written?: RegisterValues,
): string | undefined =>
  extendedSet && layout === extendedSet.layout ? extendedSet.prepare(bytes, written) : layout;

export function decodeSet(
  machine: Machine,
  layout: string | undefined,
  bytes: Uint8Array,
): RegisterValues {
  const values: RegisterValues = new Map();
  const { buffer, byteOffset, length } = bytes;
  for (const { register, offset, size } of slotsOf(
    machine,
    actualLayout(machine, layout, bytes),
  ).values()) {
    if (offset + size > length) continue;
    const slot = new Uint8Array(buffer, byteOffset + offset, size);
    values.set(register.number, resized(machine, slot, register.size));
  }
  return values;
}

/** Puts into a set's bytes those of the values that it holds. */
export function encodeSet(
  machine: Machine,
  layout: string | undefined,
  bytes: Uint8Array,
  values: RegisterValues,
): void {
  for (const [number, { offset, size }] of slotsOf(
    machine,
    actualLayout(machine, layout, bytes, values),
  )) {
    const value = values.get(number);
    if (value && offset + size <= bytes.length) bytes.set(resized(machine, value, size), offset);
  }
}
