// Stopping where a language's runtime panics, before it unwinds the frames that show why.

import { attempt } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import { panicSymbolsOf } from '../../languages/runtimes.ts';
import type { Module } from '../../symbols/module.ts';
import type { Stack } from '../stack/stack.ts';
import { userFrame } from '../stack/user-frame.ts';
import type { Continuation, Release } from '../state/events.ts';
import type { BreakpointNeeds } from './breakpoint.ts';

/** The system's libraries are not searched beyond what they export. */
function entriesIn(module: Module, isMain: boolean): bigint[] {
  const isOwn = isMain || module.hasOwnDebugInfo;
  const symbols = panicSymbolsOf(module).flatMap((name) =>
    isOwn ? module.symbolsNamed(name) : (module.exported(name) ?? []),
  );
  return symbols.flatMap(({ kind, address }) =>
    kind === 'function' ? module.loaded(address) : [],
  );
}

export class Panics {
  private readonly entries = new WeakMap<Module, bigint[]>();
  private releases: Release[] = [];

  constructor(private readonly parts: BreakpointNeeds) {}

  /** After modules have come or gone. */
  plant(): void {
    const { process } = this.parts.debuggee;
    for (const release of this.releases) release();
    this.releases = [];
    if (!process || process.origin === 'core') return;
    const { modules, main } = process.linker;
    const action = (k: Continuation): Promise<void> => this.stop(k);
    this.releases = modules
      .flatMap((module) => cached(this.entries, module, () => entriesIn(module, module === main)))
      .map((address) => process.traps.add(address, { action, purpose: 'debugger', refused() {} }));
  }

  private async stop(k: Continuation): Promise<void> {
    const { debuggee, calls, settings, sources } = this.parts;
    if (!settings.stopsAtPanic || calls.isHidden) return;
    const stack = (): Stack => debuggee.live().stack(k.thread).present(undefined);
    const frame = await settle(() => attempt(() => userFrame(stack(), sources)));
    k.throw({ reason: 'panic', text: 'panic', frame: frame?.index });
  }
}
