// Following a function's control flow: from its start to every instruction, which gives Caprino's
// virtual frame pointer at each and Copperman's frame size at each call; or from one instruction
// on to a return, which needs no knowledge of where the function starts.

import type { Flow } from '../../../arch/instruction.ts';
import { attempt } from '../../../base/errors.ts';
import type { Linker } from '../../../symbols/linker.ts';
import { flowAt } from '../../machine/code.ts';
import { popsOf } from './callees.ts';
import { keyOf, merge, type State, Symbols, same, Tracker, type Value, valueIn } from './state.ts';

const [STEP_LIMIT, RETURN_STEP_LIMIT, RETRY_LIMIT] = [200_000, 5000, 40];

/** Whether an address is part of the function; undefined if its extent is not known. */
export type Extent = ((address: bigint) => boolean) | undefined;

interface Step {
  flow: Flow;
  next: bigint;
  /** If the branch is taken, or the call under way; and if control goes on to `next`. */
  taken: State;
  /** Before a callee has had its way with the registers. */
  passed: State;
  fallen: State | undefined;
}

function step(linker: Linker, tracker: Tracker, address: bigint, state: State): Step | undefined {
  Object.assign(tracker, { address, state });
  const flow = attempt(() => flowAt({ linker }, address, tracker));
  if (!flow) return undefined;
  const untaken = tracker.state;
  flow.slot?.run(tracker);
  const passed = tracker.state;
  if (flow.kind === 'call') tracker.call();
  const taken = tracker.state;
  const { sp } = linker.machine;
  const pops = flow.kind === 'call' ? popsOf(linker, flow.target) : undefined;
  if (flow.kind === 'call') tracker.set(sp, sp, pops ?? 0);
  const goesOn = flow.kind === 'next' || pops !== undefined || flow.isConditional;
  return {
    flow,
    next: address + BigInt(flow.size),
    taken,
    passed,
    fallen: !goesOn ? undefined : flow.slot?.isAnnulled ? untaken : tracker.state,
  };
}

export interface Analysis {
  before: Map<bigint, State>;
  /** By return address: while that call is under way. */
  during: Map<bigint, State>;
  /** And as it began. */
  passed: Map<bigint, State>;
  /** At the jumps that go no one knows where, as a switch's does. */
  dispatches: State[];
}

/** A call whose return would leave the stack otherwise than a jump to the same place does. */
class NeverReturns {
  constructor(readonly call: bigint) {}
}

function explore(linker: Linker, start: bigint, extent: Extent, dead: Set<bigint>): Analysis {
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
  const reach = (address: bigint, state: State, suspect?: bigint): void => {
    if (extent && !extent(address)) return;
    const old = analysis.before.get(address);
    const [a, b] = [old && valueIn(old, sp), valueIn(state, sp)];
    const isAnchored =
      old && valueIn(old, fp)?.base === sp && same(valueIn(old, fp), valueIn(state, fp));
    const culprit =
      a?.base === b?.base && !same(a, b) && !isAnchored
        ? (suspect ?? suspects.get(address))
        : undefined;
    if (culprit !== undefined && dead.size < RETRY_LIMIT) throw new NeverReturns(culprit);
    const merged = old
      ? merge(old, state, sp, () => tracker.symbols.named(`at ${address}`))
      : state;
    if (merged === old) return;
    if (!old) suspects.set(address, suspect);
    analysis.before.set(address, merged);
    pending.push(address);
  };
  reach(start, first);
  for (
    let count = 0, address = pending.pop();
    address !== undefined && count < STEP_LIMIT;
    count++, address = pending.pop()
  ) {
    const made = step(linker, tracker, address, analysis.before.get(address) ?? first);
    if (!made) continue;
    const { flow, next, taken, passed, fallen } = made;
    if (flow.kind === 'call') analysis.passed.set(next, passed);
    if (flow.kind === 'call') analysis.during.set(next, taken);
    else if (flow.target !== undefined) reach(flow.target, taken);
    else if (flow.kind === 'jump') analysis.dispatches.push(taken);
    if (fallen && !dead.has(address))
      reach(
        next,
        fallen,
        flow.kind === 'call' ? address : flow.kind === 'next' ? suspects.get(address) : undefined,
      );
  }
  return analysis;
}

export function fromStart(linker: Linker, start: bigint, extent: Extent): Analysis {
  for (const dead = new Set<bigint>(); ; ) {
    try {
      return explore(linker, start, extent, dead);
    } catch (thrown) {
      if (!(thrown instanceof NeverReturns)) throw thrown;
      dead.add(thrown.call);
    }
  }
}

export interface Leaving {
  /** With the return address popped, in terms of the registers where the path began. */
  state: State;
  returnAddress: Value | undefined;
  symbols: Symbols;
  /** The path ends in a jump that may be no tail call, or has passed a call that may not return. */
  isDoubtful: boolean;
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
    if (!link) tracker.load(counter, sp, 0);
    if (!link) tracker.set(sp, sp, wordSize);
    return {
      state: tracker.state,
      returnAddress: tracker.get(through),
      symbols: tracker.symbols,
      isDoubtful,
    };
  };
  const seen = new Set<bigint>();
  const doubtful: Leaving[] = [];
  let paths: [bigint, State][] = [[pc, tracker.state]];
  for (let hasCalled = isAfterCall; paths.length > 0; hasCalled = true) {
    const later: typeof paths = [];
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
        // The delay slot may change the register that the return has already read.
        const exit = leaving(taken, isDoubtful, through);
        yield slot && through !== undefined && through !== link?.register
          ? { ...exit, returnAddress: valueIn(state, through) }
          : exit;
      } else if (kind === 'jump' && target === undefined)
        doubtful.push(leaving(taken, !linker.siteAt(address).isInStub));
      else if (kind === 'jump' && target !== undefined) {
        if (
          linker.siteAt(target).isInStub
            ? !linker.siteAt(address).isInStub
            : extent && !extent(target)
        )
          yield leaving(taken, isDoubtful);
        else paths.push([target, taken]);
      }
      if (fallen) (kind === 'call' ? later : paths).push([next, fallen]);
    }
    paths = later;
  }
  yield* doubtful;
}
