// What a path means. Debug information has no `use` declarations, so a path that is not found from
// the modules around the place stands for the one thing whose own path ends with it.

import { LdbError } from '../../base/errors.ts';
import type { Declarations, Meaning } from '../../expr/names.ts';
import type { Found } from '../../symbols/linker.ts';
import { components, endsWithName } from '../../symbols/table/qualified-names.ts';
import { isStandardPath, usualRustName } from '../../symbols/table/rust-types.ts';

const CHOICES_SHOWN = 5;

/** The whole paths that it may stand for, the nearest first. Each begins with `::`. */
function readings(path: string, { enclosing }: Declarations): string[] {
  const around = components(String(enclosing?.dict.get('path') ?? enclosing?.name ?? ''));
  const [first, ...rest] = components(path);
  const join = (scopes: string[], tail: string[]): string => ['', ...scopes, ...tail].join('::');
  if (first === '') return [path];
  if (first === 'crate') return [enclosing ? join(around.slice(0, 1), rest) : rest.join('::')];
  if (first === 'self' || first === 'super') {
    // Below its module are a function's own name, and any type, impl or closure that it is in.
    const end = around.findIndex((each, i) => /^[{A-Z]/.test(each) || i === around.length - 1);
    const isInClosure = around[end]?.startsWith('{closure');
    const ups = components(path).filter((each) => each === 'super').length;
    const tail = rest.filter((each) => each !== 'super');
    return [join(around.slice(0, Math.max(end - Number(isInClosure) - ups, 0)), tail)];
  }
  return [...around.map((_, i) => join(around.slice(0, around.length - i), [path])), `::${path}`];
}

function only(path: string, matches: Found[]): Found | undefined {
  const own = matches.filter(({ symbol }) => !isStandardPath(symbol.name));
  const best = own.length > 0 ? own : matches;
  const names = [...new Set(best.map(({ symbol }) => usualRustName(symbol.name)))];
  if (names.length <= 1) return best.find(({ symbol }) => symbol.where) ?? best[0];
  const more = names.length > CHOICES_SHOWN ? ', …' : '';
  throw new LdbError(`${path} may be ${names.slice(0, CHOICES_SHOWN).join(' or ')}${more}`);
}

/** Undefined if no unit in Rust declares it. */
export function meaningOfPath(declarations: Declarations, path: string): Meaning | undefined {
  const local = declarations.local(path);
  if (local) return local;
  const [here = [], own = []] = declarations.named(path);
  const isMatch = ({ symbol: { name, aliases } }: Found, wanted: string): boolean =>
    [name, usualRustName(name), ...aliases].some((each) => endsWithName(each, wanted));
  const all = [...here, ...own].filter(
    ({ symbol, unit }) => unit.language === 'rust' && symbol.kind !== 'namespace',
  );
  const isAnchored = /^(crate|self|super)?::/.test(path);
  for (const wanted of [...readings(path, declarations), ...(isAnchored ? [] : [path])]) {
    const matches = all.filter((each) => isMatch(each, wanted));
    const found = only(path, matches);
    if (found) return declarations.meaningOf(found);
  }
  return undefined;
}
