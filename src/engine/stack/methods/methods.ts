// The methods of finding a frame's caller, tried in order for each frame.

import { NO_EFFECTS } from '../../../arch/instruction.ts';
import { attempt } from '../../../base/errors.ts';
import type { FrameRules, Rule } from '../../../symbols/dwarf/frame-rules.ts';
import { flowAt } from '../../machine/code.ts';
import { UNKNOWN } from '../analysis/numbers.ts';
import type { Link, MachineFrame } from '../machine-frame.ts';
import { built } from './built.ts';
import { exception } from './exception-frames.ts';
import { couldReturnTo, fsize, search } from './fsize.ts';
import { signal } from './signal-frames.ts';

type Method = (frame: MachineFrame) => Link | undefined;

/** The frame that a function called by the debugger returns to. */
const context: Method = (frame) => {
  const { program, thread } = frame.stack;
  const call = program.calls.findLast(
    (each) =>
      each.returnAddress === frame.pc &&
      each.thread === thread &&
      // Conventions differ in how much a return takes off the stack.
      each.frame - 8n <= frame.sp &&
      frame.sp < each.frame + 56n,
  );
  return call && { method: 'context', isGuess: false, cfa: call.frame, registers: call };
};

/** A fault in the delay slot of a return that has already given up its register window. */
const returning: Method = (frame) => {
  const { program } = frame.stack;
  const { window, link, sp } = program.machine;
  if (!window || !link || frame.isCalling) return undefined;
  const changed = new Set<number>();
  const { kind } = flowAt(program, frame.pc - 4n, { ...NO_EFFECTS, set: (to) => changed.add(to) });
  if (kind !== 'return' || !changed.has(sp)) return undefined;
  const returnAddress = frame.register(link.register) + BigInt(link.offset ?? 0);
  return {
    method: 'fsize',
    isGuess: false,
    cfa: frame.sp,
    returnAddress,
    registers: { rules: new Map(), isSignalFrame: false },
  };
};

/** A rule for a pair of registers stands for one for each. */
function withPairs({ stack }: MachineFrame, given: FrameRules): FrameRules {
  const { pairs, wordSize } = stack.program.machine;
  if (!pairs) return given;
  const rules = new Map(given.rules);
  for (const [number, rule] of given.rules) {
    const first = pairs[number];
    if (first === undefined) continue;
    const high = rule.kind === 'offset' && { ...rule, offset: rule.offset + BigInt(wordSize) };
    rules.set(first, rule).set(first + 1, high || (rule.kind === 'same' ? rule : UNKNOWN));
  }
  return { ...given, rules };
}

const windowed = new WeakMap<FrameRules, FrameRules>();

/** DW_CFA_GNU_window_save stands for a rule for each register of the window. */
function withWindow({ stack }: MachineFrame, rules: FrameRules): FrameRules {
  const { window } = stack.program.machine;
  if (!window || !rules.hasWindow) return rules;
  const saved = Object.entries(window.saved).map(([n, offset]): [number, Rule] => [
    Number(n),
    { kind: 'offset', offset: BigInt(offset) },
  ]);
  const moved = Object.entries(window.moved).map(([n, register]): [number, Rule] => [
    Number(n),
    { kind: 'register', register },
  ]);
  const whole = windowed.get(rules) ?? {
    ...rules,
    rules: new Map([...saved, ...moved, ...rules.rules]),
  };
  windowed.set(rules, whole);
  return whole;
}

/** Tables are right at every call, but between calls some are not. On some machines gcc's leave
 * epilogues out; in a function that realigns its stack they keep the frame pointer's rule after it
 * has been restored; and hand-written ones have plain mistakes. `fsize` then overrules them. */
function corrected(frame: MachineFrame, rules: FrameRules, link: Link): Link {
  const { machine, settings } = frame.stack.program;
  if (frame.isCalling || rules.isSignalFrame || !settings.unwind.includes('fsize')) return link;
  // null for the outermost frame, and undefined if the table leads to unreadable memory.
  const returnAddress = attempt(() => frame.returnAddressBy(link) ?? null);
  const isWrong =
    returnAddress !== null && (!returnAddress || !couldReturnTo(frame, returnAddress));
  const isStale = !rules.cfa.operations && rules.rules.get(machine.fp)?.kind === 'expression';
  if (!isWrong && !isStale && !machine.tablesLackEpilogues) return link;
  const fromCode = fsize(frame);
  // A smashed return address is wrong too, and a guess would hide that.
  const mayGuess = isWrong && machine.tablesLackEpilogues;
  return fromCode && (!fromCode.isGuess || mayGuess) ? fromCode : link;
}

