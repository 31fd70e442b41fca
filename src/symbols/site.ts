// What the symbol table says of one run-time address.

import { hex } from '../base/bytes.ts';
import { attempt } from '../base/errors.ts';
import { lazy } from '../base/lazy.ts';
import type { FrameRules } from './dwarf/frame-rules.ts';
import type { Module } from './module.ts';
import type { LineRow, SourcePlace } from './table/lines.ts';
import type { Scope } from './table/scope.ts';

/** One source-level function among those whose code is at an address. */
export interface Layer {
  /** The procedure, or the inlined copy. */
  body: Scope;
  /** From the innermost block out to the body. */
  scopes: Scope[];
  /** Where it has got to: for all but the innermost, the call that was inlined. */
  place: SourcePlace | undefined;
}

export class Site {
  readonly linked: number;
  private knownRules: FrameRules | undefined;

  constructor(
    readonly address: bigint,
    readonly module: Module | undefined,
  ) {
    this.linked = module?.linked(address) ?? 0;
  }

  readonly unit = lazy(() => this.module?.table?.unitAt(this.linked));

  readonly procedure = lazy(() => this.unit()?.procedureAt(this.linked));

  readonly row = lazy((): LineRow | undefined => this.unit()?.lines.at(this.linked));

  readonly symbol = lazy(() => this.module?.symbolAt(this.linked));

  get rules(): FrameRules | undefined {
    this.knownRules ??= this.module?.frameRules(this.linked);
    return this.knownRules;
  }

  /** The innermost first; empty without debug information. */
  readonly layers = lazy((): Layer[] => {
    const procedure = this.procedure();
    if (!procedure) return [];
    const layers: Layer[] = [];
    let scopes: Scope[] = [];
    let place: SourcePlace | undefined = this.row();
    for (const scope of (attempt(() => procedure.chainAt(this.linked)) ?? [procedure]).reverse()) {
      scopes.push(scope);
      if (scope !== procedure && !scope.isInlined) continue;
      layers.push({ body: scope, scopes, place });
      [scopes, place] = [[], scope.callPlace];
    }
    return layers;
  });

  /** Of the function whose machine code this is. */
  get functionName(): string | undefined {
    return this.procedure()?.name || this.symbol()?.name;
  }

  get functionStart(): bigint | undefined {
    const start = this.procedure()?.entry ?? this.symbol()?.address;
    return start === undefined ? undefined : this.module?.loaded(start);
  }

  /** In a procedure linkage table, on the way to a library's function. */
  get isInStub(): boolean {
    return /^\.(i?plt|MIPS\.stubs)/.test(this.module?.sectionAt(this.linked)?.name ?? '');
  }

  /** The thesis's name for a place in the code, such as `main:2+0x14`. `pc` is at or after here. */
  label(pc = this.address): string {
    const procedure = this.procedure();
    const index = procedure?.pointBefore(this.linked) ?? -1;
    const point = procedure?.points()[index];
    const name = this.functionName;
    const base = point?.address ?? this.symbol()?.address;
    if (name === undefined || base === undefined || !this.module) return hex(pc);
    const offset = pc - this.module.loaded(base);
    return `${name}${point ? `:${index}` : ''}${offset ? `+${hex(offset)}` : ''}`;
  }
}
