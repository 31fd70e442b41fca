// `finish` for an inlined function, which has no return address to run to.

import { settle } from '../../base/pending.ts';
import type { Site, SiteStatement } from '../../symbols/site.ts';
import type { Scope } from '../../symbols/table/scope.ts';
import { exitsFrom, frontier, statementsUntil } from '../machine/exits.ts';
import type { Frame } from '../stack/frame.ts';
import type { MachineFrame } from '../stack/machine-frame.ts';
import { AT_INSTRUCTION, onArrival, type Presentation } from '../stack/presentation.ts';
import { frameAddress, type Mover, UNLIMITED } from './mover.ts';

/** It has finished when a statement outside it begins, or when control has left its code and none
 * of its statements is still to come. */
export async function finishInlined(
  mover: Mover,
  frame: Frame,
  body: Scope,
): Promise<Presentation> {
  const { machine } = frame;
  const { linker } = mover.process;
  const cfa = await settle(() => machine.cfa());
  const callers = machine.site.layers(frame.view).map((layer) => layer.body);
  const isInside = ({ layers }: SiteStatement): boolean =>
    layers.some((layer) => layer.body === body);
  const firstOutside = (site: Site, passed = -1): SiteStatement | undefined =>
    site.statements().find((each) => each.view > passed && !each.idle && !isInside(each));

  const hasMoreToCome = (site: Site): boolean => {
    const stretch = statementsUntil(linker, site, (each) => each.statements().length > 0);
    const firsts = frontier(linker, site.address, stretch)?.flatMap((address) =>
      linker.siteAt(address).statements().slice(0, 1),
    );
    return !!firsts?.some(isInside);
  };

  const leaveCode = ({ site, pc, sp, link }: MachineFrame): (() => Promise<void>) => {
    const untilOutside = statementsUntil(linker, site, (each) => !!firstOutside(each));
    const has = (address: bigint): boolean =>
      untilOutside.has(address) && body.covers(site.module?.linked(address) ?? 0);
    const exits = link && !link.isGuess && exitsFrom(linker, pc, { has });
    if (!exits) return () => mover.step(pc, pc + 1n, UNLIMITED);
    return () => mover.runTo(exits, sp, (now) => (frameAddress(now) ?? cfa) >= cfa);
  };

  const decide = (top: MachineFrame, passed: number): Presentation | (() => Promise<void>) => {
    const { site } = top;
    const depth = frameAddress(top) ?? cfa;
    const isElsewhere = site.procedure() !== machine.site.procedure();
    const caller = (depth < cfa || (depth === cfa && isElsewhere)) && top.stack.returnsTo(top);
    if (caller) return () => mover.returnTo(caller);
    if (depth > cfa || isElsewhere || mover.hasJumped) return onArrival(site);
    const outside = firstOutside(site, passed);
    if (outside) {
      const hidden = outside.layers.findIndex((layer) => callers.includes(layer.body));
      return { hidden, view: outside.view };
    }
    return body.covers(site.linked) || hasMoreToCome(site) ? leaveCode(top) : AT_INSTRUCTION;
  };

  if (machine.callee) await mover.returnTo(machine);
  let passed = machine.callee ? -1 : (frame.view ?? Number.POSITIVE_INFINITY);
  for (;;) {
    const decision = await mover.inspect((top) => decide(top, passed));
    if (typeof decision !== 'function') {
      await mover.passViews(decision.view);
      return decision;
    }
    await decision();
    passed = -1;
  }
}
