// Following a function's control flow, to unwind it without tables. There are two ways. From its
// start to every instruction gives the frame's size and saved registers at each. From one
// instruction on to a return needs no knowledge of where the function starts.

import type { Flow } from '../../../arch/instruction.ts';
import type { Machine } from '../../../arch/machine.ts';
import { attempt } from '../../../base/errors.ts';
import type { Linker } from '../../../symbols/linker.ts';
import { flowAt } from '../../machine/code.ts';
import { popsOf } from './callees.ts';
import { keyOf, merge, type State, Symbols, same, Tracker, type Value, valueIn } from './state.ts';

/** Instructions followed from a function's start. */
const STEP_LIMIT = 200_000;
/** Instructions followed in search of a return. */
const RETURN_STEP_LIMIT = 5000;
/** Times that an analysis starts again, having found a call that never returns. */
const RETRY_LIMIT = 40;

/** Whether an address is part of the function; undefined if its extent is not known. */
export type Extent = ((address: bigint) => boolean) | undefined;

/** What one instruction does to the state. */
interface Step {
  flow: Flow;
  next: bigint;
  /** After a branch is taken, or while a call is under way. */
  taken: State;
  /** As a call begins, before the callee changes any register. */
  passed: State;
  /** When control goes on to `next`; undefined if it cannot. */
  fallen: State | undefined;
}

/** Undefined if the instruction cannot be read, which ends the path. */
function step(linker: Linker, tracker: Tracker, address: bigint, state: State): Step | undefined {
  tracker.address = address;
  tracker.state = state;
  const flow = attempt(() => flowAt({ linker }, address, tracker));
  if (!flow) return undefined;
  const beforeSlot = tracker.state;
  flow.slot?.run(tracker);
  const passed = tracker.state;
  let taken = passed;
  let goesOn = flow.kind === 'next' || !!flow.isConditional;
  if (flow.kind === 'call') {
    tracker.call();
    taken = tracker.state;
    const { sp } = linker.machine;
    const pops = popsOf(linker, flow.target);
    tracker.set(sp, sp, pops ?? 0);
    if (pops !== undefined) goesOn = true;
  }
  let fallen = flow.slot?.isAnnulled ? beforeSlot : tracker.state;
  if (flow.kind === 'return' && !flow.slot) fallen = state; // a conditional one has popped nothing
  const next = address + BigInt(flow.size);
  return { flow, next, taken, passed, fallen: goesOn ? fallen : undefined };
}

export interface Analysis {
  /** By address: just before that instruction. */
  before: Map<bigint, State>;
  /** By return address: while that call is under way. */
  during: Map<bigint, State>;
  /** By return address: as that call begins, with its arguments in place. */
  passed: Map<bigint, State>;
  /** At each indirect jump, such as a switch's. */
  dispatches: State[];
}

/** Thrown when the code after a call is also reached with another stack pointer. The call must be
 * one that never returns. */
class NeverReturns {
  constructor(readonly call: bigint) {}
}

/** Whether a call overwrites the only copy of the return address, and so must be one that never
 * returns. A compiler may put such a call in an epilogue, after it has restored the link. */
function losesReturnAddress({ link }: Machine, { registers, slots }: State): boolean {
  if (!link) return false;
  const first = { base: link.register, offset: 0 };
  const isRestored = same(registers.get(link.register), first);
  const copies = [...registers.values(), ...[...slots.values()].map(({ value }) => value)];
  return isRestored && copies.filter((value) => same(value, first)).length === 1;
}

