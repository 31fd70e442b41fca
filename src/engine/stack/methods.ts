// The methods of finding a frame's caller, tried in order for each frame.

import { attempt } from '../../base/errors.ts';
import type { FrameRules, Rule } from '../../symbols/dwarf/frame-rules.ts';
import { couldReturnTo, fsize, search } from './fsize.ts';
import type { Link, MachineFrame } from './machine-frame.ts';
import { signal } from './signal-frames.ts';

type Method = (frame: MachineFrame) => Link | undefined;

/** The frame that a function called by the debugger returns to. */
const context: Method = (frame) => {
  const { process, thread } = frame.stack;
  const call = process.calls.findLast(
    (each) =>
      each.returnAddress === frame.pc &&
      each.thread === thread &&
      each.frame - 8n <= frame.sp &&
      frame.sp < each.frame + 56n,
  );
  return call && { method: 'context', isGuess: false, cfa: call.frame, registers: call };
};

const windowed = new WeakMap<FrameRules, FrameRules>();

/** GNU_window_save stands for a rule for each register of the window. */
function withWindow({ stack }: MachineFrame, rules: FrameRules): FrameRules {
  const { window } = stack.process.machine;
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

const cfi: Method = (frame) => {
  const { rules } = frame.site;
  if (!rules) return undefined;
  const { register, offset, operations } = rules.cfa;
  const cfa = operations ? frame.evaluate(operations) : frame.register(register) + offset;
  return {
    method: 'cfi',
    isGuess: false,
    cfa,
    registers: withWindow(frame, rules),
    bias: frame.stack.process.machine.stackBias,
  };
};

/** Right only if the function keeps a frame pointer, and has set it up. */
const fchain: Method = (frame) => {
  const { machine, memory } = frame.stack.process;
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

const dstack: Method = (frame) => frame.stack.process.recorder.linkOf(frame);

/** The best first. */
const METHODS = { dstack, cfi, fsize, fchain, search };

export type MethodName = keyof typeof METHODS;

export const METHOD_NAMES = Object.keys(METHODS) as MethodName[];

export function findLink(
  frame: MachineFrame,
  names = frame.stack.process.settings.unwind,
): Link | undefined {
  const special = attempt(() => context(frame) ?? signal(frame));
  if (special) return special;
  for (const name of names) {
    const link = attempt(() => METHODS[name](frame));
    if (link) return link;
  }
  return undefined;
}
