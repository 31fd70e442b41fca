// The methods of finding a frame's caller, tried in order for each frame.

import type { FixedFrame } from '../../arch/machine.ts';
import { sameBytes } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { FrameRules, Rule } from '../../symbols/dwarf/frame-rules.ts';
import type { Link, MachineFrame } from './machine-frame.ts';

type Method = (frame: MachineFrame) => Link | undefined;

function byRules(frame: MachineFrame, method: string, rules: FrameRules, isGuess = false): Link {
  const { register, offset, operations } = rules.cfa;
  const cfa = operations ? frame.evaluate(operations) : frame.register(register) + offset;
  return { method, isGuess, cfa, registers: rules };
}

const fixedRules = new WeakMap<FixedFrame, FrameRules>();

function rulesOf({ stack }: MachineFrame, fixed: FixedFrame, isSignalFrame = false): FrameRules {
  const rule = ([number, offset]: [string, number]): [number, Rule] => [
    Number(number),
    { kind: 'offset', offset: BigInt(offset) },
  ];
  return cached(fixedRules, fixed, () => ({
    cfa: { register: fixed.base, offset: BigInt(fixed.cfaOffset) },
    rules: new Map(Object.entries(fixed.saved).map(rule)),
    returnRegister: stack.process.machine.pc,
    isSignalFrame,
    start: 0,
  }));
}

/** The frame that a function called by the debugger returns to. */
const context: Method = (frame) => {
  const { process, thread } = frame.stack;
  const call = process.calls.findLast(
    (each) => each.returnAddress === frame.pc && each.thread === thread && each.frame === frame.sp,
  );
  return call && { method: 'context', isGuess: false, cfa: call.frame, registers: call };
};

/** The code that a signal handler returns to, where the C library gives it no tables. */
const signal: Method = (frame) => {
  const { machine, memory, linker } = frame.stack.process;
  const { code, frame: fixed } = machine.signalReturn;
  if (linker.siteAt(frame.pc).rules) return undefined;
  if (!sameBytes(memory.fetch('c', frame.pc, code.length), code)) return undefined;
  return byRules(frame, 'signal', rulesOf(frame, fixed, true));
};

const cfi: Method = (frame) => frame.site.rules && byRules(frame, 'cfi', frame.site.rules);

/** Nothing has been pushed yet at a function's start, or after a call through a bad pointer. */
const entry: Method = (frame) => {
  const { machine, memory } = frame.stack.process;
  if (frame.isCalling) return undefined;
  const { site, pc } = frame;
  const isCertain = site.functionStart === pc || !attempt(() => memory.fetch('c', pc, 1));
  if (!isCertain && !site.isInStub) return undefined;
  return byRules(frame, 'entry', rulesOf(frame, machine.atEntry), !isCertain);
};

/** Right only if the function keeps a frame pointer, and has set it up. */
const fchain: Method = (frame) => {
  const { machine, memory, linker } = frame.stack.process;
  const link = byRules(frame, 'fchain', rulesOf(frame, machine.frameChain), true);
  if (link.cfa <= frame.sp) return undefined;
  const returnAddress = memory.word(link.cfa + BigInt(machine.frameChain.saved[machine.pc] ?? 0));
  return linker.moduleAt(returnAddress) ? link : undefined;
};

const METHODS = [context, signal, cfi, entry, fchain];

export function findLink(frame: MachineFrame): Link | undefined {
  for (const method of METHODS) {
    const link = attempt(() => method(frame));
    if (link) return link;
  }
  return undefined;
}
