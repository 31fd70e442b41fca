// Finding a caller from the machine code alone. `fsize` works out the frame's size by following
// the function's instructions; `search` looks up the stack for a likely return address.

import type { Flow } from '../../../arch/instruction.ts';
import { attempt } from '../../../base/errors.ts';
import { cached, replayable } from '../../../base/lazy.ts';
import type { Linker } from '../../../symbols/linker.ts';
import type { Site } from '../../../symbols/site.ts';
import { callsBefore } from '../../machine/code.ts';
import { type Analysis, type Extent, fromStart, type Leaving, toReturn } from '../analysis/flow.ts';
import { byEntryState, byLeaving, type Found, UNKNOWN } from '../analysis/numbers.ts';
import { beganWithin, possibleStarts } from '../analysis/starts.ts';
import { type State, valueIn } from '../analysis/state.ts';
import type { Link, MachineFrame } from '../machine-frame.ts';
import { signalLayout } from './signal-frames.ts';

/** Words of stack that a search looks at. */
const SEARCH_LIMIT = 20_000;
/** Possible return addresses for which `fsize` analyses the function that was called. */
const CANDIDATE_LIMIT = 12;

/** A function, with the part of it that the compiler has set aside as cold. */
function functionAt(site: Site): { start: bigint; extent: Extent } | undefined {
  const { module } = site;
  const own = site.symbol();
  if (!module || !own?.size || site.isInStub) return undefined;
  const name = own.name.replace(/\.cold(\.\d+)?$/, '');
  const isCold = name !== own.name;
  const others = module.symbolsNamed(isCold ? name : `${name}.cold`);
  const parts = [own, ...others];
  const extent = (address: bigint): boolean => {
    const linked = module.linked(address);
    return parts.some((part) => linked >= part.address && linked < part.address + part.size);
  };
  const start = isCold ? others[0] : own;
  return start && { start: module.loaded(start.address), extent };
}

const analyses = new WeakMap<Site, Analysis>();

const leavings = new WeakMap<Site, Iterable<Leaving>>();

const starts = new WeakMap<Site, Iterable<bigint>>();

const analysisFrom = (linker: Linker, start: bigint, extent: Extent): Analysis =>
  cached(analyses, linker.siteAt(start), () => fromStart(linker, start, extent));

function stateIn(
  { before, during }: Analysis,
  { pc, isCalling, stack }: MachineFrame,
): State | undefined {
  if (isCalling) return during.get(pc);
  const state = before.get(pc);
  // A delay slot has no state of its own, and takes its branch's.
  return state || !stack.program.machine.hasDelaySlots ? state : before.get(pc - 4n);
}

const returnPlaces = new WeakMap<Site, boolean>();

/** Whether a pointer follows a call, or is where a signal handler or a debugger's call returns. */
export function couldReturnTo(frame: MachineFrame, pointer: bigint): boolean {
  const { program } = frame.stack;
  const address = program.linker.codeMap.plain(pointer);
  if (program.calls.some(({ returnAddress }) => returnAddress === address)) return true;
  const { exceptions, link } = program.machine;
  if (exceptions?.isReturn(address) || pointer === link?.atReset) return true;
  const site = program.linker.siteAt(pointer);
  const look = (): boolean =>
    callsBefore(program, pointer).length > 0 || signalLayout(program, address) !== undefined;
  return site.module ? cached(returnPlaces, site, look) : look();
}

/** Of the function that starts at an address, if that is in the frame's own module. */
function analysisOfCallee(frame: MachineFrame, target: bigint | undefined): Analysis | undefined {
  const { linker } = frame.stack.program;
  if (target === undefined || linker.moduleAt(target) !== frame.site.module) return undefined;
  return analysisFrom(linker, target, functionAt(linker.siteAt(target))?.extent);
}

/** The states that a frame may be in, by the analysis of what may be its function. */
type States = (analysis: Analysis, frame: MachineFrame) => State[];

const reached: States = (analysis, frame) => [stateIn(analysis, frame) ?? []].flat();

/** Code that no direct branch leads to is taken for a case of one of the function's switches. */
const reachedOrDispatched: States = (analysis, frame) =>
  stateIn(analysis, frame) ? reached(analysis, frame) : analysis.dispatches;

/** Checks a possible return address: analyses the function that the call before it leads to, and
 * gives the result if that reaches this frame's counter and finds the same return address. */
function byCallee(frame: MachineFrame, address: bigint, states = reached): Found | undefined {
  const { linker } = frame.stack.program;
  for (const { target } of callsBefore({ linker }, address)) {
    const analysis = analysisOfCallee(frame, target);
    for (const state of analysis ? states(analysis, frame) : []) {
      // A wrong candidate may well lead to memory that cannot be read.
      const found = attempt(() => byEntryState(frame, state));
      if (found && found.returnAddress === address) return found;
    }
  }
  return undefined;
}

