// `next` and `step`: on to another line, through inlined code, stubs and code without source.

import { attempt } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { Site } from '../../symbols/site.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import type { Scope } from '../../symbols/table/scope.ts';
import type { Session } from '../session.ts';
import type { Frame } from '../stack/frame.ts';
import type { MachineFrame } from '../stack/machine-frame.ts';
import { beginningAt, type Presentation } from '../stack/stack.ts';
import { exitsFrom } from './exits.ts';
import type { Mover } from './mover.ts';

const UNLIMITED = 2 ** 31;

/** The activation and the line that the step is leaving. */
interface Anchor {
  cfa: bigint | undefined;
  start: bigint | undefined;
  body: Scope | undefined;
  place: SourcePlace | undefined;
}

const cfaOf = (frame: MachineFrame): bigint | undefined => attempt(() => frame.cfa());

/** A system library counts only if its source is at hand. */
export function hasSource({ linker, sources }: Session, site: Site): boolean {
  const { module } = site;
  const row = site.row();
  if (!row || !module) return false;
  return module === linker.main || module.hasOwnDebugInfo || !!sources.locate(row.file, module);
}

export class SourceStep {
  private anchor: Anchor = { cfa: undefined, start: undefined, body: undefined, place: undefined };

  constructor(
    private readonly session: Session,
    private readonly mover: Mover,
    private readonly into: boolean,
  ) {}

  private isElsewhere(place: SourcePlace | undefined): boolean {
    const from = this.anchor.place;
    const byPoint = this.session.settings.stepBy === 'point';
    return byPoint || place?.line !== from?.line || place?.file !== from?.file;
  }

  private anchorAt(
    top: MachineFrame,
    body: Scope | undefined,
    place: SourcePlace | undefined,
  ): void {
    this.anchor = { cfa: cfaOf(top), start: top.site.functionStart, body, place };
  }

  /** Steps from a frame, and gives how the place that it ends at is to be shown. */
  async from(frame: Frame): Promise<Presentation | undefined> {
    const { mover } = this;
    const top = await mover.inspect((each) => each);
    const hidden = frame.layer ? top.site.layers().indexOf(frame.layer) : 0;
    if (frame.index === 0 && this.into && hidden > 0) return { hidden: hidden - 1 };
    await settle(() => this.anchorAt(frame.machine, frame.layer?.body, frame.place));
    if (frame.machine !== top) await mover.returnTo(frame.machine);
    else if (hasSource(this.session, top.site)) await this.leaveLine(top);
    for (;;) {
      const next = await mover.inspect((now) => this.judge(now));
      if (typeof next !== 'function') return next;
      await next();
    }
  }

  /** Either how to show the stop, or the move to make next. */
  private judge(top: MachineFrame): Presentation | undefined | (() => Promise<void>) {
    const { anchor, mover } = this;
    if (mover.hasJumped && hasSource(this.session, top.site)) return undefined;
    const cfa = cfaOf(top);
    const isOtherFunction = top.site.functionStart !== anchor.start;
    const isKnown = cfa !== undefined && anchor.cfa !== undefined && !top.link?.isGuess;
    const isDeeper = isKnown
      ? cfa < (anchor.cfa ?? 0n) || (cfa === anchor.cfa && isOtherFunction)
      : isOtherFunction && top.site.functionStart === top.pc;
    if (isDeeper && !mover.hasJumped && !top.isSignalReturn && !this.isBackFromHandler)
      return this.inCall(top);
    this.isBackFromHandler = top.isSignalReturn;
    if (!hasSource(this.session, top.site) || top.isSignalReturn) return this.leaveSourceless(top);
    const hasLeft = isOtherFunction || (isKnown && cfa !== anchor.cfa);
    return this.inFrame(top, hasLeft);
  }

  /** The interrupted code may lie on another stack, so its depth says nothing. */
  private isBackFromHandler = false;

