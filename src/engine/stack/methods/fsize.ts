// Finding a caller from the machine code alone: the methods `fsize` and `search`.

import { attempt } from '../../../base/errors.ts';
import { cached, replayable } from '../../../base/lazy.ts';
import type { Linker } from '../../../symbols/linker.ts';
import type { Site } from '../../../symbols/site.ts';
import { callsBefore } from '../../machine/code.ts';
import { type Analysis, type Extent, fromStart, type Leaving, toReturn } from '../analysis/flow.ts';
import { byEntryState, byLeaving, type Found, UNKNOWN } from '../analysis/numbers.ts';
import { type State, valueIn } from '../analysis/state.ts';
import type { Link, MachineFrame } from '../machine-frame.ts';
import { signalLayout } from './signal-frames.ts';

/** Words of stack that a search looks at, and the callers in them whose callees it will analyse. */
const [SEARCH_LIMIT, CANDIDATE_LIMIT] = [20_000, 12];

/** A function, with the part of it that the compiler has set aside as cold. */
function functionAt(site: Site): { start: bigint; extent: Extent } | undefined {
  const { module } = site;
  const own = site.symbol();
  if (!module || !own?.size || site.isInStub) return undefined;
  const name = own.name.replace(/\.cold(\.\d+)?$/, '');
  const nearest = (wanted: string) => module.symbolsNamed(wanted);
  const parts = [own, ...(name === own.name ? nearest(`${name}.cold`) : nearest(name))];
  const extent = (address: bigint): boolean =>
    parts.some(
      (part) =>
        module.linked(address) >= part.address && module.linked(address) < part.address + part.size,
    );
  const start = name === own.name ? own : parts[1];
  return start && { start: module.loaded(start.address), extent };
}

const analyses = new WeakMap<Site, Analysis>();

const leavings = new WeakMap<Site, Iterable<Leaving>>();

const analysisFrom = (linker: Linker, start: bigint, extent: Extent): Analysis =>
  cached(analyses, linker.siteAt(start), () => fromStart(linker, start, extent));

function stateIn(
  { before, during }: Analysis,
  { pc, isCalling, stack }: MachineFrame,
): State | undefined {
  return isCalling
    ? during.get(pc)
    : (before.get(pc) ?? (stack.program.machine.hasDelaySlots ? before.get(pc - 4n) : undefined));
}

const returnPlaces = new WeakMap<Site, boolean>();

export function couldReturnTo(frame: MachineFrame, address: bigint): boolean {
  const { program } = frame.stack;
  if (program.calls.some(({ returnAddress }) => returnAddress === address)) return true;
  const site = program.linker.siteAt(address);
  const look = (): boolean =>
    callsBefore(program, address).length > 0 || signalLayout(program, address) !== undefined;
  return site.module ? cached(returnPlaces, site, look) : look();
}

/** What the function that was called from before `address` makes of this frame, if it gets here. */
function byCallee(frame: MachineFrame, address: bigint): Found | undefined {
  const { linker } = frame.stack.program;
  for (const { target } of callsBefore({ linker }, address)) {
    const state =
      target !== undefined &&
      linker.moduleAt(target) === frame.site.module &&
      stateIn(analysisFrom(linker, target, functionAt(linker.siteAt(target))?.extent), frame);
    const found = state && attempt(() => byEntryState(frame, state));
    if (found && found.returnAddress === address) return found;
  }
  return undefined;
}

function linkOf(method: string, { cfa, rules, returnAddress }: Found, isGuess: boolean): Link {
  return { method, isGuess, cfa, returnAddress, registers: { rules, isSignalFrame: false } };
}

