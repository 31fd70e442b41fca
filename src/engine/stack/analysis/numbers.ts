// Turning what an analysis knows of a frame into addresses, by the registers as they now are.

import { NONE } from '../../../arch/instruction.ts';
import { attempt } from '../../../base/errors.ts';
import type { Rule } from '../../../symbols/dwarf/frame-rules.ts';
import type { MachineFrame } from '../machine-frame.ts';
import type { Leaving } from './flow.ts';
import { type State, same, type Value, valueIn } from './state.ts';

export interface Found {
  cfa: bigint;
  returnAddress: bigint;
  /** For the registers that a callee preserves; any that is absent has been left alone. */
  rules: Map<number, Rule>;
}

export const UNKNOWN: Rule = { kind: 'undefined' };

/** For a state in terms of the function's entry. */
export function byEntryState(frame: MachineFrame, state: State): Found | undefined {
  const { machine, memory } = frame.stack.program;
  const { sp, fp, link, preserved, wordSize } = machine;
  const bases = new Map<number, bigint>();
  const learn = (value: Value | undefined, read: () => bigint): void => {
    const number =
      value && value.base !== NONE && !bases.has(value.base) ? attempt(read) : undefined;
    if (value && number !== undefined) bases.set(value.base, number - BigInt(value.offset));
  };
  const placed = () =>
    [...state.slots.values()].flatMap(({ at, value }) =>
      bases.has(at.base)
        ? [{ value, address: (bases.get(at.base) ?? 0n) + BigInt(at.offset) }]
        : [],
    );
  for (const register of [fp, sp]) learn(valueIn(state, register), () => frame.register(register));
  // A realigned stack leaves the old pointer in some other register, or in the new frame.
  for (const { value, address } of bases.has(sp) ? [] : placed())
    learn(value, () => memory.word(address));
  for (const [register, value] of bases.has(sp) ? [] : state.registers)
    learn(value, () => frame.register(register));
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
  const rules = new Map(
    [...preserved, link?.register ?? machine.pc].flatMap((register) =>
      ruleFor(register) ? [[register, ruleFor(register) as Rule] as const] : [],
    ),
  );
  const rule = rules.get(link?.register ?? machine.pc);
  if (rule === UNKNOWN) return undefined;
  const stored =
    rule?.kind === 'offset'
      ? memory.word(cfa + rule.offset)
      : frame.register(rule?.kind === 'register' ? rule.register : (link?.register ?? 0));
  return { cfa, rules, returnAddress: stored + BigInt(link?.offset ?? 0) };
}

/** For a way out of the function, in terms of the registers now. */
export function byLeaving(
  frame: MachineFrame,
  { state, returnAddress, symbols }: Leaving,
): Found | undefined {
  const { machine, memory } = frame.stack.program;
  const numberOf = ({ base, offset }: Value): bigint => {
    const origin = symbols.origins.get(base);
    return BigInt.asUintN(
      machine.wordSize * 8,
      (origin ? memory.word(numberOf(origin)) : frame.register(base)) + BigInt(offset),
    );
  };
  /** What is loaded by way of one register may be yet to be stored by way of another. */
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
  const [sp, back] = [valueIn(state, machine.sp), resolved(returnAddress)];
  if (!sp || !back) return undefined;
  const cfa = numberOf(sp);
  const ruleOf = (value: Value | undefined): Rule => {
    const origin = value && symbols.origins.get(value.base);
    const address = origin && attempt(() => numberOf(origin));
    if (address !== undefined) return { kind: 'offset', offset: address - cfa };
    return value?.offset === 0 && !origin && value.base !== NONE
      ? { kind: 'register', register: value.base }
      : UNKNOWN;
  };
  const changed = machine.preserved.filter(
    (register) => !same(valueIn(state, register), { base: register, offset: 0 }),
  );
  const rules = new Map(
    changed.map((register) => [register, ruleOf(resolved(valueIn(state, register)))]),
  );
  return { cfa, rules, returnAddress: numberOf(back) + BigInt(machine.link?.offset ?? 0) };
}
