// What a name means among namespaces: it is sought in each scope around the place, from the inside
// out, and in what that scope has imported.

import { cached } from '../base/lazy.ts';
import type { Found } from '../symbols/linker.ts';
import { type Import, importsOf } from '../symbols/table/imports.ts';
import {
  canonical,
  components,
  isSameComponent,
  withoutArguments,
} from '../symbols/table/qualified-names.ts';
import type { Declarations } from './names.ts';

/** Of imports that lead to one another. */
const IMPORT_LIMIT = 16;

export const within = (scope: string, name: string): string => (scope ? `${scope}::${name}` : name);

export const scopeOf = (name: string): string => components(name).slice(0, -1).join('::');

/** `a::b`, `a` and the empty name of the outermost scope, for `a::b::f`. */
export function scopesAround(name: string): string[] {
  const parts = components(name);
  return parts.map((_, i) => parts.slice(0, parts.length - 1 - i).join('::'));
}

function isSameName(actual: string, wanted: string[]): boolean {
  const parts = components(actual);
  return (
    parts.length === wanted.length &&
    parts.every((part, i) => isSameComponent(part, wanted[i] ?? ''))
  );
}

/** Another unit's static variables and functions cannot be what the source here means. */
const isPrivate = ({ symbol }: Found): boolean =>
  symbol.name.includes('(anonymous namespace)') ||
  ((symbol.kind === 'variable' || symbol.kind === 'procedure') && !symbol.isExtern);

class Search {
  private readonly inBlocks: Import[];
  private readonly inUnit: Import[];

  constructor(
    private readonly declarations: Declarations,
    private readonly candidates: (name: string) => Iterable<Found>,
  ) {
    this.inBlocks = declarations.blocks.flatMap(importsOf);
    const dict = declarations.enclosing?.sourceUnit ?? declarations.unit?.dict;
    this.inUnit = dict ? importsOf({ dict }) : [];
  }

  /** Only functions can be overloaded, so the first unit to define anything else settles it. */
  private declared(name: string): Found[] {
    const wanted = components(name);
    const found: Found[] = [];
    let settledBy: Found | undefined;
    for (const each of this.candidates(name)) {
      if (settledBy && settledBy.unit !== each.unit) break;
      const { symbol } = each;
      if (!isSameName(symbol.name, wanted) && !isSameName(symbol.shortName, wanted)) continue;
      found.push(each);
      if (symbol.kind !== 'procedure' && !symbol.isDeclaration) settledBy = each;
    }
    const exact = found.filter(({ symbol }) => canonical(symbol.name) === canonical(name));
    const isOverloaded = found.every(({ symbol }) => symbol.kind === 'procedure');
    return exact.length > 0 && !isOverloaded ? exact : found;
  }

  /** What some imports give a name that begins with one of theirs. */
  private through(imports: Import[], name: string, depth: number): Found[] {
    const [first = '', ...rest] = components(name);
    const simple = withoutArguments(first);
    const targets = imports
      .filter((each) => each.name === simple)
      .map(({ target }) => {
        const last = withoutArguments(components(target).at(-1) ?? '');
        return within(scopeOf(target), last + first.slice(simple.length));
      });
    return [...new Set(targets)].flatMap((target) =>
      this.inScope('', [target, ...rest].join('::'), depth + 1),
    );
  }

  private importsIn(scope: string): Import[] {
    return this.inUnit.filter((each) => each.scope === scope);
  }

  /** What a scope has under a name, which may be qualified. The namespaces that it uses count only
   * if it has none of its own. */
  inScope(scope: string, name: string, depth = 0): Found[] {
    if (depth > IMPORT_LIMIT) return [];
    const own = [
      ...this.declared(within(scope, name)),
      ...this.through(this.importsIn(scope), name, depth),
    ];
    const [first = '', ...rest] = components(name);
    if (own.length > 0 || rest.length === 0) return own;
    return this.inUsed(within(scope, first), rest.join('::'), depth + 1);
  }

  /** As for a qualified name. */
  inUsed(scope: string, name: string, depth = 0): Found[] {
    const own = this.inScope(scope, name, depth);
    if (own.length > 0) return own;
    return this.used(this.importsIn(scope)).flatMap((each) => this.inScope(each, name, depth + 1));
  }

  /** The namespaces that some directives name, and those that these use in turn. */
  private used(imports: Import[]): string[] {
    const directed = (list: Import[]): string[] =>
      list.filter((each) => each.name === undefined).map(({ target }) => target);
    const all = new Set(directed(imports));
    for (const each of all) for (const next of directed(this.importsIn(each))) all.add(next);
    return [...all];
  }

  /** A namespace that is used has its names in the nearest scope around both it and the directive
   * (C++17 [namespace.udir]). */
  outwards(name: string): Found[] {
    const local = this.through(this.inBlocks, name, 0);
    if (local.length > 0) return local;
    const waiting = new Set(this.used(this.inBlocks));
    for (const scope of scopesAround(this.declarations.enclosing?.name ?? '')) {
      for (const each of this.used(this.importsIn(scope))) waiting.add(each);
      const joined = [...waiting].filter((each) => scopesAround(each).includes(scope));
      for (const each of joined) waiting.delete(each);
      const found = [scope, ...joined].flatMap((each) => this.inScope(each, name));
      if (found.length > 0) return found;
    }
    return [];
  }
}

/** What a name denotes at a place: one thing, perhaps described several times, or the overloads of
 * a function, or several things of which it is ambiguous. A leading `::` starts at the outermost
 * scope. Locals and the members of `this` are not considered. */
export function entriesNamed(declarations: Declarations, name: string): Found[] {
  const ranks = new Map<string, Iterable<Found>[]>();
  const ranksOf = (each: string): Iterable<Found>[] => {
    const simple = withoutArguments(components(each).at(-1) ?? '');
    return cached(ranks, simple, () => declarations.named(simple));
  };
  function* visible(each: string): Generator<Found> {
    const [own = [], others = []] = ranksOf(each);
    yield* own;
    for (const found of others) if (!isPrivate(found)) yield found;
  }
  const passes = [visible, ...[1, 2].map((rank) => (each: string) => ranksOf(each)[rank] ?? [])];
  for (const candidates of passes) {
    const search = new Search(declarations, candidates);
    const found = name.startsWith('::') ? search.inUsed('', name.slice(2)) : search.outwards(name);
    if (found.length > 0) return [...new Map(found.map((each) => [each.symbol, each])).values()];
  }
  return [];
}