function explore(linker: Linker, start: bigint, extent: Extent, noReturns: Set<bigint>): Analysis {
  const { sp, fp, pc, link } = linker.machine;
  const top: Value = { base: sp, offset: 0 };
  const first: State = {
    registers: new Map(),
    slots: new Map(link ? [] : [[keyOf(top), { at: top, value: { base: pc, offset: 0 } }]]),
  };
  const tracker = new Tracker(linker.machine, new Symbols(), false, first);
  const analysis: Analysis = {
    before: new Map(),
    during: new Map(),
    passed: new Map(),
    dispatches: [],
  };
  /** For code that was first reached in a straight line from a call: that call. */
  const suspects = new Map<bigint, bigint | undefined>();
  const pending: bigint[] = [];
  /** A frame pointer that agrees excuses the difference, as in a function that calls alloca. */
  const stacksDiffer = (old: State | undefined, state: State): boolean => {
    const oldSp = old && valueIn(old, sp);
    const newSp = valueIn(state, sp);
    const oldFp = old && valueIn(old, fp);
    const isAnchored = oldFp?.base === sp && same(oldFp, valueIn(state, fp));
    return oldSp?.base === newSp?.base && !same(oldSp, newSp) && !isAnchored;
  };
  const reach = (address: bigint, state: State, suspect?: bigint): void => {
    if (extent && !extent(address)) return;
    const old = analysis.before.get(address);
    const culprit = suspect ?? suspects.get(address);
    if (culprit !== undefined && noReturns.size < RETRY_LIMIT && stacksDiffer(old, state))
      throw new NeverReturns(culprit);
    const merged = old
      ? merge(old, state, sp, () => tracker.symbols.named(`at ${address}`))
      : state;
    if (merged === old) return;
    if (!old) suspects.set(address, suspect);
    analysis.before.set(address, merged);
    pending.push(address);
  };
  reach(start, first);
  for (let count = 0; count < STEP_LIMIT; count++) {
    const address = pending.pop();
    if (address === undefined) break;
    const made = step(linker, tracker, address, analysis.before.get(address) ?? first);
    if (!made) continue;
    const { flow, next, taken, passed, fallen } = made;
    if (flow.kind === 'call') {
      analysis.passed.set(next, passed);
      analysis.during.set(next, taken);
    } else if (flow.target !== undefined) reach(flow.target, taken);
    else if (flow.kind === 'jump') analysis.dispatches.push(taken);
    if (!fallen || noReturns.has(address)) continue;
    if (flow.kind === 'call' && !flow.isConditional && losesReturnAddress(linker.machine, passed))
      continue;
    if (flow.kind === 'call') reach(next, fallen, address);
    else reach(next, fallen, flow.kind === 'next' ? suspects.get(address) : undefined);
  }
  return analysis;
}

export function fromStart(linker: Linker, start: bigint, extent: Extent): Analysis {
  const noReturns = new Set<bigint>();
  for (;;) {
    try {
      return explore(linker, start, extent, noReturns);
    } catch (thrown) {
      if (!(thrown instanceof NeverReturns)) throw thrown;
      noReturns.add(thrown.call);
    }
  }
}

/** One path out of a function. */
export interface Leaving {
  /** With the return address popped, in terms of the registers where the path began. */
  state: State;
  returnAddress: Value | undefined;
  symbols: Symbols;
  /** The path ends in a jump that may be no tail call, or has passed a call that may not return. */
  isDoubtful: boolean;
  /** It ends in an indirect jump, which is as likely to be a switch's as a tail call. */
  endsInJump?: boolean;
}

/** The ways out of a function from an instruction, those that pass the fewest calls first. */
export function* toReturn(
  linker: Linker,
  pc: bigint,
  extent: Extent,
  isAfterCall: boolean,
): Generator<Leaving> {
  const { sp, link, wordSize, pc: counter } = linker.machine;
  const tracker = new Tracker(linker.machine, new Symbols(), true, {
    registers: new Map(),
    slots: new Map(),
  });
  const leaving = (
    state: State,
    isDoubtful: boolean,
    through = link?.register ?? counter,
  ): Leaving => {
    tracker.state = state;
    if (!link) {
      tracker.load(counter, sp, 0);
      tracker.set(sp, sp, wordSize);
    }
    return {
      state: tracker.state,
      returnAddress: tracker.get(through),
      symbols: tracker.symbols,
      isDoubtful,
    };
  };
  const isTailCall = (from: bigint, to: bigint): boolean => {
    if (linker.siteAt(to).isInStub) return !linker.siteAt(from).isInStub;
    return !!extent && !extent(to);
  };
  const seen = new Set<bigint>();
  const doubtful: Leaving[] = [];
  let paths: [bigint, State][] = [[pc, tracker.state]];
  for (let hasCalled = isAfterCall; paths.length > 0; hasCalled = true) {
    const afterCalls: typeof paths = [];
    const isDoubtful = hasCalled && !extent;
    for (const [address, state] of paths) {
      if (seen.has(address) || seen.size > RETURN_STEP_LIMIT || (extent && !extent(address)))
        continue;
      seen.add(address);
      const made = step(linker, tracker, address, state);
      if (!made) continue;
      const { flow, next, taken, fallen } = made;
      const { kind, target, through, slot } = flow;
      if (kind === 'return') {
        const exit = leaving(taken, isDoubtful, through);
        // The delay slot may change the register that the return has already read.
        const isReadEarly = slot && through !== undefined && through !== link?.register;
        yield isReadEarly ? { ...exit, returnAddress: valueIn(state, through) } : exit;
      } else if (kind === 'jump') {
        if (target === undefined) doubtful.push(leaving(taken, !linker.siteAt(address).isInStub));
        else if (isTailCall(address, target)) yield leaving(taken, isDoubtful);
        else paths.push([target, taken]);
      }
      if (fallen && kind === 'call') afterCalls.push([next, fallen]);
      else if (fallen) paths.push([next, fallen]);
    }
    paths = afterCalls;
  }
  for (const each of doubtful) yield { ...each, endsInJump: true };
}
