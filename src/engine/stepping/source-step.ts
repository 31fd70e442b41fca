// `next` and `step`: on to another line, through inlined code, stubs and code without source.

import { attempt } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { Layer, Site, SiteStatement } from '../../symbols/site.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { pastMask } from '../machine/entry-masks.ts';
import { between, exitsFrom } from '../machine/exits.ts';
import type { Settings } from '../settings/settings.ts';
import type { Sources } from '../settings/sources.ts';
import type { Frame } from '../stack/frame.ts';
import type { MachineFrame } from '../stack/machine-frame.ts';
import { onArrival, type Presentation } from '../stack/presentation.ts';
import type { Debuggee } from '../target/debuggee.ts';
import { Callbacks, libraryAvoidance } from './callbacks.ts';
import { Departure, type Manner } from './departure.ts';
import { tailAt } from './joins.ts';
import { isRestOfFunction, leaveLine } from './leaving.ts';
import { frameAddress, type Mover, UNLIMITED } from './mover.ts';

export interface SourceNeeds {
  settings: Settings;
  sources: Sources;
  debuggee: Debuggee;
}

/** The activation and the line that the step is leaving. */
interface Anchor {
  cfa: bigint | undefined;
  /** Of its function. */
  start: bigint | undefined;
  line: Departure;
  /** The step has entered this activation, and ends when the prologue does. */
  isEntered?: boolean;
}

type Move = () => Promise<void>;

/** Either how to show the stop, or the move to make next. */
type Decision = Presentation | Move;

/** A system library counts only if its source is at hand. */
export function hasSource({ debuggee: { linker }, sources }: SourceNeeds, site: Site): boolean {
  const { module } = site;
  const row = site.row();
  if (!row || !module) return false;
  return module === linker.main || module.hasOwnDebugInfo || !!sources.locate(row.file, module);
}

/** Only the source tells `int n;`, which unoptimised code has no stop for, from a declaration whose
 * initialiser was optimised away. */
function doesNothing(
  { sources }: SourceNeeds,
  { idle, place }: SiteStatement,
  site: Site,
): boolean {
  if (idle !== 'declaration') return idle === 'head';
  // Without the source, the debug information's word is taken for it.
  const text = attempt(() => sources.read(place.file, site.module))?.lines[place.line - 1];
  return text === undefined || /^[^=;]*;/.test(text);
}

export class SourceStep {
  private readonly manner: Manner;
  private readonly callbacks: Callbacks;
  private anchor: Anchor;
  /** A signal handler has just returned. The interrupted code may lie on another stack, so its
   * frame address cannot be compared with the anchor's. */
  private isBackFromHandler = false;

  constructor(
    private readonly parts: SourceNeeds,
    private readonly mover: Mover,
    into: boolean,
  ) {
    this.manner = {
      into,
      byPoint: parts.settings.stepBy === 'point',
      passes: (statement, site) => doesNothing(parts, statement, site),
      skips: ({ body, place }) =>
        parts.settings.skips.covers(body.name, (body.place ?? place)?.file),
      hasLibrary: false,
      avoids: () => false,
      tailAt: (site) => tailAt(parts.debuggee.linker, site),
    };
    this.callbacks = new Callbacks(mover, this.manner, (site) => hasSource(parts, site));
    const line = new Departure(this.manner, [], undefined);
    this.anchor = { cfa: undefined, start: undefined, line };
  }

  private anchorAt(frame: MachineFrame, layers: Layer[], place: SourcePlace | undefined): Anchor {
    const line = new Departure(this.manner, layers, place);
    return { cfa: frameAddress(frame), start: frame.site.functionStart, line };
  }

  /** Steps from a frame, and gives how the place that it ends at is to be shown. */
  async from(frame: Frame): Promise<Presentation> {
    const { mover } = this;
    Object.assign(this.manner, libraryAvoidance(this.parts.settings, frame));
    const first = await settle(() => this.begin(frame));
    const end = await mover.endingBy(
      (top) => {
        const decision = this.decide(top);
        return typeof decision === 'function' ? undefined : decision.view;
      },
      async () => {
        let decision = first;
        while (typeof decision === 'function') {
          await decision();
          decision = await mover.inspect((top) => this.decide(top));
        }
        return decision;
      },
    );
    await mover.passViews(end.view);
    return end;
  }