/** By a table in the machine's own format, which is true only in the body of a function. */
const ownTable: Method = (frame) => {
  const { machine, settings } = frame.stack.program;
  const { module, linked } = frame.site;
  if (!module || !machine.unwindingAt) return undefined;
  const { elf } = module;
  const word = (at: number): number => elf.cursor(elf.readLoaded(at, 4)).u32();
  const found = machine.unwindingAt({ segment: (type) => elf.segment(type), word }, linked);
  if (!found) return undefined;
  const fromCode = !frame.isCalling && settings.unwind.includes('fsize') ? fsize(frame) : undefined;
  if (fromCode && !fromCode.isGuess) return fromCode;
  const { base, size, saved, returnRegister } = found;
  const rules = new Map<number, Rule>();
  for (const [number, offset] of saved)
    rules.set(number, { kind: 'offset', offset: BigInt(offset - size) });
  const link = {
    method: 'cfi',
    isGuess: !frame.isCalling,
    cfa: frame.register(base) + BigInt(size),
    registers: { rules, returnRegister, isSignalFrame: false },
  };
  // An entry reaches up to the next, and so may cover code that it was not made for.
  const returnAddress = attempt(() => frame.returnAddressBy(link));
  return returnAddress && couldReturnTo(frame, returnAddress) ? link : undefined;
};

/** By the call frame information in .eh_frame or .debug_frame. */
const cfi: Method = (frame) => {
  const { rules } = frame.site;
  if (!rules) return ownTable(frame);
  const { machine } = frame.stack.program;
  const { register, offset, operations } = rules.cfa;
  const cfa = operations ? frame.evaluate(operations) : frame.register(register) + offset;
  const link = {
    method: 'cfi',
    isGuess: false,
    cfa,
    registers: withPairs(frame, withWindow(frame, rules)),
    bias: machine.stackBias,
  };
  return corrected(frame, rules, link);
};

/** By the chain of frame pointers. Right only if the function keeps one, and has set it up. */
const fchain: Method = (frame) => {
  const { machine, memory } = frame.stack.program;
  const { frameChain, link, pc, preserved } = machine;
  if (!frameChain) return undefined;
  const cfa = frame.register(frameChain.base) + BigInt(frameChain.cfaOffset);
  const returnAddress = memory.word(cfa + BigInt(frameChain.saved[link?.register ?? pc] ?? 0));
  if (cfa <= frame.sp || !couldReturnTo(frame, returnAddress)) return undefined;
  const rules = new Map(preserved.map((number): [number, Rule] => [number, { kind: 'undefined' }]));
  for (const [number, offset] of Object.entries(frameChain.saved))
    rules.set(Number(number), { kind: 'offset', offset: BigInt(offset) });
  return {
    method: 'fchain',
    isGuess: true,
    cfa,
    returnAddress,
    registers: { rules, isSignalFrame: false },
  };
};

/** By the calls that `record calls` has recorded. */
const dstack: Method = (frame) => frame.stack.program.recordedLink(frame);

/** The best first. */
const METHODS = { dstack, cfi, fsize, fchain, search };

export type MethodName = keyof typeof METHODS;

export const METHOD_NAMES = Object.keys(METHODS) as MethodName[];

/** A method that needs a lost register, or unreadable memory, gives way to the next. */
export function findLink(frame: MachineFrame, names: MethodName[]): Link | undefined {
  const special = attempt(
    () => context(frame) ?? exception(frame) ?? signal(frame) ?? returning(frame),
  );
  if (special) return special;
  if (frame.stack.program.machine.frameOf) return attempt(() => built(frame));
  for (const name of names) {
    const link = attempt(() => METHODS[name](frame));
    if (link) return link;
  }
  return undefined;
}
