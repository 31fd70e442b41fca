// What call-site information adds to a stack: the frames that tail calls removed, and the values
// that arguments had on entry. Both are given only when they cannot be otherwise.

import { attempt, Unavailable } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Site } from '../../symbols/site.ts';
import type { CallSite, Procedure } from '../../symbols/table/procedure.ts';
import type { MachineFrame } from './machine-frame.ts';

/** Functions looked at in a search for chains of tail calls. */
const SEARCH_LIMIT = 500;
/** Entry values that may depend on one another, each in the next caller. */
const DEPTH_LIMIT = 40;

export interface TailCall {
  procedure: Procedure;
  site: CallSite;
}

function directTarget(linker: Linker, { unit }: Procedure, site: CallSite): bigint | undefined {
  const { callee, calleeEntry } = site;
  if (calleeEntry !== undefined) return linker.loaded(unit, calleeEntry);
  if (callee === undefined) return undefined;
  const [local, other] = unit.entries('copies', callee);
  if (local !== undefined && other === undefined) return linker.loaded(unit, local);
  const [own] = unit.binary.symbolsNamed(callee);
  if (own) return own.kind === 'function' ? linker.loaded(unit, own.address) : undefined;
  const found = linker.linkerSymbol(callee);
  return found?.symbol.kind === 'function' ? found.module.loaded(found.symbol.address) : undefined;
}

const siteIndexes = new WeakMap<Procedure, Map<number | undefined, CallSite>>();

/** The call that a frame is making. */
function siteOf({ site, pc, isCalling }: MachineFrame): CallSite | undefined {
  const procedure = site.procedure();
  if (!procedure || !site.module) return undefined;
  // A call is listed by its return address, and clang's tail call by its own address, negated.
  const index = (): Map<number | undefined, CallSite> =>
    new Map(procedure.calls().map((call) => [call.after ?? -(call.jump ?? 0), call]));
  const linked = site.module.linked(pc);
  return cached(siteIndexes, procedure, index).get(isCalling ? linked : -linked);
}

function targetOf(frame: MachineFrame, site: CallSite): bigint | undefined {
  const { linker } = frame.stack.program;
  const procedure = frame.site.procedure();
  // An indirect call's target may have been in a register that is now lost.
  if (site.target) return attempt(() => site.target?.value(frame.memory));
  return procedure && directTarget(linker, procedure, site);
}

/** Every chain of tail calls from one function to another; undefined if some cannot be followed. */
function chains(linker: Linker, from: bigint, to: bigint): TailCall[][] | undefined {
  const found: TailCall[][] = [];
  let budget = SEARCH_LIMIT;
  const search = (start: bigint, chain: TailCall[]): boolean => {
    const procedure = linker.siteAt(start).procedure();
    if (!procedure || budget-- < 0) return false;
    return procedure.calls().every((site) => {
      if (!site.isTail || chain.some((call) => call.site === site)) return true;
      const target = directTarget(linker, procedure, site);
      const longer = [...chain, { procedure, site }];
      if (target === to) found.push(longer);
      return target === to || (target !== undefined && search(target, longer));
    });
  };
  return search(from, []) ? found : undefined;
}

/** By the caller's site, since a chain may pass through libraries that only its process has. */
const knownChains = new WeakMap<Site, Map<string, TailCall[]>>();

/** The tail calls that certainly came between a caller and its callee, the innermost first. */
export function tailCalls(caller: MachineFrame, callee: MachineFrame): TailCall[] {
  const site = caller.isCalling ? siteOf(caller) : undefined;
  const from = site && targetOf(caller, site);
  const to = callee.site.functionStart;
  if (!site || from === undefined || to === undefined || from === to) return [];
  const known = cached(knownChains, caller.site, () => new Map<string, TailCall[]>());
  return cached(known, `${from} ${to}`, () => {
    const [first = [], ...others] = chains(caller.stack.program.linker, from, to) ?? [];
    const agreed = (index: number): boolean =>
      others.every((chain) => chain.at(index)?.site === first.at(index)?.site);
    // Only the calls that every chain begins or ends with are certain.
    let outer = 0;
    let inner = 0;
    while (outer < first.length && agreed(outer)) outer++;
    while (outer + inner < first.length && agreed(-1 - inner)) inner++;
    return [...first.slice(0, outer), ...first.slice(first.length - inner)].reverse();
  });
}

const reentrant = new WeakMap<Site, boolean>();

/** If it can, its caller's arguments need not be those that it was last entered with. */
const mayTailCallItself = (linker: Linker, start: bigint): boolean =>
  cached(reentrant, linker.siteAt(start), () => chains(linker, start, start)?.length !== 0);

/** How many entry values are being worked out, one within another. */
let depth = 0;

/** What a register or a parameter held when the frame was entered, by its caller's call site. */
export function entryValue(
  frame: MachineFrame,
  key: { register: number } | { parameter: number },
): bigint {
  const caller = frame.stack.callerOf(frame);
  const procedure = frame.site.procedure();
  const site = caller && siteOf(caller);
  const argument = site?.arguments.find((each) =>
    'register' in key ? each.register === key.register : each.parameter === key.parameter,
  );
  if (!caller || !procedure || !site || !argument?.value || depth >= DEPTH_LIMIT) {
    throw new Unavailable('optimized out');
  }
  depth++;
  try {
    const { linker } = frame.stack.program;
    const start = linker.loaded(procedure.unit, procedure.entry);
    if (targetOf(caller, site) !== start || mayTailCallItself(linker, start)) {
      throw new Unavailable('optimized out');
    }
    return argument.value.value(caller.surviving(true) ?? caller.memory);
  } finally {
    depth--;
  }
}