  /** The first decision, from the frame that the user is looking at. */
  private begin(frame: Frame): Decision {
    const { mover, manner } = this;
    const { machine, view } = frame;
    const layers = machine.site.layers(view);
    const hidden = frame.layer ? layers.indexOf(frame.layer) : 0;
    this.anchor = this.anchorAt(machine, layers.slice(hidden), frame.place);
    if (machine.callee) return () => mover.returnTo(machine);
    if (manner.into && mover.hasSignalDue) return () => this.intoHandler(machine);
    const entered = layers.slice(0, hidden).findLastIndex((layer) => !manner.avoids(layer));
    const call = layers[entered];
    if (manner.into && frame.index === 0 && call && !manner.skips(call))
      return { hidden: entered, view };
    if (!hasSource(this.parts, machine.site)) return this.decide(machine);
    const end = view === undefined ? undefined : this.anchor.line.endAfter(machine.site, view);
    return end ?? this.onward(machine, this.anchor);
  }

  /** What to do after a move. It changes nothing itself, so it also serves to ask whether the step
   * would end at a breakpoint's address. */
  private decide(top: MachineFrame): Decision {
    const { anchor, mover } = this;
    if (mover.hasJumped && this.isUsers(top.site)) return this.onArrival(top.site);
    const cfa = frameAddress(top);
    const isOtherFunction = top.site.functionStart !== anchor.start;
    const isKnown = cfa !== undefined && anchor.cfa !== undefined && !top.link?.isGuess;
    const isDeeper = isKnown
      ? cfa < (anchor.cfa ?? 0n) || (cfa === anchor.cfa && isOtherFunction)
      : isOtherFunction && top.site.functionStart === top.pc;
    if (isDeeper && !mover.hasJumped && !top.isSignalReturn && !this.isBackFromHandler)
      return this.inCall(top);
    if (!hasSource(this.parts, top.site) || top.isSignalReturn) return this.leaveSourceless(top);
    const hasLeft = isOtherFunction || (isKnown && cfa !== anchor.cfa);
    if (hasLeft && !this.isUsers(top.site))
      return this.callbacks.callbackAt(top.site) ?? this.leaveSourceless(top);
    return this.inFrame(top, hasLeft ? this.anchorInCaller(top, top.pc - 1n) : anchor);
  }

  /** Whether a site has source, and is not wholly in a library that the step avoids. */
  private isUsers(site: Site): boolean {
    const layers = site.layers();
    return hasSource(this.parts, site) && (!layers[0] || !layers.every(this.manner.avoids));
  }

  /** It is shown in the innermost of its functions that is not avoided. */
  private onArrival(site: Site): Presentation {
    const { hidden, view } = onArrival(site);
    const own = site
      .layers(view)
      .findIndex((layer, i) => i >= hidden && !this.manner.avoids(layer));
    return { hidden: Math.max(own, hidden), view };
  }

  /** After a return, the step goes on in whatever made the call at `address`. */
  private anchorInCaller(frame: MachineFrame, address: bigint): Anchor {
    const call = this.parts.debuggee.linker.siteAt(address);
    const site = call.procedure() === frame.site.procedure() ? call : frame.site;
    const place = site.procedure()?.isOptimized ? undefined : this.anchor.line.place;
    return this.anchorAt(frame, site.layers(), place);
  }

  /** In the anchor's own activation. */
  private inFrame(top: MachineFrame, anchor: Anchor): Decision {
    const { site } = top;
    const { line } = anchor;
    const end = line.endIn(site);
    if (end) return end;
    if (site.procedure()?.isOptimized) {
      return anchor.isEntered ? onArrival(site) : this.onward(top, anchor);
    }
    // Unoptimised code has many rows for a line, so a step that lands in the middle of one takes
    // that line for its own. Code that belongs to no statement does not move it off its line.
    const layers = site.layers();
    const isInCall = layers.findIndex(({ body }) => body === line.layers[0]?.body) > 0;
    const row = site.row();
    const keepsLine = isInCall || (row?.address === site.linked && anchor === this.anchor);
    return this.onward(top, keepsLine ? anchor : this.anchorAt(top, layers, row));
  }

  private onward(top: MachineFrame, anchor: Anchor): Move {
    return () => {
      this.anchor = anchor;
      this.isBackFromHandler = false;
      return leaveLine(this.mover, top, this.manner, anchor.line, anchor.cfa);
    };
  }

