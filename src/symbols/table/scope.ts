// Scopes: blocks, inlined copies of functions, and the bodies of procedures.

import { lazy } from '../../base/lazy.ts';
import { Dict } from '../../ps/objects.ts';
import { covers } from '../elf/ranges.ts';
import type { SourcePlace } from './lines.ts';
import { Entry, entryOf } from './symbol.ts';
import { type CType, TYPE_DEPTH_LIMIT, typeOf } from './type.ts';
import { viewer } from './view.ts';

export class Scope extends Entry {
  readonly ranges = lazy(() => this.rangeList('ranges'));

  /** Addresses at which it has statements, but no instruction. */
  readonly emptyRanges = lazy(() => this.items('empty').map(Number));

  /** In order of declaration. */
  readonly symbols = lazy(() => this.dicts('symbols').map(entryOf));

  readonly children = lazy((): Scope[] => this.dicts('scopes').map(scopeOf));

  get isInlined(): boolean {
    return this.flag('inlined');
  }

  /** Of an inlined copy: the call that it stands for. */
  get callPlace(): SourcePlace | undefined {
    return this.placeFrom('call');
  }

  /** Of an inlined copy: the view of its entry at which it begins, if the compiler says. */
  get entryView(): number | undefined {
    return this.number('entryview');
  }

  /** Of a function. A label's `entry` is its address, if it has kept one. */
  get labels(): Entry[] {
    return this.dicts('labels').map(entryOf);
  }

  /** Of a member function: its class. */
  get owner(): CType | undefined {
    const owner = this.object('owner', Dict);
    return owner && typeOf(owner);
  }

  /** Of a function whose code LTO has moved: what has the imports of the unit that it came from. */
  get sourceUnit(): Dict | undefined {
    return this.object('sourceunit', Dict);
  }

  get parameters(): Entry[] {
    return this.symbols().filter((symbol) => symbol.isParameter);
  }

  covers(address: number): boolean {
    return covers(this.ranges(), address);
  }

  /** Whether it may have a statement at an address, as it can after its last instruction. */
  touches(address: number): boolean {
    return (
      this.ranges().some(([low, high]) => address >= low && address <= high) ||
      this.emptyRanges().includes(address)
    );
  }

  tag(name: string): CType | undefined {
    const found = this.object('tags', Dict)?.get(name);
    return found instanceof Dict ? typeOf(found) : undefined;
  }

  /** This scope and those within it that cover an address, from the outside in. */
  chainAt(address: number): Scope[] {
    const chain: Scope[] = [];
    let scope: Scope | undefined = this;
    while (scope && chain.length < TYPE_DEPTH_LIMIT) {
      chain.push(scope);
      scope = scope.children().find((child) => child.covers(address));
    }
    return chain;
  }

  /** This scope and every block within it, but not what was inlined there. */
  blocks(): Scope[] {
    const all = new Set<Scope>([this]);
    for (const scope of all)
      for (const child of scope.children()) if (!child.isInlined) all.add(child);
    return [...all];
  }
}

const scopeOf = viewer((dict) => new Scope(dict));
