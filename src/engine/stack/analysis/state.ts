// What is known of the registers and the stack at one instruction, in terms of where the analysis
// began. A decoder drives it through the Effects interface.

import { type Effects, NONE } from '../../../arch/instruction.ts';
import type { Machine } from '../../../arch/machine.ts';

/** A base plus an offset. The base is NONE for a constant, a register's number for the value that
 * the register began with, or else a number from `Symbols`. */
export interface Value {
  base: number;
  offset: number;
}

/** A word of the stack, and what was stored in it. */
export interface Slot {
  at: Value;
  value: Value | undefined;
}

export interface State {
  /** A register that is absent still has its first value; undefined is an unknown one. */
  registers: ReadonlyMap<number, Value | undefined>;
  slots: ReadonlyMap<string, Slot>;
}

const FIRST_SYMBOL = 10_000;

export const isRegister = (base: number): boolean => base !== NONE && base < FIRST_SYMBOL;

export const keyOf = ({ base, offset }: Value): string => `${base} ${offset}`;

export const same = (a: Value | undefined, b: Value | undefined): boolean =>
  a?.base === b?.base && a?.offset === b?.offset;

export function valueIn({ registers }: State, register: number): Value | undefined {
  return registers.has(register) ? registers.get(register) : { base: register, offset: 0 };
}

/** Gives numbers to the values that have no simpler name. */
export class Symbols {
  private readonly numbers = new Map<string, number>();
  /** For a value that was loaded from memory that the analysis never saw written: from where. */
  readonly origins = new Map<number, Value>();

  named(name: string, origin?: Value): Value {
    const base = this.numbers.get(name) ?? FIRST_SYMBOL + this.numbers.size;
    this.numbers.set(name, base);
    if (origin) this.origins.set(base, origin);
    return { base, offset: 0 };
  }
}

export class Tracker implements Effects {
  /** Of the instruction being followed, to name the stack pointer if it becomes unknown. */
  address = 0n;
  /** The registers that a function must save if it uses them. */
  private readonly kept: Set<number>;

  /** From a function's start, only saved registers matter. On the way to its return, every load
   * does; `namesLoads` then has each unknown word that is loaded given a symbol. */
  constructor(
    private readonly machine: Machine,
    readonly symbols: Symbols,
    private readonly namesLoads: boolean,
    public state: State,
  ) {
    this.kept = new Set([...machine.preserved, machine.link?.register ?? machine.pc]);
  }

  get(register: number): Value | undefined {
    return valueIn(this.state, register);
  }

  private put(register: number, given: Value | undefined): void {
    const { sp, stackBias = 0 } = this.machine;
    const value = given ?? (register === sp ? this.symbols.named(`sp ${this.address}`) : undefined);
    if (register === NONE || same(value, this.get(register))) return;
    this.state = { ...this.state, registers: new Map(this.state.registers).set(register, value) };
    if (register !== sp || !value) return;
    // What lies below the new stack pointer is gone.
    const floor = value.offset + stackBias - this.machine.wordSize;
    this.dropSlots(({ at }) => at.base === value.base && at.offset < floor);
  }

  private dropSlots(isGone: (slot: Slot) => boolean): void {
    const slots = [...this.state.slots];
    if (slots.some(([, slot]) => isGone(slot)))
      this.state = { ...this.state, slots: new Map(slots.filter(([, slot]) => !isGone(slot))) };
  }

  private shifted(register: number, by: number): Value | undefined {
    const value = this.get(register);
    return value && { base: value.base, offset: value.offset + by };
  }

  /** Arithmetic on anything but a constant or the stack is of no interest. */
  private isOfStack({ base }: Value): boolean {
    const { sp, fp, frameOf } = this.machine;
    // Where the call builds the frame, the frame pointer is the function's own from the start.
    if (frameOf && base === fp) return true;
    return base === NONE || base === sp || base >= FIRST_SYMBOL || this.namesLoads;
  }

  set(to: number, base: number, offset: number): void {
    const value = this.shifted(base, offset);
    this.put(to, value && (offset === 0 || this.isOfStack(value)) ? value : undefined);
  }

  add(to: number, left: number, right: number, sign: 1 | -1): void {
    const a = this.get(left);
    const b = this.get(right);
    if (b?.base === NONE) this.set(to, left, sign * b.offset);
    else if (a?.base === NONE && sign > 0) this.set(to, right, a.offset);
    else this.clobber(to);
  }

  or(to: number, from: number, bits: number): void {
    const value = this.get(from);
    if (value?.base !== NONE) this.clobber(to);
    else this.put(to, { base: NONE, offset: Number(BigInt(value.offset) | BigInt(bits)) });
  }

  load(to: number, base: number, offset: number): void {
    const at = this.shifted(base, offset);
    const slot = at && this.state.slots.get(keyOf(at));
    const needsName = at && !slot && this.namesLoads;
    this.put(to, needsName ? this.symbols.named(keyOf(at), at) : slot?.value);
    // A register that has been restored is no longer saved.
    if (slot?.value?.base === to && !this.namesLoads) this.dropSlots((each) => each === slot);
  }

  store(from: number, base: number, offset: number): void {
    const at = this.shifted(base, offset);
    const value = from === NONE ? undefined : this.get(from);
    if (!at || at.base === NONE || !this.isOfStack(at)) return;
    const { slots } = this.state;
    // Only the first copy of a register saves it: a later one may be an argument.
    const isSaving =
      value?.offset === 0 &&
      this.kept.has(value.base) &&
      ![...slots.values()].some((slot) => same(slot.value, value));
    const isWorthKeeping =
      this.namesLoads || isSaving || (value && value.base !== NONE && this.isOfStack(value));
    if (isWorthKeeping)
      this.state = { ...this.state, slots: new Map(slots).set(keyOf(at), { at, value }) };
    else if (slots.has(keyOf(at))) this.dropSlots((slot) => same(slot.at, at));
  }

  clobber(to: number): void {
    this.put(to, undefined);
  }

  /** Forgets the registers that any callee may change. */
  call(): void {
    const { registers, preserved, sp, pc } = this.machine;
    const scratch = registers.filter(
      ({ number, role }) =>
        role === 'general' &&
        number !== sp &&
        number !== pc &&
        !preserved.includes(number) &&
        this.get(number),
    );
    if (scratch.length === 0) return;
    const after = new Map(this.state.registers);
    for (const { number } of scratch) after.set(number, undefined);
    this.state = { ...this.state, registers: after };
  }
}

/** What two states agree on. It is `old` itself if that loses nothing. */
export function merge(old: State, other: State, sp: number, unknownSp: () => Value): State {
  const numbers = new Set([...old.registers.keys(), ...other.registers.keys()]);
  const differing = [...numbers].filter(
    (n) =>
      valueIn(old, n) &&
      !same(valueIn(old, n), valueIn(other, n)) &&
      !(n === sp && same(valueIn(old, n), unknownSp())),
  );
  const shared = [...old.slots].filter(([key, { value }]) =>
    same(value, other.slots.get(key)?.value),
  );
  if (differing.length === 0 && shared.length === old.slots.size) return old;
  const registers = new Map(old.registers);
  for (const number of differing) registers.set(number, number === sp ? unknownSp() : undefined);
  return { registers, slots: new Map(shared) };
}