/** The words above the stack pointer that could be return addresses, each with its own address. */
function* candidates(frame: MachineFrame): Generator<[bigint, bigint]> {
  const { machine, memory, linker } = frame.stack.program;
  const { link, wordSize, stackBias = 0 } = machine;
  const offset = BigInt(link?.offset ?? 0);
  const isCandidate = (address: bigint): boolean =>
    !!linker.moduleAt(address)?.code(linker.moduleAt(address)?.linked(address) ?? 0, 1) &&
    couldReturnTo(frame, address);
  const inLink = link && attempt(() => frame.register(link.register) + offset);
  if (inLink && isCandidate(inLink)) yield [inLink, frame.sp - BigInt(wordSize)];
  for (
    let [i, at] = [0, frame.sp + BigInt(stackBias)];
    i < SEARCH_LIMIT;
    i++, at += BigInt(machine.link ? wordSize : Math.min(wordSize, machine.alignLimit))
  ) {
    const word = attempt(() => memory.word(at));
    if (word === undefined) return;
    if (isCandidate(word + offset)) yield [word + offset, at - BigInt(stackBias)];
  }
}

export function fsize(frame: MachineFrame): Link | undefined {
  const { program } = frame.stack;
  const { linker } = program;
  const { site, pc, isCalling } = frame;
  const checked = (find: () => Found | undefined): Found | undefined => {
    const found = attempt(find);
    return found && found.cfa >= frame.sp && couldReturnTo(frame, found.returnAddress)
      ? found
      : undefined;
  };
  if (!site.module?.code(site.linked, 1)) {
    // After a call through a null or wild pointer, nothing has been pushed.
    const found = isCalling
      ? undefined
      : checked(() =>
          byEntryState(frame, analysisFrom(linker, pc, undefined).before.get(pc) as State),
        );
    return (
      found &&
      linkOf(
        'fsize',
        found,
        !site.module &&
          !!attempt(() => program.memory.fetch('c', pc, 1)) &&
          !program.hasFaultedAt(pc),
      )
    );
  }
  const { start, extent } = functionAt(site) ?? {};
  const analysis = start === undefined ? undefined : analysisFrom(linker, start, extent);
  const state = analysis && stateIn(analysis, frame);
  const exact = state && checked(() => byEntryState(frame, state));
  if (exact) return linkOf('fsize', exact, false);

  let guess: Found | undefined;
  for (const leaving of cached(leavings, site, () =>
    replayable(toReturn(linker, pc, extent, isCalling)),
  )) {
    const found = checked(() => byLeaving(frame, leaving));
    const certain = found && (leaving.isDoubtful ? byCallee(frame, found.returnAddress) : found);
    if (certain) return linkOf('fsize', certain, false);
    guess ??= found;
  }
  // Code that only a switch reaches, and that never returns, has the frame that the switch had.
  const dispatched = state
    ? undefined
    : analysis?.dispatches.map((each) => checked(() => byEntryState(frame, each))).find(Boolean);
  if (dispatched)
    return linkOf(
      'fsize',
      dispatched,
      !byCallee(frame, dispatched.returnAddress) && !!guess && guess.cfa !== dispatched.cfa,
    );
  let tried = 0;
  for (const [address] of analysis ? [] : candidates(frame)) {
    const found = byCallee(frame, address);
    if (found) return linkOf('fsize', found, false);
    if (++tried === CANDIDATE_LIMIT) break;
  }
  return guess && linkOf('fsize', guess, true);
}

/** Copperman's Fsize+: the nearest return address whose call could have led to this function. */
export function search(frame: MachineFrame): Link | undefined {
  const { program } = frame.stack;
  const { linker, machine } = program;
  const start = functionAt(frame.site)?.start;
  const couldLeadHere = (target: bigint | undefined, address: bigint): boolean => {
    if (target === undefined || target === start || linker.siteAt(target).isInStub) return true;
    return start === undefined
      ? linker.moduleAt(target) === frame.site.module && target <= frame.pc
      : !!byCallee(frame, address) ||
          !!attempt(() => fromStart(linker, target, undefined).before.has(start));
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
  const state =
    start === undefined ? undefined : analysisFrom(linker, start, extent).passed.get(frame.pc);
  const value = state && valueIn(state, register);
  const anchor = [machine.sp, machine.fp].find(
    (each) => state && valueIn(state, each)?.base === value?.base,
  );
  if (!state || !value || anchor === undefined) return undefined;
  return frame.register(anchor) + BigInt(value.offset - (valueIn(state, anchor)?.offset ?? 0));
}
