// What the symbol table says of one run-time address.

import { hex } from '../base/bytes.ts';
import { attempt } from '../base/errors.ts';
import { lazy } from '../base/lazy.ts';
import type { FrameRules } from './dwarf/frame-rules.ts';
import type { Module } from './module.ts';
import { sourceName } from './table/demangle.ts';
import type { LineRow, SourcePlace } from './table/lines.ts';
import type { Scope } from './table/scope.ts';
import { bodyOf, type Idleness } from './table/statements.ts';

/** One source-level function among those whose code is at an address. */
export interface Layer {
  /** The procedure, or the inlined copy. */
  body: Scope;
  /** From the innermost block out to the body. */
  scopes: Scope[];
  /** Its current place in the source: for all but the innermost, the call that was inlined. */
  place: SourcePlace | undefined;
}

/** A statement that begins at a site. */
export interface SiteStatement {
  /** Its location view: its number among the line table's rows for the address. */
  view: number;
  place: SourcePlace;
  /** The innermost first; empty without debug information. */
  layers: Layer[];
  idle?: Idleness | undefined;
}

/** From a chain of scopes that starts with a procedure, and the place in the innermost. */
function layersOf(chain: Scope[], innermost: SourcePlace | undefined): Layer[] {
  const layers: Layer[] = [];
  let scopes: Scope[] = [];
  let place = innermost;
  for (const scope of chain.toReversed()) {
    scopes.push(scope);
    if (scope !== chain[0] && !scope.isInlined) continue;
    layers.push({ body: scope, scopes, place });
    scopes = [];
    place = scope.callPlace;
  }
  return layers;
}

/** Where a function's scopes are damaged, a site does without them, and still has its line. */
export class Site {
  /** The link-time form of its address. */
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

  /** The statements that begin here, in order. */
  readonly statements = lazy((): SiteStatement[] => {
    const known = attempt(() => this.procedure()?.statementsAt(this.linked));
    if (known) {
      return known.map(({ row, chain, idle }) => {
        return { view: row.view, place: row, layers: layersOf(chain, row), idle };
      });
    }
    const row = this.row();
    if (row?.address !== this.linked || !row.isStatement) return [];
    return [{ view: row.view, place: row, layers: this.layers() }];
  });

  private readonly chain = lazy((): Scope[] => {
    const procedure = this.procedure();
    return procedure ? (attempt(() => procedure.chainAt(this.linked)) ?? [procedure]) : [];
  });

  /** The row that the instruction is shown at: the last statement before it at its row's address,
   * unless that is another function's. */
  private readonly instructionRow = lazy((): LineRow | undefined => {
    const row = this.row();
    const procedure = this.procedure();
    if (!row || row.isLast || !procedure?.marksStatements()) return row;
    const own = attempt(() => procedure.statementsAt(row.address))?.findLast(
      ({ chain }) => bodyOf(chain) === bodyOf(this.chain()),
    );
    return own?.row ?? procedure.unit.lines.within([row.address, row.address + 1]).at(-1);
  });

  /** The view that goes with the line shown for the instruction, if that line begins here. */
  get view(): number | undefined {
    const row = this.instructionRow();
    return row?.address === this.linked ? row.view : undefined;
  }

  private readonly instructionLayers = lazy(() => layersOf(this.chain(), this.instructionRow()));

  /** The functions, inlined ones too, that the statement with a view is in, or else that the
   * instruction is in. The innermost is first; there are none without debug information. */
  layers(view?: number): Layer[] {
    const statements = view === undefined ? [] : this.statements();
    return statements.find((each) => each.view === view)?.layers ?? this.instructionLayers();
  }

  /** The name of the function whose machine code this is, whatever was inlined in it. */
  get functionName(): string | undefined {
    const described = this.procedure()?.name;
    if (described) return described;
    const symbol = this.symbol();
    return symbol && sourceName(symbol.name);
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
    const start = point ? `${name}:${index}` : name;
    return offset ? `${start}+${hex(offset)}` : start;
  }
}