  /** In a function that the line has called or jumped to. */
  private inCall(top: MachineFrame): Decision {
    const { mover, parts, manner } = this;
    const { site, stack } = top;
    const { dynamicLinker } = mover.process.libraries;
    if (manner.into && site.isInStub) return () => this.throughStub(top);
    if (isRestOfFunction(site, this.anchor.line) && site.procedure()) {
      // The function has begun already, so its head is no place to stop.
      const head = site.statements()[0]?.place;
      return this.inFrame(top, this.anchorAt(top, site.layers().slice(-1), head));
    }
    const isSkipped = site.layers().slice(-1).some(manner.skips);
    const isEntered =
      manner.into && site.module !== dynamicLinker && hasSource(parts, site) && !isSkipped;
    const isAvoided = site.layers().slice(-1).some(manner.avoids);
    const end = isEntered && (isAvoided ? this.callbacks.callbackAt(site) : this.enter(top));
    if (end) return end;
    let caller = stack.returnsTo(top);
    while (caller && this.isLibraryCall(caller)) caller = stack.returnsTo(caller);
    const target = caller;
    return () => (target ? this.callbacks.leaveFor(target, top) : mover.runOn());
  }

  /** Whether a frame is the library's, and is deeper than the activation that is being stepped. */
  private isLibraryCall(frame: MachineFrame): boolean {
    const isAvoided = frame.site.layers().slice(-1).some(this.manner.avoids);
    return isAvoided && (frameAddress(frame) ?? 0n) < (this.anchor.cfa ?? 0n);
  }

  /** On to where the arguments of the function that has been entered can be read. */
  private enter(top: MachineFrame): Decision {
    const { site, pc } = top;
    const procedure = site.procedure();
    const isAtEntry = pastMask(this.parts.debuggee.linker, site.functionStart ?? 0n) === pc;
    if (!procedure || !isAtEntry) return onArrival(site);
    const anchor = { ...this.anchorAt(top, site.layers().slice(-1), undefined), isEntered: true };
    const body = this.parts.debuggee.linker.loaded(procedure.unit, procedure.bodyStart());
    if (body === pc) return anchor.line.endIn(site) ?? onArrival(site);
    // An optimiser may put a branch before the end of the prologue.
    const exits =
      procedure.isOptimized && exitsFrom(this.parts.debuggee.linker, pc, between(pc, body));
    return () => {
      this.anchor = anchor;
      return this.mover.runTo(exits || [body], anchor.cfa ?? 0n, () => true);
    };
  }

  /** Delivers the signal that is due. If its handler has source, the step goes on as if into a
   * call. Any other handler is run to its end, and the step is then where it began. */
  private async intoHandler(interrupted: MachineFrame): Promise<void> {
    const { mover, parts, anchor } = this;
    const { pc } = interrupted;
    const sp = await settle(() => interrupted.sp);
    await mover.stepIntoHandler();
    const next = await mover.inspect((top): Move | undefined => {
      const caller = top.stack.returnsTo(top);
      const isInHandler = top.site.functionStart === top.pc && caller?.isSignalReturn;
      if (!isInHandler) return undefined;
      if (hasSource(parts, top.site)) {
        // The handler may be on another stack. An anchor with its frame address but another
        // function makes `decide` take it for a tail call, and enter it.
        const cfa = frameAddress(top);
        return async () => {
          this.anchor = { ...anchor, cfa, start: undefined };
        };
      }
      // The kernel may have backed up to restart a system call.
      const resumed = top.stack.returnsTo(caller)?.pc ?? pc;
      return async () => {
        await mover.runTo([resumed], sp, (now) => now.sp === sp);
        if (!mover.hasJumped) await mover.step();
      };
    });
    await next?.();
  }

  /** Through a procedure linkage table, and the dynamic linker if it has yet to bind the call. */
  private async throughStub(entered: MachineFrame): Promise<void> {
    const { mover } = this;
    const { dynamicLinker } = mover.process.libraries;
    const sp = await settle(() => entered.sp);
    const linkedBounds = dynamicLinker?.extent().flat() ?? [];
    const extent = linkedBounds.map((address) => dynamicLinker?.loaded(address));
    for (;;) {
      const move = await mover.inspect((top) => {
        if (top.site.isInStub) return () => mover.step();
        if (top.site.module === dynamicLinker)
          return () => mover.step(extent[0], extent.at(-1), UNLIMITED);
        const caller = top.sp < sp && top.stack.returnsTo(top);
        return caller ? () => mover.returnTo(caller) : undefined;
      });
      if (!move) return;
      await move();
    }
  }

  /** Back to the nearest caller that has the user's source; if none has, the program runs on. */
  private leaveSourceless(top: MachineFrame): Move {
    const { stack, isSignalReturn } = top;
    let caller = stack.returnsTo(top);
    while (caller && !this.isUsers(caller.site)) caller = stack.returnsTo(caller);
    const target = caller;
    if (!target) return () => this.mover.runOn();
    const anchor = this.anchorInCaller(target, target.address);
    return () => {
      this.anchor = anchor;
      this.isBackFromHandler = isSignalReturn;
      return this.callbacks.leaveFor(target, top);
    };
  }
}