/** Whether the call before a return address is of code that cannot get to this frame's counter.
 * The address is then one that an earlier call has left behind. */
function isLeftOver(frame: MachineFrame, { returnAddress }: Found): boolean {
  const calls = callsBefore({ linker: frame.stack.program.linker }, returnAddress);
  const leadsElsewhere = ({ target }: Flow): boolean => {
    const analysis = analysisOfCallee(frame, target);
    return !!analysis && reachedOrDispatched(analysis, frame).length === 0;
  };
  return calls.length > 0 && calls.every(leadsElsewhere);
}

function linkOf(method: string, { cfa, rules, returnAddress }: Found, isGuess: boolean): Link {
  return { method, isGuess, cfa, returnAddress, registers: { rules, isSignalFrame: false } };
}

function isCandidate(frame: MachineFrame, address: bigint): boolean {
  const module = frame.stack.program.linker.moduleAt(address);
  return !!module?.code(module.linked(address), 1) && couldReturnTo(frame, address);
}

/** The words above the stack pointer that could be return addresses, each with its own address. */
function* candidates(frame: MachineFrame): Generator<[bigint, bigint]> {
  const { machine, memory } = frame.stack.program;
  const { link, wordSize, stackBias = 0 } = machine;
  const offset = BigInt(link?.offset ?? 0);
  // Only the innermost frame is sure to have its link register.
  const inLink = link && attempt(() => frame.register(link.register) + offset);
  if (inLink && isCandidate(frame, inLink)) yield [inLink, frame.sp - BigInt(wordSize)];
  const stride = BigInt(link ? wordSize : Math.min(wordSize, machine.alignLimit));
  let at = frame.sp + BigInt(stackBias);
  for (let i = 0; i < SEARCH_LIMIT; i++) {
    const word = attempt(() => memory.word(at));
    if (word === undefined) return; // the end of the stack
    if (isCandidate(frame, word + offset)) yield [word + offset, at - BigInt(stackBias)];
    at += stride;
  }
}

/** The first few possible return addresses. A function with a register window keeps its own in
 * another register than the one it was passed in. */
function* nearestCandidates(frame: MachineFrame): Generator<bigint> {
  const { link, window } = frame.stack.program.machine;
  const moved = link && window?.moved[link.register];
  const inWindow = moved && attempt(() => frame.register(moved) + BigInt(link.offset ?? 0));
  if (inWindow && isCandidate(frame, inWindow)) yield inWindow;
  let count = 0;
  for (const [address] of candidates(frame)) {
    yield address;
    if (++count === CANDIDATE_LIMIT) return;
  }
}

/** What `find` gives, if that is a frame further up the stack with a possible return address. A
 * wrong analysis may lead to memory that cannot be read, and then gives nothing. */
function checked(frame: MachineFrame, find: () => Found | undefined): Found | undefined {
  const found = attempt(find);
  const isSound = found && found.cfa >= frame.sp && couldReturnTo(frame, found.returnAddress);
  return isSound ? found : undefined;
}

/** After a call through a null or wild pointer, the frame is as it is at a function's entry. */
function outsideCode(frame: MachineFrame): Link | undefined {
  const { program } = frame.stack;
  const { site, pc } = frame;
  if (frame.isCalling) return undefined;
  const atEntry = (): State => analysisFrom(program.linker, pc, undefined).before.get(pc) as State;
  const found = checked(frame, () => byEntryState(frame, atEntry()));
  if (!found) return undefined;
  // Readable memory that did not fault may be generated code, with a frame of its own.
  const mayBeCode =
    !site.module && !!attempt(() => program.memory.fetch('c', pc, 1)) && !program.hasFaultedAt(pc);
  return linkOf('fsize', found, mayBeCode);
}

/** By the nearest place before the counter that will do for the start of its function. A block that
 * ends in a switch's jump looks like a whole function, so one that gives `byJump` is passed
 * over. */
function byPossibleStart(frame: MachineFrame, byJump?: Found): Found | undefined {
  const { linker } = frame.stack.program;
  const { site, pc } = frame;
  for (const start of cached(starts, site, () => replayable(possibleStarts(linker, pc)))) {
    const analysis = analysisFrom(linker, start, undefined);
    if (beganWithin(linker, analysis)) continue;
    for (const state of reachedOrDispatched(analysis, frame)) {
      const found = checked(frame, () => byEntryState(frame, state));
      if (found && found.cfa !== byJump?.cfa && !isLeftOver(frame, found)) return found;
    }
  }
  return undefined;
}

/** The function's start may be the target of a call that is on the stack. Failing that there are
 * only guesses. `byReturn` and `byJump` are those from paths out of the function. */
