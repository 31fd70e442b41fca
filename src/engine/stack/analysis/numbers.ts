// Turning what an analysis knows of a frame into addresses, by the registers as they now are.

import { NONE } from '../../../arch/instruction.ts';
import { attempt } from '../../../base/errors.ts';
import type { Rule } from '../../../symbols/dwarf/frame-rules.ts';
import type { MachineFrame } from '../machine-frame.ts';
import type { Leaving } from './flow.ts';
import { isRegister, type State, same, type Value, valueIn } from './state.ts';

export interface Found {
  cfa: bigint;
  returnAddress: bigint;
  /** For the registers that a callee preserves; any that is absent has been left alone. */
  rules: Map<number, Rule>;
}

export const UNKNOWN: Rule = { kind: 'undefined' };

/** Finds the caller from a state that is in terms of the registers at the function's entry. */
export function byEntryState(frame: MachineFrame, state: State): Found | undefined {
  const { machine, memory } = frame.stack.program;
  const { sp, fp, link, preserved, wordSize } = machine;
  /** What each base of the state's values is, as a number. */
  const bases = new Map<number, bigint>();
  const learn = (value: Value | undefined, read: () => bigint): void => {
    if (!value || value.base === NONE || bases.has(value.base)) return;
    const number = attempt(read); // a register that this frame has lost teaches nothing
    if (number !== undefined) bases.set(value.base, number - BigInt(value.offset));
  };
  /** The slots whose addresses are known so far. */
  const placed = () =>
    [...state.slots.values()].flatMap(({ at, value }) => {
      const base = bases.get(at.base);
      return base === undefined ? [] : [{ value, address: base + BigInt(at.offset) }];
    });
  for (const register of [fp, sp]) learn(valueIn(state, register), () => frame.register(register));
  // A realigned stack leaves the old pointer in the new frame, or in some other register.
  if (!bases.has(sp)) {
    for (const { value, address } of placed()) learn(value, () => memory.word(address));
  }
  if (!bases.has(sp)) {
    for (const [register, value] of state.registers) learn(value, () => frame.register(register));
  }
  const top = bases.get(sp);
  if (top === undefined) return undefined;

  const cfa = top + BigInt(link ? 0 : wordSize);
  const slots = placed();
  const ruleFor = (register: number): Rule | undefined => {
    const first = { base: register, offset: 0 };
    const slot = slots.find(({ value }) => same(value, first));
    if (slot) return { kind: 'offset', offset: slot.address - cfa };
    if (same(valueIn(state, register), first) && register !== machine.pc) return undefined;
    const holder = [...state.registers].find(([, value]) => same(value, first));
    return holder ? { kind: 'register', register: holder[0] } : UNKNOWN;
  };
  const returnRegister = link?.register ?? machine.pc;
  const rules = new Map<number, Rule>();
  for (const register of [...preserved, returnRegister]) {
    const rule = ruleFor(register);
    if (rule) rules.set(register, rule);
  }
  const rule = rules.get(returnRegister);
  if (rule === UNKNOWN) return undefined;
  const holder = rule?.kind === 'register' ? rule.register : (link?.register ?? 0);
  const stored = rule?.kind === 'offset' ? memory.word(cfa + rule.offset) : frame.register(holder);
  return { cfa, rules, returnAddress: stored + BigInt(link?.offset ?? 0) };
}

/** Finds the caller from a path out of the function, which is in terms of the registers now. */
export function byLeaving(
  frame: MachineFrame,
  { state, returnAddress, symbols }: Leaving,
): Found | undefined {
  const { machine, memory } = frame.stack.program;
  const numberOf = ({ base, offset }: Value): bigint => {
    const origin = symbols.origins.get(base);
    const start = origin ? memory.word(numberOf(origin)) : frame.register(base);
    return BigInt.asUintN(machine.wordSize * 8, start + BigInt(offset));
  };
  /** The path may store to an address through one register, and then load from it through another.
   * The value is then what it stored, and not what memory holds now. */
  const resolved = (value: Value | undefined): Value | undefined => {
    const origin = value && symbols.origins.get(value.base);
    const address = origin && attempt(() => numberOf(origin));
    const alias = [...state.slots.values()].find(
      ({ at }) =>
        address !== undefined &&
        at.base !== origin?.base &&
        attempt(() => numberOf(at)) === address,
    );
    return alias ? alias.value : value;
  };
  const sp = valueIn(state, machine.sp);
  const back = resolved(returnAddress);
  if (!sp || !back) return undefined;
  const cfa = numberOf(sp);
  const ruleOf = (value: Value | undefined): Rule => {
    const origin = value && symbols.origins.get(value.base);
    const address = origin && attempt(() => numberOf(origin));
    if (address !== undefined) return { kind: 'offset', offset: address - cfa };
    const isCopy = value?.offset === 0 && !origin && value.base !== NONE;
    return isCopy ? { kind: 'register', register: value.base } : UNKNOWN;
  };
  const changed = machine.preserved.filter(
    (register) => !same(valueIn(state, register), { base: register, offset: 0 }),
  );
  const rules = new Map(
    changed.map((register) => [register, ruleOf(resolved(valueIn(state, register)))]),
  );
  // Code that returns through a scratch register knows that its callee spares that.
  const isElsewhere = isRegister(back.base) && back.base !== machine.link?.register;
  const spared = isElsewhere && !frame.locate(back.base) && frame.locate(back.base, true);
  const pointer = spared
    ? spared.fetchUnsigned(frame.stack.base) + BigInt(back.offset)
    : numberOf(back);
  return { cfa, rules, returnAddress: pointer + BigInt(machine.link?.offset ?? 0) };
}