  private inFrame(
    top: MachineFrame,
    hasLeft: boolean,
  ): Presentation | undefined | (() => Promise<void>) {
    const { site } = top;
    const layers = site.layers();
    const hidden = beginningAt(site);
    const ours = hasLeft ? -1 : layers.findIndex(({ body }) => body === this.anchor.body);
    const onward = (): Promise<void> => this.leaveLine(top);
    if (ours > hidden && !this.into) return onward;
    if (ours > 0 && ours <= hidden) {
      // At the start of code inlined here: a new line if its call is on one.
      if (this.isElsewhere(layers[ours]?.place)) return { hidden: ours };
      return this.into ? { hidden: ours - 1 } : onward;
    }
    const row = site.row();
    const isAtStart = row?.address === site.linked;
    if (isAtStart && row.isStatement && this.isElsewhere(row)) return undefined;
    // Code that belongs to no statement of its own does not move the step off its line.
    const keepsLine = isAtStart && this.isElsewhere(row) && !hasLeft;
    this.anchorAt(top, layers[hidden]?.body, keepsLine ? this.anchor.place : row);
    return onward;
  }

  private async leaveLine(top: MachineFrame): Promise<void> {
    const { site } = top;
    const { mover } = this;
    const range =
      this.session.settings.stepBy === 'line' && site.unit()?.lines.lineRange(site.linked);
    const [low, high] = range ? range.map((address) => site.module?.loaded(address)) : [];
    const { cfa } = this.anchor;
    const mayRun = !this.into && cfa !== undefined && low !== undefined && high !== undefined;
    const exits = mayRun && exitsFrom(mover.process.linker, site, low, high);
    const [isSure, sp] = await settle(() => [!!top.link && !top.link.isGuess, top.sp] as const);
    if (!exits || !isSure) return this.into ? mover.step(low, high, UNLIMITED) : mover.step();
    // Like the thesis's way to step, with traps; deeper activations pass them by.
    await mover.runTo(exits, sp, (now) => (cfaOf(now) ?? cfa) >= cfa);
  }

  /** In a function that the line has called or jumped to. */
  private inCall(top: MachineFrame): Presentation | undefined | (() => Promise<void>) {
    const { mover, session } = this;
    const { site, stack } = top;
    const { dynamicLinker } = mover.process.libraries;
    if (this.into && site.isInStub) return () => this.throughStub(top);
    if (this.into && site.module !== dynamicLinker && hasSource(session, site)) {
      const procedure = site.procedure();
      if (procedure?.entry !== site.linked || procedure.bodyStart() === site.linked)
        return undefined;
      this.anchorAt(top, procedure, undefined);
      return () =>
        mover.runTo(
          [procedure.unit.module.loaded(procedure.bodyStart())],
          cfaOf(top) ?? 0n,
          () => true,
        );
    }
    const caller = stack.returnsTo(top);
    return () => (caller ? mover.returnTo(caller) : mover.runOn());
  }

  /** Through a procedure linkage table, and the dynamic linker if it has yet to bind the call. */
  private async throughStub(entered: MachineFrame): Promise<void> {
    const { mover } = this;
    const { dynamicLinker } = mover.process.libraries;
    const sp = await settle(() => entered.sp);
    const extent =
      dynamicLinker
        ?.extent()
        .flat()
        .map((address) => dynamicLinker.loaded(address)) ?? [];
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

  /** Back to the nearest caller that has source; if none has, the program runs on. */
  private leaveSourceless(top: MachineFrame): () => Promise<void> {
    const { stack } = top;
    let caller = stack.returnsTo(top);
    while (caller && !hasSource(this.session, caller.site)) caller = stack.returnsTo(caller);
    const target = caller;
    if (!target) return () => this.mover.runOn();
    this.anchor = {
      ...this.anchor,
      cfa: cfaOf(target),
      start: target.site.functionStart,
      body: undefined,
    };
    return () => this.mover.returnTo(target);
  }
}