function withoutSymbol(frame: MachineFrame, byReturn?: Found, byJump?: Found): Link | undefined {
  const byCall = (states: States): Found | undefined => {
    for (const address of nearestCandidates(frame)) {
      const found = byCallee(frame, address, states);
      if (found) return found;
    }
    return undefined;
  };
  const certain = byCall(reached);
  if (certain) return linkOf('fsize', certain, false);
  const ifCurrent = (found?: Found) => (found && !isLeftOver(frame, found) ? found : undefined);
  const guess =
    ifCurrent(byReturn) ??
    byCall(reachedOrDispatched) ??
    byPossibleStart(frame, byJump) ??
    ifCurrent(byJump);
  return guess && linkOf('fsize', guess, true);
}

export function fsize(frame: MachineFrame): Link | undefined {
  const { linker } = frame.stack.program;
  const { site, pc, isCalling } = frame;
  if (!site.module?.code(site.linked, 1)) return outsideCode(frame);
  const byState = (each: State): Found | undefined =>
    checked(frame, () => byEntryState(frame, each));

  // From the function's start, if that is known and leads here.
  const { start, extent } = functionAt(site) ?? {};
  const analysis = start === undefined ? undefined : analysisFrom(linker, start, extent);
  const state = analysis && stateIn(analysis, frame);
  const exact = state && byState(state);
  if (exact) return linkOf('fsize', exact, false);

  // From here on to a return.
  let byReturn: Found | undefined;
  let byJump: Found | undefined;
  const paths = cached(leavings, site, () => replayable(toReturn(linker, pc, extent, isCalling)));
  for (const leaving of paths) {
    const found = checked(frame, () => byLeaving(frame, leaving));
    const certain = found && (leaving.isDoubtful ? byCallee(frame, found.returnAddress) : found);
    if (certain) return linkOf('fsize', certain, false);
    if (leaving.endsInJump) byJump ??= found;
    else byReturn ??= found;
  }
  if (!analysis) return withoutSymbol(frame, byReturn, byJump);
  const guess = byReturn ?? byJump;

  // Code that only a switch reaches, and that never returns, has the frame that the switch had.
  const dispatched = state ? undefined : analysis.dispatches.map(byState).find(Boolean);
  if (dispatched) {
    const isConfirmed = !!byCallee(frame, dispatched.returnAddress);
    const isDisputed = !!guess && guess.cfa !== dispatched.cfa;
    // A case may end in an indirect tail call, by which time the switch's frame is gone.
    const callsThis = ({ returnAddress }: Found): boolean =>
      callsBefore({ linker }, returnAddress).some(({ target }) => target === start);
    if (guess && !callsThis(dispatched) && callsThis(guess)) return linkOf('fsize', guess, true);
    return linkOf('fsize', dispatched, !isConfirmed && isDisputed);
  }
  return guess && linkOf('fsize', guess, true);
}

/** The nearest return address whose call could have led to this function (Copperman's Fsize+). */
export function search(frame: MachineFrame): Link | undefined {
  const { program } = frame.stack;
  const { linker, machine } = program;
  const start = functionAt(frame.site)?.start;
  const couldLeadHere = (target: bigint | undefined, address: bigint): boolean => {
    if (target === undefined || target === start || linker.siteAt(target).isInStub) return true;
    if (start === undefined)
      return linker.moduleAt(target) === frame.site.module && target <= frame.pc;
    if (byCallee(frame, address)) return true;
    // By way of tail calls. Code that cannot be read leads nowhere.
    return !!attempt(() => fromStart(linker, target, undefined).before.has(start));
  };
  for (const [returnAddress, at] of candidates(frame)) {
    const calls = callsBefore(program, returnAddress);
    if (calls.length > 0 && !calls.some(({ target }) => couldLeadHere(target, returnAddress)))
      continue;
    const rules = new Map(machine.preserved.map((register) => [register, UNKNOWN]));
    return linkOf('search', { cfa: at + BigInt(machine.wordSize), returnAddress, rules }, true);
  }
  return undefined;
}

/** For a frame that a call has just returned to: the stack address that it passed in a register. */
export function argumentAt(frame: MachineFrame, register: number): bigint | undefined {
  const { linker, machine } = frame.stack.program;
  const { start, extent } = functionAt(frame.site) ?? {};
  if (start === undefined) return undefined;
  const state = analysisFrom(linker, start, extent).passed.get(frame.pc);
  const value = state && valueIn(state, register);
  if (!state || !value) return undefined;
  const anchor = [machine.sp, machine.fp].find((each) => valueIn(state, each)?.base === value.base);
  if (anchor === undefined) return undefined;
  return frame.register(anchor) + BigInt(value.offset - (valueIn(state, anchor)?.offset ?? 0));
}
