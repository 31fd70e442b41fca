// Where a library's code can lead back to the user's, so that `step` can run through the library
// at full speed, and still stop in a lambda, a comparison or a constructor that it calls.

import { attempt } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { runtimeOf } from '../../languages/runtimes.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Layer, Site } from '../../symbols/site.ts';
import { flowAt } from '../machine/code.ts';
import type { Settings } from '../settings/settings.ts';
import type { Frame } from '../stack/frame.ts';
import type { MachineFrame } from '../stack/machine-frame.ts';
import type { Presentation } from '../stack/presentation.ts';
import { Departure, type Manner } from './departure.ts';
import type { Mover } from './mover.ts';

/** The search ends after this many instructions, and goes on when the thread gets that far. */
const INSTRUCTION_LIMIT = 20_000;

/** A transfer that has been followed this often in one step, and never to the user's code, is
 * passed from then on. Each time costs a stop, and it may be in a long loop. */
const FOLLOW_LIMIT = 25;

/** What a step does at an address: it may end there, goes through it, or will not look into it. */
type Ground = 'user' | 'library' | 'opaque';

/** The places that control can first reach from some starts: in the user's code, or at a transfer
 * whose target is not known until the thread is there. Returns are not followed, so the starts must
 * include where each frame of the library will go on. */
function waysToUser(linker: Linker, starts: bigint[], groundAt: (site: Site) => Ground): bigint[] {
  const ways = new Set<bigint>();
  const seen = new Set(starts);
  let count = 0;
  for (const address of seen) {
    const site = linker.siteAt(address);
    const ground = groundAt(site);
    const flow = ground === 'library' ? attempt(() => flowAt({ linker }, address)) : undefined;
    const isTooFar = ++count > INSTRUCTION_LIMIT;
    if (ground === 'user' || (flow && isTooFar)) ways.add(address);
    if (!flow || ways.has(address)) continue;
    const { kind, target, isConditional, size } = flow;
    const isTransfer = kind === 'call' || kind === 'jump';
    if (target !== undefined) seen.add(target);
    else if (isTransfer) ways.add(address);
    const next = address + BigInt(size);
    const goesOn = kind === 'next' || kind === 'call' || isConditional;
    // A call that never returns may be its function's last instruction.
    if (goesOn && site.procedure()?.covers(site.linked + size)) seen.add(next);
  }
  return [...ways];
}

/** What a step from a frame avoids: its language's standard library, unless it starts in that. */
export function libraryAvoidance(
  { skipsLibrary }: Settings,
  { machine, layer }: Frame,
): Pick<Manner, 'hasLibrary' | 'avoids'> {
  const runtime = runtimeOf(machine.site.unit()?.language);
  const avoids = ({ body, place }: Layer): boolean =>
    !!runtime?.isLibrary(body.name, (body.place ?? place)?.file ?? '');
  const hasLibrary = skipsLibrary && !!runtime && !(layer && avoids(layer));
  return { hasLibrary, avoids: hasLibrary ? avoids : () => false };
}

/** For one step. */
export class Callbacks {
  /** How often the thread has been stopped at each way. */
  private readonly followed = new Map<bigint, number>();

  constructor(
    private readonly mover: Mover,
    private readonly manner: Manner,
    private readonly hasSource: (site: Site) => boolean,
  ) {}

  /** In a function of the library: a statement of the user's that has been inlined there. */
  callbackAt(site: Site): Presentation | undefined {
    return new Departure(this.manner, site.layers().slice(-1), undefined).endIn(site);
  }

  private groundAt(site: Site): Ground {
    const { manner } = this;
    if (site.isInStub) {
      const [own] = this.mover.process.linker.ranks();
      return own.length > 1 ? 'user' : 'opaque';
    }
    const [outermost] = site.layers().slice(-1);
    if (!outermost || !this.hasSource(site) || manner.skips(outermost)) return 'opaque';
    return !manner.avoids(outermost) || this.callbackAt(site) ? 'user' : 'library';
  }

  /** Runs until control is back in a caller; or for `step`, until it may be leaving the library. */
  async leaveFor(caller: MachineFrame, top: MachineFrame): Promise<void> {
    const { mover, manner, followed } = this;
    if (!manner.into || !manner.hasLibrary) return mover.returnTo(caller);
    const frames = [caller];
    for (const { callee } of frames) if (callee) frames.push(callee);
    const starts = frames
      .slice(1)
      .filter(({ site, isTail }) => !isTail && site.layers().slice(-1).some(manner.avoids))
      .map(({ pc }) => pc);
    const ways = waysToUser(mover.process.linker, starts, (site) => this.groundAt(site)).filter(
      (address) => (followed.get(address) ?? 0) < FOLLOW_LIMIT,
    );
    if (ways.length === 0) return mover.returnTo(caller);
    if (ways.includes(top.pc)) return mover.step();
    const sp = await settle(() => caller.sp);
    await mover.runTo([caller.pc, ...ways], sp, (now) => now.pc !== caller.pc || now.sp >= sp);
    followed.set(mover.last.pc, (followed.get(mover.last.pc) ?? 0) + 1);
  }
}
