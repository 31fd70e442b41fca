// One move towards the end of a line: as far as the program can go without passing a place at which
// the step might end.

import { partitionPoint } from '../../base/bytes.ts';
import { settle } from '../../base/pending.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Site } from '../../symbols/site.ts';
import type { Procedure } from '../../symbols/table/procedure.ts';
import { exitsFrom, lineExits, type Stretch, statementsUntil } from '../machine/exits.ts';
import type { MachineFrame } from '../stack/machine-frame.ts';
import type { Departure, Manner } from './departure.ts';
import { frameAddress, type Mover, UNLIMITED } from './mover.ts';

/** Two ways to make the move: running to traps, or having the wire step while within a range. */
interface Route {
  exits(): bigint[] | undefined;
  range(): bigint[];
}

/** gcc splits the later part of a function off as `f.part.0`, which `f` then calls. */
export function isRestOfFunction(site: Site, { layers }: Departure): boolean {
  const [, name] = /^([^.]+)\.part\.\d/.exec(site.symbol()?.name ?? '') ?? [];
  const body = layers[0]?.body;
  return !!name && name === (body?.linkerName ?? body?.name);
}

/** Unoptimised code keeps each line's instructions together. */
function plainRoute(linker: Linker, site: Site, { into, byPoint }: Manner): Route {
  const range = byPoint ? undefined : site.unit()?.lines.lineRange(site.linked);
  const [low, high] = range?.map((address) => site.module?.loaded(address)) ?? [];
  if (low === undefined || high === undefined) return { exits: () => undefined, range: () => [] };
  return {
    exits: () => lineExits(linker, site, low, high),
    range: () => (into ? [low, high] : []),
  };
}

/** As a range, so that one which repeats is stepped to its end. */
const oneInstruction = ({ address }: Site): bigint[] => [address, address + 1n];

/** The unbroken run of a stretch's code around a site. */
function runAround(site: Site, procedure: Procedure, stretch: Stretch): bigint[] {
  const { linked, address, module } = site;
  const whole = procedure.ranges().find(([low, high]) => linked >= low && linked < high);
  if (!module || !whole || !stretch.has(address)) return oneInstruction(site);
  const marks = procedure.statementAddresses();
  const nearestEnd = (from: number, by: number): number | undefined => {
    for (let i = from, mark = marks[i]; mark !== undefined; i += by, mark = marks[i]) {
      if (mark < whole[0] || mark >= whole[1]) return undefined;
      if (!stretch.has(module.loaded(mark))) return mark;
    }
    return undefined;
  };
  const next = partitionPoint(marks.length, (i) => (marks[i] ?? 0) <= linked);
  // The entry is left out, so that a recursive call is noticed.
  const low = (nearestEnd(next - 1, -1) ?? whole[0]) + 1;
  return [low, nearestEnd(next, 1) ?? whole[1]].map((bound) => module.loaded(bound));
}

/** Optimised code mixes the instructions of lines, so only the beginnings of statements count. */
function optimisedRoute(
  linker: Linker,
  site: Site,
  procedure: Procedure,
  { into }: Manner,
  line: Departure,
): Route {
  const stretch: Stretch = {
    ...statementsUntil(linker, site, (each) => !!line.endIn(each)),
    endsAtCall: ({ target }) =>
      into || (target !== undefined && isRestOfFunction(linker.siteAt(target), line)),
  };
  return {
    exits: () => exitsFrom(linker, site.address, stretch),
    range: () => (into ? runAround(site, procedure, stretch) : oneInstruction(site)),
  };
}

/** `cfa` is that of the activation that is being stepped. */
export async function leaveLine(
  mover: Mover,
  top: MachineFrame,
  manner: Manner,
  line: Departure,
  cfa: bigint | undefined,
): Promise<void> {
  const { site } = top;
  const { linker } = mover.process;
  const procedure = site.procedure();
  const route = procedure?.isOptimized
    ? optimisedRoute(linker, site, procedure, manner, line)
    : plainRoute(linker, site, manner);
  const isFrameKnown = await settle(() => !!top.link && !top.link.isGuess);
  // The library's inlined loops may be long, so `step` runs too, as far as the next call.
  const hasLibrary = !!procedure?.isOptimized && manner.hasLibrary;
  const mayRun = (!manner.into || hasLibrary) && isFrameKnown && cfa !== undefined;
  const exits = mayRun ? route.exits() : undefined;
  if (mayRun && exits) {
    // Recursive calls reach the same traps, and are told by their frame addresses.
    const sp = await settle(() => top.sp);
    return mover.runTo(exits, sp, (now) => (frameAddress(now) ?? cfa) >= cfa);
  }
  const [low, high] = mayRun && hasLibrary ? oneInstruction(site) : route.range();
  return low === undefined ? mover.step() : mover.step(low, high, UNLIMITED);
}
